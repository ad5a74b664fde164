// What a write may reach, and what C leaves to the machine. Each failing assertion would be easy to prove by mistake.
#include <assert.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
int unknown(void);
static int sink;

struct user { char name[4]; int quota; };
struct link { struct link *next; };
struct entry { int value; struct link link; };
struct box { int cells[2]; };

static void overrun_of_a_member(void) {
    struct user user = {"", 1};
    char *name = user.name;
    name[unknown() & 7] = 0;
    assert(user.quota == 1);  // expect: confirmed assertion
}

static void container(void) {
    struct entry entry = {1, {NULL}};
    struct link *link = &entry.link;
    ((struct entry *)((char *)link - offsetof(struct entry, link)))->value = 0;
    assert(entry.value == 1);  // expect: confirmed assertion
}

static void copy_bytes(void *to, const void *from, size_t count) {
    for (size_t i = 0; i < count; i++) ((char *)to)[i] = ((const char *)from)[i];
}

static void pointer_as_bytes(void) {
    int target = 1, *one = &target, *other = NULL;
    copy_bytes(&other, &one, sizeof one);
    *other = 2;
    assert(target == 1);  // expect: hidden assertion
}

static void pointer_as_integer(void) {
    int target = 1;
    uintptr_t number = (uintptr_t)&target;
    *(int *)number = 2;
    assert(target == 1);  // expect: hidden assertion
}

static int *make(int value) {
    int *made = malloc(sizeof *made);
    if (!made) exit(0);
    *made = value;
    return made;
}

static void older_object(void) {
    int *older = make(1), *newer = make(2), *either = unknown() ? older : newer;
    *either = 3;
    assert(*older == 1);  // expect: confirmed assertion
    free(older);
    free(newer);
}

static void clear_all(int count, ...) {
    va_list list;
    va_start(list, count);
    while (count-- > 0) *va_arg(list, int *) = 0;
    va_end(list);
}

static void variadic(void) {
    int first = 1, second = 1;
    clear_all(2, &first, &second);
    assert(second == 1);  // expect: confirmed assertion
}

static void outer_frame(int *outer, int depth) {
    int own = 1;
    if (outer) *outer = 0;
    if (depth > 0) outer_frame(&own, depth - 1);
    assert(own == 1);  // expect: confirmed assertion
}

static struct box changed(struct box box) {
    box.cells[0] = 5;
    return box;
}

static void by_value(void) {
    struct box box = {{1, 2}}, other = changed(box);
    assert(box.cells[0] != 1 || other.cells[0] != 5);  // expect: confirmed assertion
}

static int descending(const void *a, const void *b) { return *(const int *)a < *(const int *)b; }

static void sorted(void) {
    int values[2] = {1, 2};
    qsort(values, 2, sizeof *values, descending);
    assert(values[0] == 1);  // expect: confirmed assertion
}

static void moved_or_not(void) {
    char *old = malloc(8), *new = old ? realloc(old, 4) : NULL;
    if (new && new == old) assert(0);  // expect: hidden assertion
    free(new ? new : old);
}

static void other_sign(void) {
    int number = -1;
    assert(*(unsigned *)&number < 5);  // expect: confirmed assertion
}

static void ended_without_a_name(void) {
    int *literal;
    { literal = &(int){1}; }
    sink = *literal;  // expect: hidden use-after-scope
}

static void left_by_goto(void) {
    int *pointer;
    {
        int inner = 1;
        pointer = &inner;
    again:
        if (unknown() == 1) goto again;
        goto out;
    }
out:
    sink = *pointer;  // expect: hidden use-after-scope
}

static void left_by_computed_goto(void) {
    int *pointer;
    void *target = &&out;
    {
        int inner = 1;
        pointer = &inner;
        goto *target;
    }
out:
    sink = *pointer;  // expect: hidden use-after-scope
}

int main(void) {
    switch (unknown()) {
    case 1: overrun_of_a_member(); break;
    case 2: container(); break;
    case 3: pointer_as_bytes(); break;
    case 4: pointer_as_integer(); break;
    case 5: older_object(); break;
    case 6: variadic(); break;
    case 7: outer_frame(NULL, 1); break;
    case 8: by_value(); break;
    case 9: sorted(); break;
    case 10: moved_or_not(); break;
    case 11: other_sign(); break;
    case 12: ended_without_a_name(); break;
    case 13: left_by_goto(); break;
    case 14: left_by_computed_goto(); break;
    }
}
