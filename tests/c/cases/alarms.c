#include <assert.h>
#include <limits.h>
#include <stdlib.h>

#define HALF(x) ((x) / divisor)

int unknown(void);
long long __VERIFIER_nondet_longlong(void);

static const int primes[] = {2, 3, 5, 0, 11};
struct packet { int head[2]; int tail; };

int main(void) {
    int which = unknown(), x = unknown(), divisor = x, r = 0;
    int grid[3][4] = {0};
    struct packet packet = {0};
    unsigned short wide = x;
    switch (which) {
    case 1: r = 100 / (x % 10 - 7); break;  // expect: confirmed division-by-zero
    case 2: r = x + 1; break;  // expect: confirmed signed-overflow
    case 3: r = -x; break;  // expect: confirmed signed-overflow
    case 4: if (x) r = INT_MIN % x; break;  // expect: confirmed signed-overflow, proved division-by-zero
    case 5: r = 1u << x; break;  // expect: confirmed invalid-shift
    case 6: r = 1 << (x & 31); break;  // expect: confirmed signed-overflow, proved invalid-shift
    case 7: r = x % 4 << 1; break;  // expect: confirmed invalid-shift
    case 8: r = wide * wide; break;  // expect: confirmed signed-overflow
    case 9: x--; break;  // expect: confirmed signed-overflow
    case 10: r = grid[1][x & 4]; break;  // expect: confirmed index-out-of-bounds
    case 11: r = packet.head[x & 2]; break;  // expect: confirmed index-out-of-bounds
    case 12: r = 9 / primes[x & 3]; break;  // expect: confirmed division-by-zero, proved index-out-of-bounds
    case 13: r = HALF(8); break;  // expect: confirmed division-by-zero
    case 14: assert(x < 0 || x / 3 != 1234); break;  // expect: confirmed assertion
    case 15: r = abs(x); break;  // expect: confirmed signed-overflow
    case 16: { long long big = __VERIFIER_nondet_longlong(); big *= 3; break; }  // expect: confirmed signed-overflow
    case 17:
        if (x > 0 && x < 100) {
            int cells[x];
            for (int i = 0; i < x; i++) cells[i] = i;  // expect: proved index-out-of-bounds
            assert(sizeof cells / sizeof cells[0] == x);
            r = cells[x];  // expect: confirmed index-out-of-bounds
        }
        break;
    case 18: r = 5 / x; break;  // pincer: ignore
    }
    return r;
}
