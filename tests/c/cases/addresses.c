// Addresses that travel as numbers or as text still lead to their objects.
#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
int unknown(void);

static int *read_as_number(int count, ...) {
    va_list list;
    va_start(list, count);
    long number = va_arg(list, long);
    va_end(list);
    return (int *)number;
}

static void write_through(int count, ...) {
    va_list list;
    va_start(list, count);
    *va_arg(list, int *) = 2;
    va_end(list);
}

static void pointer_as_number(void) {
    int target = 1;
    *read_as_number(1, &target) = 2;
    assert(target == 2);  // expect: possible assertion
}

static void number_as_pointer(void) {
    int target = 1;
    write_through(1, (long)&target);
    assert(target == 2);  // expect: hidden assertion
}

static void printed(void) {
    int target = 1;
    char text[24];
    snprintf(text, sizeof text, "%lu", &target);
    *(int *)strtoul(text, NULL, 10) = 2;
    assert(target == 2);  // expect: hidden assertion
}

static void through_a_builtin(void) {
    static void *kept;
    void *block = malloc(16);
    kept = __builtin_assume_aligned(block, 8);
    block = NULL;
    free(kept);
}

static void moved_with_its_block(void) {
    char *old = malloc(4), *cursor = old, *new = realloc(old, 4000);
    if (!new) exit(0);
    cursor += new - old;
    *cursor = 1;  // expect: possible use-after-free
    free(new);
}

int main(void) {
    switch (unknown()) {
    case 1: pointer_as_number(); break;
    case 2: number_as_pointer(); break;
    case 3: printed(); break;
    case 4: through_a_builtin(); break;
    case 5: moved_with_its_block(); break;
    }
}
