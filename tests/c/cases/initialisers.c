#include <assert.h>
#include <string.h>

typedef int pair __attribute__((vector_size(8)));

int main(void) {
    int zero = 0;
    for (int i = 1; i < 3; i++) {
        int itself[2] = {i, itself[0]};
        if (i == 2) assert(itself[1] != 1);  // expect: hidden assertion
    }
    struct { pair lanes; int last; } vector = {.lanes = 1, 2, 3};
    assert(vector.last == 3);  // expect: hidden assertion

    int overridden[2] = {[0] = 1 / zero, [0] = 0};  // expect: possible division-by-zero
    union { int whole; char part; } either = {.whole = 1 / zero, .part = 0};  // expect: possible division-by-zero
    int excess[1] = {0, 1 / zero};  // expect: possible division-by-zero

    int a = 1, b = 2;
    _Generic(a, int: a, default: b) = 5;
    assert(a == 5);  // expect: hidden assertion

    char text[4] = "abc";
    *({ strchr(text, 'b');; }) = 0;
    assert(text[1] == 0);  // expect: hidden assertion
}
