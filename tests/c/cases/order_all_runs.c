// Only trying all runs proves these, which calls in no fixed order must not prevent.
#include <assert.h>

static int gcd(int a, int b) { while (b) { int rest = a % b; a = b; b = rest; } return a; }
static int fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }

int main(void) { assert(gcd(12, 18) + gcd(1071, 462) == 27 && fib(12) == 144); }
