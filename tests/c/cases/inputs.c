#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

int read_sensor(void);

int main(int argc, char **argv) {
    int n = 1, r = rand();
    unsigned m = 1;
    assert(r >= 0 && r <= RAND_MAX && argc >= 0);
    printf("%d arguments\n", argc);
    if (argc == 2) assert(r % 6 != 5);  // expect: confirmed assertion
    if (argc == 3) return 10 / (read_sensor() % 100 - 42);  // expect: confirmed division-by-zero
    if (argc == 4) {
        if (scanf("%d %u", &n, &m) != 2) return 0;
        assert(n != -5 || m != 9);  // expect: confirmed assertion
    }
    if (argc == 5) {
        int seen[256] = {0}, c = getchar();
        assert(c >= -1 && c <= 255);
        seen[c]++;  // expect: confirmed index-out-of-bounds
    }
    // No pipe can give a character after its end, but a terminal can.
    if (argc == 6 && getchar() == EOF) assert(getchar() == EOF);  // expect: possible assertion
    if (argc == 7) assert(scanf("%d", &n) == 1);  // expect: possible assertion
    return 0;
}
