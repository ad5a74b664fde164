// Strings that are taken apart by `strtok` and `sscanf`.
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int unknown(void);

static char *next(void) { return strtok(NULL, " "); }

static int initials(const char *first, const char *second) { return first && second ? first[0] - second[0] : 0; }

static void words(void) {
    char line[] = "  one two,,three ", *all[2];
    int count = 0;
    for (char *word = strtok(line, " ,"); word; word = strtok(NULL, " ,"))
        all[count++] = word;  // expect: confirmed index-out-of-bounds
    puts(all[0]);
}

static int cut_later(void) {
    char line[] = "a b c";
    strtok(line, " ");
    line[3] = ' ';
    next();
    return 1 / line[3];  // expect: confirmed division-by-zero
}

static void in_either_order(void) {
    char line[] = "a b c";
    strtok(line, " ");
    assert(initials(next(), next()) != -1);  // expect: hidden assertion
}

int main(void) {
    char blank[] = " ", name[4], rest[8], *text;
    int day;
    switch (unknown()) {
    case 1: words(); break;
    case 2: return *strtok(blank, " ");  // expect: confirmed null-dereference
    case 3: return cut_later();
    case 4: in_either_order(); break;
    case 5: text = unknown() ? "four" : "two 2"; sscanf(text, "%s", name); break;  // expect: confirmed out-of-bounds
    case 6: sscanf("a,bcdefghi", "%[^,],%8[a-z]", name, rest); break;  // expect: confirmed out-of-bounds
    case 7: sscanf("abcdefgh,12345", "%3[a-z]%7[^,],%2d", name, rest, &day); break;  // expect: proved out-of-bounds
    }
}
