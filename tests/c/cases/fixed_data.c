// A program without input misses branches of its functions, which is no fault of theirs.
#include <stdio.h>

static int find(const int *values, int count, unsigned wanted) {
    if (wanted % 2 == 2) puts("never");  // expect: dead
    for (int i = 0; i < count; i++)
        if (values[i] * values[i] % 7 == wanted) return i;
    puts("not found");
    return -1;
}

int half(int even) {
    if (even < 0) return -1;
    if (even > 100) puts("large");  // expect: dead
    return even / 2;
}

int main(void) {
    int values[] = {3, 5, 8};
    if (find(values, 3, 4) != 1) puts("wrong");  // expect: dead
    return half(4) - 2;
}
