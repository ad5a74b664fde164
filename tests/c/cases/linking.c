// cflags: -fcommon -Wl,--wrap=rand
// not run: other files may replace what it defines.
#include <assert.h>
#include <stdlib.h>

#pragma weak early
int early(void) { return 0; }
int late(void) { return 0; }
#pragma weak late
__attribute__((noinline)) int afterwards(void) { return 0; }
int afterwards(void) __attribute__((weak));
inline int only_inline(void) { return 0; }
inline int also_external(void) { return 0; }
extern int also_external(void);

_Pragma("weak limit") const int limit = 0;
int common, defined = 0;
static int private;
__attribute__((section(".noinit"))) static int uncleared;

int main(void) {
    assert(defined == 0 && private == 0 && also_external() == 0);
    assert(common == 0);  // expect: hidden assertion
    assert(uncleared == 0);  // expect: hidden assertion
    assert(limit == 0);  // expect: hidden assertion
    assert(early() == 0);  // expect: hidden assertion
    assert(late() == 0);  // expect: hidden assertion
    assert(afterwards() == 0);  // expect: hidden assertion
    assert(only_inline() == 0);  // expect: hidden assertion
    assert(rand() >= 0);  // expect: hidden assertion
}
