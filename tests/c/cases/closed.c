// The C library calls nothing by name but its own functions, so a call of it leaves the file closed.
#include <assert.h>
#include <stdio.h>
#include <string.h>

static int touched;
int exported;
void touch(void) { touched = 1; }

int main(void) {
    char text[] = "a b";
    setvbuf(stdout, NULL, _IONBF, 0);
    strcoll(text, " ");
    exported = 1;
    printf("%d", __builtin_popcount(3));
    assert(touched == 0 && exported == 1);
}
