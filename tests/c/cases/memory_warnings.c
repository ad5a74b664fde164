// not run: gcc's sanitizers see neither a leak's line nor a read of what was never written.
#include <stdlib.h>
#include <string.h>
int unknown(void);

struct holder { char *text; };

static int early_return(int n) {
    char *text = malloc(4);
    if (!text) return 0;
    if (n == 3) return 1;  // expect: confirmed memory-leak
    free(text);
    return 0;
}

static void overwritten(void) {
    char *text = strdup("one");
    text = strdup("two");  // expect: confirmed memory-leak
    free(text);
    strdup("three");  // expect: confirmed memory-leak
}

static void owner_freed(void) {
    struct holder *holder = malloc(sizeof *holder);
    if (!holder) return;
    holder->text = malloc(4);
    free(holder);  // expect: confirmed memory-leak
}

static char *made(void) {
    char *text = malloc(4), *same = text;
    return same;
}

static int never_written(int n) {
    int found = 0, value, cells[4], *block = malloc(2 * sizeof *block);
    if (!block) return 0;
    if (n > 5) found = value = 1;
    if (found && value) block[0] = cells[0] = 1;
    if (n == 1) found = value;  // expect: confirmed uninitialised-read
    if (n == 2) found = cells[0];  // expect: confirmed uninitialised-read
    if (n == 3) found = block[1];  // expect: confirmed uninitialised-read
    free(block);
    return found;
}

int main(void) {
    char *kept = made();
    early_return(unknown());
    overwritten();
    owner_freed();
    never_written(unknown());
    return kept == NULL;
}
