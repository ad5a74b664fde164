// The overflow in a binary search, and its cure. Pincer gives bounds for which the first midpoint overflows, and
// proves that the second one never does and always lies between the bounds.
#include <assert.h>
#include <stdio.h>

int main(void) {
    int low = 0, high = 0;
    if (scanf("%d %d", &low, &high) != 2 || low < 0 || high < low) return 1;

    int safe = low + (high - low) / 2;  // expect: proved signed-overflow
    assert(low <= safe && safe <= high);  // expect: proved assertion

    int naive = (low + high) / 2;  // expect: confirmed signed-overflow
    printf("%d %d\n", safe, naive);
    return 0;
}
