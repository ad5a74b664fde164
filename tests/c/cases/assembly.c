// not run: its assembly is for one target.
#include <assert.h>

#define STORE(name) __asm__ volatile("movl $5,\t" #name "(%%rip)" ::: "memory")

static int named = 1, unnamed = 1, outside = 1, called = 1;

__asm__("bump: incl outside(%rip); ret");
void bump(void);

static void helper(void) { called = 2; }

int main(void) {
    STORE(named);
    __asm__ volatile("call helper");
    bump();
    assert(named == 1);  // expect: hidden assertion
    assert(called == 1);  // expect: hidden assertion
    assert(outside == 1);  // expect: hidden assertion
    assert(unnamed == 1);
}
