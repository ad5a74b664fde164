// not run: it does not compile.
int before(void) {
    int zero = 0;
    return 1 / zero;  // expect: confirmed division-by-zero
}

int just_before(void) { return 1; }

missing_t value;  // expect: error

int after(void) {
    int divisor = 0;
    divisor = value;
    return 1 / divisor;
}
