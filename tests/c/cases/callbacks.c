// not run: it calls functions that are not defined.
#include <assert.h>
#include <stdlib.h>

void elsewhere(void);

static int compared, notified, untouched, started, replaced;

static int compare(const void *a, const void *b) {
    compared = 1;
    return 0;
}

void notify(int divisor) { notified = 10 / divisor; }  // expect: hidden division-by-zero

__attribute__((constructor)) static void start(void) { started = 1; }

__attribute__((weak)) int hook(void) { return 1; }

int main(int argc, char **argv) {
    assert(started == 0);  // expect: hidden assertion
    compared = notified = 0;
    qsort(argv, argc, sizeof *argv, compare);
    assert(compared == 0);  // expect: hidden assertion
    notify(5);
    elsewhere();
    assert(notified == 2);  // expect: hidden assertion
    assert(untouched == 0);
    assert(hook() == 1);  // expect: hidden assertion
}
