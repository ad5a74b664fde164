// cflags: -std=c23
// not run: gcc 12 lacks these.
#include <assert.h>

static const unsigned char bytes[] = {
#embed __FILE__ limit(4)
};

[[gnu::deprecated("use ns::noreturn")]] void old(void);

static int choose(void) { return _Generic(int, int: 1, default: 2); }

static int with_bytes(void) {
    int local[] = {
#embed __FILE__ limit(3)
    };
    __asm__("");
    return local[1];
}

__attribute__((overloadable)) static int width(int) { return 4; }
__attribute__((overloadable)) static int width(char) { return 1; }

int main(void) {
    assert(choose() == 1 && sizeof bytes == 4 && width(0) == 4 && width((char)0) == 1);
    assert(bytes[1] == '/');  // expect: hidden assertion
    assert(with_bytes() == '/');  // expect: hidden assertion
    assert(__builtin_bit_cast(unsigned, 1) == 1);  // expect: hidden assertion
    register unsigned long top __asm__("rsp");
    assert(top != 0);  // expect: hidden assertion
    old();
    assert(0);  // expect: possible assertion
}
