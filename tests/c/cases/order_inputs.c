// The compiler picks which operand gets which input, so a witness gives them all the same.
#include <assert.h>
#include <stdio.h>

int unknown(void);

static int digit(void) { return unknown() & 7; }
static int minus(int a, int b) { return a - b; }

int main(void) {
    switch (unknown()) {
    case 1: assert(minus(digit(), digit()) != 1); break;  // expect: possible assertion
    case 2: assert(minus(getchar(), getchar()) != 1); break;  // expect: possible assertion
    case 3: assert(digit() + digit() != 10); break;  // expect: confirmed assertion
    case 4: assert(minus(digit(), getchar()) != 1); break;  // expect: confirmed assertion
    case 5: {
        int first = digit() + digit();
        assert(minus(first, digit()) != 13);  // expect: confirmed assertion
    }
    }
}
