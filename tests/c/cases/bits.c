#include <assert.h>
#include <stdint.h>
int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

static void identities(uint32_t x, uint32_t y) {
    assert((x | y) - (x & y) == (x ^ y));
    assert((x & (x - 1)) <= x && (x & -x) <= x);
}

static void masked_alike(uint32_t x, uint32_t y) {
    uint32_t difference = x ^ y;
    while (input() > 0) {
        uint32_t key = (uint32_t)input();
        x ^= key;
        y ^= key;
    }
    assert((x ^ y) == difference);
}

static void ends_within_the_word(uint64_t wide, uint32_t narrow) {
    unsigned char groups[10], ones[32];
    int used = 0;
    do groups[used++] = wide & 127; // expect: proved index-out-of-bounds
    while (wide >>= 7);
    for (used = 0; narrow; narrow &= narrow - 1) ones[used++] = 1; // expect: proved index-out-of-bounds
}

static uint32_t mixed(uint32_t x) { return (x ^ x >> 15) * 0x2c1bu ^ x << 5; }

int main(void) {
    uint32_t x = (uint32_t)input(), y = (uint32_t)input();
    identities(x, y);
    masked_alike(x, y);
    ends_within_the_word((uint64_t)x << 32 | y, x);
    if (y > 1000 && mixed(x) + y == 0x12345678u)
        assert((x & 0xff0) != 0x230); // expect: confirmed assertion
}
