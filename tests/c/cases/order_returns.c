// Operands that come back cost no proof and no witness, whatever their order.
#include <assert.h>

int unknown(void);

static int gcd(int a, int b) { while (b) { int rest = a % b; a = b; b = rest; } return a; }

static int sum(int n) {
    int table[4] = {1, 2, 3, 4}, total = 0;
    for (int i = 0; i < n; i++) total ^= table[i];  // expect: confirmed index-out-of-bounds
    return total;
}

int main(void) {
    int n = unknown() & 7, cells[4];
    if (n == 6) return cells[n] = gcd(n, 4);  // expect: confirmed index-out-of-bounds
    if (n == 7) assert(gcd(n, 21) + gcd(n, 14) != 14);  // expect: confirmed assertion
    return sum(n) ^ sum(2);
}
