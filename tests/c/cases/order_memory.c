// not run: its outcome depends on the order that the compiler picks.
// An operand that writes through a pointer which Pincer does not follow may come before or after one that reads.
#include <assert.h>
int unknown(void);

static int cell = 1, *pointer = &cell;

static int store(void) { __atomic_store_n(pointer, 5, __ATOMIC_SEQ_CST); return 0; }
static int first(int a, int b) { return a; }

int main(void) {
    switch (unknown()) {
    case 1: assert(first(cell, store()) == 1); break;  // expect: hidden assertion
    case 2: assert(first(cell, store()) == 5); break;  // expect: hidden assertion
    case 3: assert(first(cell, __atomic_exchange_n(pointer, 5, 0)) == 1); break;  // expect: hidden assertion
    }
}
