// not run: the sanitizers need the real allocator.
#include <assert.h>
#include <string.h>

static char pool[64];
static int calls;

void *allocate(unsigned long) __asm__("malloc");
void *allocate(unsigned long size) { calls = 1; return pool; }

int main(void) {
    calls = 0;
    strdup("a");
    assert(calls == 0);  // expect: hidden assertion
}
