/* The input functions and conventions, for running the cases. Values come in order from the variable INPUTS. */
#include <stdio.h>
#include <stdlib.h>

#define WEAK __attribute__((weak))

static unsigned long long next(void) {
    static char *rest;
    if (!rest) rest = getenv("INPUTS");
    return strtoull(rest, &rest, 10);
}

WEAK int unknown(void) { return next(); }
WEAK int rand(void) { return next(); }
WEAK int read_sensor(void) { return next(); }
WEAK int __VERIFIER_nondet_int(void) { return next(); }
WEAK unsigned __VERIFIER_nondet_uint(void) { return next(); }
WEAK unsigned char __VERIFIER_nondet_uchar(void) { return next(); }
WEAK long long __VERIFIER_nondet_longlong(void) { return next(); }

WEAK void assume(int condition) { if (!condition) exit(0); }
WEAK void __VERIFIER_assume(int condition) { assume(condition); }

WEAK void reach_error(void) {
    fputs("reach_error\n", stderr);
    abort();
}
