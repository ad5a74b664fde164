// not run: it has no main.
#include <assert.h>

struct buffer { int used; int slots[4]; char rest[1]; };

static const unsigned char squares[] = {0, 1, 4, 9};
static int never_set = 2, state = 1;
int setting = 1;

int ratio(int a, int b) { return b < 0 ? 0 : a / b; }  // expect: possible division-by-zero
int square(unsigned n) { return squares[n % 4] / never_set; }  // expect: proved index-out-of-bounds, proved division-by-zero
void clear(void) { state = 0; }
int by_state(void) { return 8 / state; }  // expect: hidden division-by-zero
int by_setting(void) { return 8 / setting; }  // expect: hidden division-by-zero

int always(int n) {
    if (n == 4) return squares[n];  // expect: confirmed index-out-of-bounds
    return 0;
}

int off_by_one(void) {
    int cells[8];
    for (int i = 0; i <= 8; i++) cells[i] = 0;  // expect: confirmed index-out-of-bounds
    return cells[0];
}

int backward(void) {
    int cells[8] = {0}, pair[2] = {3, 4}, ones = 0;
    unsigned n = 8;
    while (n--) ones |= cells[n];  // expect: proved index-out-of-bounds
    pair[1] = 0;
    assert(n == -1u && pair[0] == 3 && pair[1] == 0 && squares[2] == 4);
    return ones;
}

int through(struct buffer *buffer) {
    buffer->rest[3] = 0;
    return buffer->slots[buffer->used];  // expect: hidden index-out-of-bounds
}

static int unused(int n) { return n / 0; }  // expect: unreachable division-by-zero
