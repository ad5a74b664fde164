// not run: it calls functions that are not defined.
#include <assert.h>

#include "../headers/project.h"

int getchar(int port);
int puts(const char *);

static int failures;
static void _assert(const char *what) { failures++; }
#define CHECK(c) do { if (!(c)) _assert(#c); } while (0)

int shared;

int main(void) {
    int x = 1;
    CHECK(x == 2);
    puts("the file declares this as the library does");
    assert(failures == 1 && shared == 0);
    assert(rand() >= 0);  // expect: hidden assertion
    assert(getchar(1) < 256);  // expect: hidden assertion
}
