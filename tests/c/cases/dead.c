#include <assert.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#define VERBOSE 0
#define CHECK(x) do { if (!(x)) { complain(); return 1; } } while (0)
#define IS_NEGATIVE(x) ((x) < 0)
#define LIMIT 100

int unknown(void);

static const int tracing = 0;

static void complain(void) { puts("no"); }
static void trace(void) { puts("trace"); }
static void unused(void) { puts("unused"); }

static int configured(int n) {
    if (VERBOSE) trace();
    if (n > 3 && tracing) trace();
    if (sizeof(long) == 2) return 2;
    if (n > INT_MAX) return 3;
    if (IS_NEGATIVE(n)) return 4;
    CHECK(n < 50);
    if (!VERBOSE) return 0;
    trace();
    return 5;
}

static int defensive(int n) {
    if (n > 20) {
        puts("cannot happen");
        abort();
    }
    switch (n & 1) {
    case 0: return 0; break;
    case 1: exit(0); break;
    default: puts("cannot happen"); assert(0); return -1;  // expect: unreachable assertion
    }
    return 0;
}

int main(void) {
    int n = unknown() & 7;
    if (n > LIMIT) puts("large");  // expect: dead
    switch (n) {
    case 9: puts("nine"); break;  // expect: dead
    case 1: break;
    }
    for (int i = 8; i < n; i++)
        puts("never");  // expect: dead
    return configured(n) + defensive(n);
    puts("after");  // expect: dead
}
