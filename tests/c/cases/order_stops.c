// not run: its outcome depends on the order that the compiler picks.
#include <assert.h>
#include <setjmp.h>
#include <stdlib.h>

int unknown(void);
void elsewhere(void);

static jmp_buf there;

static int slot(int i) { if (i < 1 || i > 3) exit(0); return i; }
static int spin(int i) { while (i == 0) {} return i; }
static int positive(int i) { assert(i > 0); return i; }  // expect: confirmed assertion
static int jump(int i) { if (i == 0) longjmp(there, 1); return i; }
static int die(void) { exit(0); }
static int two(int a, int b) { return 0; }

static int marks;
static int mark(int i) { marks = 1; return 10 / i; }  // expect: possible division-by-zero
static int before_an_exit(int i) { while (i > 5) i--; return 10 / i; }  // expect: possible division-by-zero
static int before_a_return(int i) { while (i > 5) i--; return 10 / (i - 1); }  // expect: confirmed division-by-zero
static int innermost(int i) { assert(i != 0); return 0; }  // expect: possible assertion

static void jumps_away(void) {
    int set = 0;
    two(set = 5, ({ goto out; 1; }));
out:
    assert(set == 0);  // expect: hidden assertion
}

int main(void) {
    int a[4], i = unknown();
    switch (unknown()) {
    case 0: a[slot(i)] = 100 / i; break;  // expect: possible division-by-zero
    case 1: a[slot(i)] = 100 / (i & 1); break;  // expect: confirmed division-by-zero
    case 2: a[i] = slot(i); break;  // expect: possible index-out-of-bounds
    case 3: two(100 / i, spin(i)); break;  // expect: possible division-by-zero
    case 4: two(positive(i), 100 / i); break;  // expect: possible division-by-zero
    case 5: two(100 / i, jump(i)); break;  // expect: possible division-by-zero
    case 6: two(100 / i, (elsewhere(), 1)); break;  // expect: possible division-by-zero
    case 7: two(die(), mark(i)); break;
    case 8: two(before_an_exit(i & 7), slot(i & 7)); break;
    case 9: two(slot(i & 7), before_a_return(i & 7)); break;
    case 10: two(die(), two(innermost(i), die())); break;
    case 11: jumps_away(); break;
    }
}
