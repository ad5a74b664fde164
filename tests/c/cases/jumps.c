// not run: its assembly is for one target, and compilers differ on a jump in the head of a loop.
#include <assert.h>

int unknown(void);

#define UPTO(i, n) for (; i < n;)

static int assembly(void) {
    int divisor = 0;
    __asm__ goto("jmp %l0" : : : : there);
    divisor = 1;
there:
    return 10 / divisor;  // expect: hidden division-by-zero
}

static void split_head(void) {
    int i, rounds = 0;
    for (i = 0;
#ifdef BOUNDED
         i < 3;)
#else
         ; i++)
#endif
    {
        rounds++;
        if (i >= 5) break;
    }
    assert(rounds == 6);
    assert((({ UPTO(i, 7) i++; i; }) ?: 1) == 7);
}

static void break_in_head(void) {
    int after = 0;
    for (int i = 0; i < 1; i++) {
        while (({ if (i == 0) break; 1; })) {}
        after = 1;
    }
    if (unknown()) assert(after == 0);  // expect: possible assertion
    assert(after == 1);  // expect: possible assertion
}

int main(void) {
    split_head();
    break_in_head();
    return assembly();
}
