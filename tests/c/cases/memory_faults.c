#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int unknown(void);

struct item { int weight; struct item *next; };

static int total(const int *values, int last) {
    int sum = 0;
    for (int i = 0; i <= last; i++) sum |= values[i];  // expect: confirmed out-of-bounds
    return sum;
}

static struct item *heavy(struct item *item) {
    while (item && item->weight < 10) item = item->next;
    return item;
}

static int *kept;

static void remember(void) {
    int local = 1;
    kept = &local;
}

int main(void) {
    int values[3] = {1, 2, 3};
    char word[4], *block = malloc(4);
    struct item last = {3, NULL}, first = {2, &last};
    if (!block) return 0;
    switch (unknown()) {
    case 1: total(values, 3); break;
    case 2: first.weight = heavy(&first)->weight; break;  // expect: confirmed null-dereference
    case 3: strcpy(word, unknown() ? "four" : "two"); break;  // expect: confirmed out-of-bounds
    case 4: free(block); block[0] = 1; break;  // expect: confirmed use-after-free
    case 5: free(block); free(block); break;  // expect: confirmed invalid-free
    case 6: free(block + 1); break;  // expect: confirmed invalid-free
    case 7: { { int inner = 0; kept = &inner; } *kept = 1; } break;  // expect: confirmed use-after-scope
    case 8: memset(block, 0, unknown() & 7); break;  // expect: confirmed out-of-bounds
    case 9: sprintf(word, "%d", unknown() & 1023); break;  // expect: confirmed out-of-bounds
    case 10: remember(); break;
    case 11: block[-1] = 0; break;  // expect: confirmed out-of-bounds
    }
    free(block);
}
