// Counts marks from 0 to 100 in bands of ten. Pincer finds the mark that overruns the array and the input that
// divides by zero, proves the other access safe, and sees that one test is needless.
#include <stdio.h>

#define BANDS 10

int main(void) {
    unsigned bands[BANDS] = {0}, total = 0;
    int count, mark;
    if (scanf("%d", &count) != 1 || count < 0) return 1;

    for (int i = 0; i < count; i++) {
        if (scanf("%d", &mark) != 1 || mark < 0 || mark > 100) return 1;
        if (mark / 10 > BANDS)
            continue;  // expect: dead
        bands[mark / 10]++;  // expect: confirmed index-out-of-bounds
        total += mark;
    }
    for (int band = 0; band < BANDS; band++)
        printf("from %d: %u\n", 10 * band, bands[band]);  // expect: proved index-out-of-bounds
    printf("mean: %u\n", total / count);  // expect: confirmed division-by-zero
    return 0;
}
