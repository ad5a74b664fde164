// all proved
#include <assert.h>
#include <stdlib.h>
#include <string.h>
int unknown(void);

struct pair { int low, high; };
struct named { char name[8]; int size; };

static void order(int *a, int *b) {
    if (*a <= *b) return;
    int kept = *a;
    *a = *b;
    *b = kept;
}

static void widen(struct pair *pair) { pair->high = pair->high < 100 ? pair->high + 1 : 100; }

static int twice(int n) { return 2 * n; }
static int thrice(int n) { return 3 * n; }

static void through_pointers(int n) {
    int a = n, b = 50;
    order(&a, &b);
    assert(a <= b);
    struct pair pair = {0, 1}, copy;
    widen(&pair);
    memcpy(&copy, &pair, sizeof pair);
    assert(copy.high == 2);
    int (*scale)(int) = n > 0 ? twice : thrice;
    assert(scale(1) >= 2);
}

static void on_the_heap(int n) {
    if (n < 1 || n > 5000) return;
    long *cells = malloc(n * sizeof *cells);
    if (cells == NULL) return;
    for (int i = 0; i < n; i++) cells[i] = 0;
    cells[n - 1] |= cells[0];
    free(cells);
}

static void in_strings(int n) {
    struct named named = {"", 4};
    char both[12];
    strcpy(named.name, n ? "seven.." : "two");
    strcpy(both, named.name);
    strcat(both, "four");
    assert(strlen(both) <= 11 && named.size == 4);
}

int main(void) {
    through_pointers(unknown());
    on_the_heap(unknown());
    in_strings(unknown());
}
