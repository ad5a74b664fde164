extern void abort(void), exit(int), reach_error(void);
extern unsigned __VERIFIER_nondet_uint(void);
extern unsigned char __VERIFIER_nondet_uchar(void);

void __VERIFIER_assert(int condition) {
    if (!condition) {
    ERROR: { reach_error(); abort(); }  // expect: unreachable assertion
    }
    return;
}

void assume_abort_if_not(int condition) {
    if (!condition) abort();
}

int main() {
    unsigned n = __VERIFIER_nondet_uint(), i = 0;
    __VERIFIER_assume(n <= 1000);
    while (i < n) i++;
    __VERIFIER_assert(i == n);
    __VERIFIER_assert(__VERIFIER_nondet_uchar() < 256);

    int x = unknown();
    assume(x >= 0 && x + 0 < 50 || x == 60);
    assume_abort_if_not(x != 3);
    if (x == 4) exit(0);
    __VERIFIER_assert(x <= 60 && x != 3 && x != 4);
    if (i == 77 && x == 60) reach_error();  // expect: confirmed assertion
    return 0;
}
