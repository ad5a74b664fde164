#include <assert.h>
#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum colour { RED, GREEN = 5, BLUE };
struct bits { unsigned low : 3; signed mid : 4; unsigned : 2; bool flag : 1; };

int main(void) {
    unsigned u = 0;
    u--;
    assert(u == UINT_MAX && u + 2 == 1 && -u == 1 && ~u == 0);
    int minus = -1, seven = 7;
    assert(minus > 0u == 1 && (long long)minus < 0u);
    assert(-seven / 2 == -3 && -seven % 2 == -1 && seven % -2 == 1 && -seven >> 1 == -4);
    assert((minus & 0xff) == 255 && (seven ^ minus) == -8 && (seven | 8) == 15 && ~seven == -8);

    uint8_t byte = 200;
    assert(byte + byte == 400 && (uint8_t)(byte + byte) == 144 && (int8_t)byte == -56 && ~byte == -201);
    byte += 100;
    assert(byte == 44);
    byte <<= 3;
    assert(byte == 96);
    signed char small = 127;
    small++;
    assert(small == -128);
    small /= -1;
    assert(small == -128);
    minus /= 2u;
    assert(minus == INT_MAX);

    bool truth = 256;
    assert(truth == 1);
    truth++;
    assert(truth == 1);
    truth = 0;
    truth--;
    assert(truth == 1);

    struct bits bits = {9, 9, 2};
    assert(bits.low == 1 && bits.mid == -7 && bits.flag == 1 && bits.low - 2 < 0);
    assert((bits.low += 7) == 0 && bits.low-- == 0 && bits.low == 7);

    enum colour colour = BLUE;
    assert(colour == 6 && sizeof(int32_t) == 4 && offsetof(struct { char c; int16_t s; }, s) == 2);
    assert('\n' == 10 && (signed char)'\377' == -1 && UINT64_MAX + 1 == 0);

    long million = 1e6;
    assert(million == 1000000 && (int)2.9 == 2);

    int i = 5, before = i++, after = ++i;
    assert(before == 5 && after == 7 && (i--, i) == 6 && (i = 300, (char)i) == 44);
    assert((i ? 2 : 3) == 2 && !i == 0 && !!i == 1 && (i && seven) == 1);
    return 0;
}
