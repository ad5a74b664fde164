// not run: it has no main.
#include <assert.h>

int length(const char *text) {
    int count = 0;
    while (*text++) count++;  // expect: hidden signed-overflow
    return count;
}

int bounded_by_argument(int n) {
    int cells[8] = {0};
    for (int i = 0; i < n; i++) cells[i] = 1;  // expect: hidden index-out-of-bounds
    return cells[0];
}

int chosen_by_pointer(const int *pointer) {
    int divisor = 0;
    if (pointer) divisor = 1;
    if (*pointer) return 10 / divisor;  // expect: possible null-dereference
    return 0;
}

void guarded(const int *pointer) {
    if (*pointer == 3) assert(0);  // expect: hidden assertion
}

// The pointer keeps a run from being replayed, but the fault owes nothing to it.
int own_fault(const int *pointer) {
    int cells[8], i = *pointer, ones = 0;
    if (!pointer) return 0;
    for (i = 0; i <= 8; i++) {
        if (pointer[i]) ones = 1;
        cells[i] = ones;  // expect: possible index-out-of-bounds
    }
    return cells[0];
}
