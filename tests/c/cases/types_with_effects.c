#include <assert.h>
#include <stdarg.h>

static int parameter(int n, int rows[][++n]) { return n; }

static int argument(int n, ...) {
    va_list list;
    va_start(list, n);
    (void)va_arg(list, int (*)[++n]);
    va_end(list);
    return n;
}

int main(void) {
    int n = 0;
    void *pointer = (int (*)[++n]){0};
    pointer = (int (*)[++n])pointer;
    typedef int row[++n];
    row first, second;
    static int (*kept)[++n];
    assert(n == 4 && parameter(1, pointer) == 2 && argument(1, pointer) == 2);
    unsigned long size = sizeof(int[n++]) + sizeof(row) + sizeof(int (*)[n++]) + _Alignof(int[n++]);
    __typeof__(int[++n]) one, other;
    assert(n == 6);

    int cells[n], grid[n][n], index = 0;
    assert(sizeof cells / sizeof cells[0] == 6);
    size = sizeof grid[index++];
    assert(index == 1);  // expect: hidden assertion
}
