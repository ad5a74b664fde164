// not run: it does not compile.
static int state = 1;

static int helper(int n) {
    if (n == 0) return 0;
    return 10 / n;  // expect: proved division-by-zero
}

static int broken(void) {
    int zero = 0;
    state = helper(0) +;  // expect: error
    return 1 / zero;
}

int main(void) {
    int zero = 0;
    if (unknown()) return helper(1) / zero;  // expect: confirmed division-by-zero
    state = 1;
    assert(broken() == 1);  // expect: hidden assertion
    assert(state == 1);  // expect: hidden assertion
}
