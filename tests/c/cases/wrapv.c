// cflags: -fwrapv -funsigned-char -DSTEP=1
#include <assert.h>
#include <limits.h>

int unknown(void);

int main(void) {
    int most = INT_MAX, x = unknown();
    char c = -1;
    assert(most + STEP == INT_MIN && most++ == INT_MAX && -most == INT_MIN && c == 255);
    if (x < 0) return most / x;  // expect: confirmed signed-overflow
}
