// cflags: -ffreestanding
// not run: the project's own `printf`, in another file, calls `put`.
#include <assert.h>

int printf(const char *, ...);

static int sent;
void put(char c) { sent = 1; }

int main(void) {
    printf("ab");
    assert(sent == 0);  // expect: hidden assertion
}
