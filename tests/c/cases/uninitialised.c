// not run: no build can choose what a variable holds before it is set.
int main() {
    int n, x, set;
    if (unknown()) set = 1; else set = 2;
    assert(set > 0);
    assume(n > 0 && n < 100);  // expect: confirmed uninitialised-read
    for (x = 0; x < n; x++) {
        int fresh;
        if (x == 1) assert(fresh == 5);  // expect: confirmed assertion, confirmed uninitialised-read
        fresh = 5;
    }
    if (unknown()) goto skipped;
    int late = 1;
skipped:
    return 10 / late;  // expect: confirmed division-by-zero, confirmed uninitialised-read
}
