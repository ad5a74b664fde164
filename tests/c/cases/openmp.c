// cflags: -fopenmp
#include <assert.h>

static int twice(int n) { return n * 2; }

static int threads(void) {
    int n = 0;
#pragma omp parallel num_threads(2) reduction(+ : n)
    n |= 1;
    assert(n == 2);  // expect: hidden assertion
    return 0;
}

int main(void) {
    assert(twice(2) == 4);
    return threads();
}
