#include <assert.h>
#include <stdarg.h>

#define MAX(a, b) ({ __typeof__(a) left = (a), right = (b); left > right ? left : right; })

static int last(int count, ...) {
    va_list list;
    va_start(list, count);
    int value = va_arg(list, int);
    va_end(list);
    assert(value == 4);  // expect: hidden assertion
    return count;
}

static int dispatch(int n) {
    static void *const targets[] = {&&even, &&odd};
    goto *targets[n & 1];
even:
    return 2;
odd:
    return 1;
}

int main(void) {
    int i = 2, zero = 0;
    assert(MAX(i++, 1) == 2 && i == 3);
    assert((i++ ?: 9) == 3 && (zero ?: 9) == 9 && i == 4);
    assert(__builtin_expect(i == 4, 1) && __builtin_choose_expr(sizeof i == 4, i, zero++) == 4);
    assert(_Generic(i++, int: 1, default: 2) == 1 && _Generic(i, int: i, default: 1.0) == 4);
    assert(sizeof(i++) == 4 && __builtin_types_compatible_p(int, __typeof__(i++)) && i == 4);
    unsigned __int128 wide = (unsigned __int128)1 << 127;
    assert(wide * 2 == 0 && wide >> 126 == 2);
    switch (i) {
    case 4: i++; __attribute__((fallthrough));
    case 5: i++;
    }
    assert(i == 6);

    int ranged[4] = {[0 ... 2] = 7}, sum = 0;
    assert(ranged[1] == 7);  // expect: hidden assertion
    __builtin_add_overflow(i, 1, &sum);
    assert(sum == 7);  // expect: hidden assertion
    __atomic_fetch_add(&zero, 1, __ATOMIC_SEQ_CST);
    assert(zero == 1);  // expect: hidden assertion
    assert(last(1, 4) == 1 && dispatch(i) > 0);
}
