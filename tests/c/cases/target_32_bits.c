// cflags: --target=i386-linux-gnu -ffreestanding
// not run: it is for another target.
#include <stddef.h>

int main(void) {
    size_t size = -1;
    long most = 2147483647;
    unsigned _BitInt(4) nibble = 15, one = 1;
    assert(nibble + one == 0 && nibble + 1 == 16 && ++nibble == 0);
    assert(size == 4294967295u && sizeof(void *) == 4 && -1L > 1u);
    return most + 1;  // expect: confirmed signed-overflow
}
