// A witness asks only for characters that some text can give.
#include <assert.h>
#include <stdio.h>

int unknown(void);

int main(int argc, char **argv) {
    char c = 0, word[8];
    int n;
    switch (unknown()) {
    case 1: if (scanf(" %c", &c) == 1) assert(c != '\n'); break;
    case 2: if (scanf("%d%c", &n, &c) == 2) assert(c != '5'); break;
    case 3: scanf("%d", &n); assert(getchar() != '5'); break;  // expect: possible assertion
    case 5: scanf("%x", &n); assert(getchar() != 'a'); break;  // expect: possible assertion
    case 6: scanf("%d\n", &n); assert(getchar() != ' '); break;  // expect: possible assertion
    case 7: scanf("%7s", word); assert(getchar() != 'a'); break;  // expect: possible assertion
    case 8: if (getchar() == EOF) assert(scanf("%d", &n) != 1); break;  // expect: possible assertion
    case 9: if (scanf("%d5", &n) == 1 && scanf("%d", &n) == 1) assert(n != 3); break;  // expect: possible assertion
    case 10: assert(getc(stdout) != 'a'); break;  // expect: possible assertion
    case 11: assert(argc < 1 << 30); break;  // expect: possible assertion
    }
}
