// not run: its outcome depends on the order that the compiler picks.
#include <assert.h>

static int counter, other;

static int next(void) { return counter = counter % 100 + 1; }
static int put(int value) { return other = value; }
static int second(int a, int b) { return b; }

int main(void) {
    counter = next();
    assert(counter == 1 && next() + put(3) == 5);
    counter += next();
    assert(counter == 6);
    int seen = second(next(), counter);
    assert(counter == 7);
    assert(seen == 7);  // expect: hidden assertion
    second(put(1), put(2));
    assert(other == 2);  // expect: hidden assertion
    int cells[2] = {0};
    other = 0;
    cells[other & 1] = put(1);
    assert(cells[0] == 1);  // expect: hidden assertion
}
