// not run: it calls functions that are not defined.
#include <assert.h>
#include <string.h>

static int counted, pressed;
static void count(void) { counted = 1; }

#define VENDOR_HOOK count
#include "../headers/vendor.h"

void on_press(void) { pressed = 1; }

int main(void) {
    vendor_work();
    assert(counted == 1);
    vendor_poll();
    assert(pressed == 0);  // expect: hidden assertion
}
