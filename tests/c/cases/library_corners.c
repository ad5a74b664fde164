// Results and writes that the library and the compiler allow, and that a plain model would rule out.
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
int unknown(void);

struct pair { int first, second; };
struct padded { char tag; int value; };

static int comparisons;

static int compare(const void *a, const void *b) {
    comparisons = (comparisons + 1) & 15;
    return *(const char *)a - *(const char *)b;
}

static void sorted(void) {
    char letters[] = "dcba";
    qsort(letters, 4, 1, compare);
    assert(letters[0] == 'a');  // expect: hidden assertion
    assert(comparisons == 4);  // expect: hidden assertion
}

static void wider_than_its_target(void) {
    struct pair pair = {1, 1};
    sscanf("5", "%ld", &pair.first);
    assert(pair.second == 1);  // expect: confirmed assertion
}

static void padding(void) {
    struct padded source = {1, 2}, copy;
    memset(&copy, 7, sizeof copy);
    copy = source;
    assert(((char *)&copy)[1] == 7);  // expect: hidden assertion
}

int main(void) {
    char text[8];
    long double wide;
    switch (unknown()) {
    case 1: sorted(); break;
    case 2: wider_than_its_target(); break;
    case 3: padding(); break;
    case 4: memset(&wide, 1, sizeof wide); break;  // expect: proved out-of-bounds
    case 5: assert(sprintf(text, "%lc", 0x100) >= 0); break;  // expect: hidden assertion
    case 6: assert(sprintf(text, "%d", 100) == 3); break;
    case 7: assert(recv(3, text, 8, MSG_TRUNC) <= 8); break;  // expect: hidden assertion
    case 8: assert(fwrite(text, 0, 1, stdout) == 0); break;  // expect: possible assertion
    case 9: assert(fputc('a', stdin) == EOF); break;  // expect: possible assertion
    }
}
