#include <assert.h>
#include <stdio.h>

static char buffer[BUFSIZ];

int main(void) {
    setbuf(stdout, buffer);
    buffer[0] = 0;
    putchar('a');
    assert(buffer[0] == 'a');  // expect: hidden assertion
}
