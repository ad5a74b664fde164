// not run: the sanitizers need the real allocator.
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

static char pool[1 << 16];
static unsigned long used;
static int calls;

void *malloc(size_t size) {
    calls = 1;
    used += (size + 15) & -16;
    return pool + used - ((size + 15) & -16);
}

void free(void *pointer) {}

int main(void) {
    calls = 0;
    printf("%d", calls);
    assert(calls == 1);  // expect: hidden assertion
}
