#include <assert.h>
#include <stdio.h>

int main(void) {
    char *text;
    size_t size;
    FILE *stream = open_memstream(&text, &size);
    if (!stream || fflush(stream)) return 0;
    size = 0;
    fputs("abc", stream);
    fflush(stream);
    assert(size == 3);  // expect: hidden assertion
}
