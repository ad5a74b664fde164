/* Dead code that is there for other targets, or for the compiler. */
// not run: it has no `main`.
#include <assert.h>
#include <stdarg.h>

static unsigned is_little(void) {
    const union { unsigned whole; unsigned char bytes[4]; } one = {1};
    return one.bytes[0];
}

static int is_on(void) { return 1; }

int by_arm(int n) {
    if (is_little()) return n;
    else return n >> 8;
}

int by_rest(int n) {
    int order = is_little();
    if (order == 1) return n;
    n >>= 8;
    return n;
}

int by_plain_constant(int n) {
    if (is_on()) return n;
    return n >> 8;  // expect: dead
}

int tail(unsigned n) {
    switch (n & 1) {
    case 0: return 2;
    case 1: return 3;
    }
    assert(0);  // expect: unreachable assertion
    return 0;
}

int unused(int n) {
    return 1;
    (void)n;
}

_Noreturn void die_with(const char *, va_list);

_Noreturn void die(const char *format, ...) {
    va_list list;
    va_start(list, format);
    die_with(format, list);
    va_end(list);
}

#define MOST 1000

static int prepare(int n) { return n | 1; }

static int halve(int n) {
    if (n < 0) return 0;
    return n / 2;
}

int guarded(unsigned char small, int id) {
    if (!prepare(small)) return -1;
    if (small > MOST) return -1;
    assert(id > 0);  // expect: hidden assertion
    if (id < 0) return -1;
    if (small > 1000) return -1;  // expect: dead
    return halve(small);
}
