// not run: it calls functions that are not defined.
#include <assert.h>
#include <setjmp.h>
#include <stdio.h>
#include <string.h>

void elsewhere(void);
int *somewhere(int *, int *, const int *);
int unknown(void);

int exported = 1;
static int private = 1, addressed = 1;
static const int constants[] = {1, 2};
static jmp_buf there;

static void set(int *pointer) { *pointer = 0; }
static void reset(int *pointer) { private = 0; }

static void pointers(void) {
    int kept = 1, passed = 1, array[2] = {1, 1}, printed = 1;
    char text[4] = "abc";
    set(&passed);
    assert(passed == 0 && exported == 1);
    int *pointer = somewhere(array, &addressed, constants);
    array[0] = addressed = exported = 1;
    *pointer = 0;
    assert(exported == 1);  // expect: hidden assertion
    assert(array[0] == 1);  // expect: hidden assertion
    assert(addressed == 1);  // expect: hidden assertion
    printf("%s %p\n", text, &printed);
    assert(kept == 1 && printed == 1 && text[0] == 'a' && constants[1] == 2);
    printf("%n", &printed);
    assert(printed == 1);  // expect: hidden assertion
    strcpy(text, "x");
    assert(text[0] == 'a');  // expect: possible assertion
}

static void values(void) {
    volatile int port = 1;
    union { int whole; char part; } both = {1};
    double real = 1;
    int output = 1;
    both.part = 0;
    assert(port == 1);  // expect: hidden assertion
    assert(both.whole == 1);  // expect: possible assertion
    assert((int)real == 1);  // expect: hidden assertion
    assert((port & 7) < 8 && (unsigned char)real < 256 && "a message");
    __asm__("" : "=r"(output));
    assert(output == 1);  // expect: hidden assertion
}

static void jumps(void) {
    int stage = 0;
    if (setjmp(there)) {
        assert(stage == 0);  // expect: hidden assertion
        return;
    }
    stage = 1;
    longjmp(there, 1);
}

static void cleanups(void) {
    private = 1;
    { int guard __attribute__((cleanup(reset))) = 0; }
    assert(private == 1);  // expect: hidden assertion
}

int main(void) {
    int zero = 0;
    switch (unknown()) {
    case 1: pointers(); break;
    case 2: values(); break;
    case 3: jumps(); break;
    case 4: cleanups(); break;
    case 5: elsewhere(); return 1 / zero;  // expect: possible division-by-zero
    case 6: puts("this returns"); return 1 / zero;  // expect: confirmed division-by-zero
    }
}
