// Code that is there just in case gets no warning, but the same code without its reason does.
// not run: `grumble` is defined elsewhere
#include <error.h>
#include <stdio.h>
#include <stdlib.h>
#define BEGIN() 0
int unknown(void);
void grumble(void) __attribute__((analyzer_noreturn));

enum state { OFF, ON };

static int weight(enum state state) {
    switch (state) {
    case OFF: return 1;
    case ON: return 2;
    }
    return -1;
}

static int through_a_local(void) {
    int status = BEGIN();
    if (status != 0) return status;
    status = 0;
    if (status != 0) return 2;  // expect: dead
    return 0;
}

static void exits(int count) {
    if (count > 5) {
        puts("too many");
        exit(EXIT_FAILURE);
    }
    if (count > 6) exit(0);  // expect: dead
}

static int gives_up(void) {
    int parts = unknown() & 7, rest = unknown() & 7;
    if (parts == 0) error(2, 0, "no parts");
    if (rest == 0) grumble();
    int share = 100 / parts;  // expect: hidden division-by-zero
    return share / rest;  // expect: hidden division-by-zero
}

int main(void) {
    exits(weight(OFF) + weight(ON));
    through_a_local();
    return gives_up();
}
