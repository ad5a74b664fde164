// not run: it has no `main`
#include <assert.h>
int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

static const int days[12] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};

int day_of_year(int month) {
    char seen[366];
    int total = 0;
    for (int i = 0; i < 12 && i < month; i++) total += days[i];
    seen[total] = 1; // expect: proved index-out-of-bounds
    return total;
}

int price(int code) {
    int table[][2] = {{10, 5}, {20, 7}, {35, 9}, {0, 0}}, i = 0;
    while (table[i][0] && table[i][0] != code) i++; // expect: proved index-out-of-bounds
    return table[i][1];
}

void smallest(void) {
    int values[5000], least;
    for (int i = 0; i < 5000; i++) values[i] = input();
    least = values[4999];
    for (int i = 4998; i >= 0; i--)
        if (values[i] < least) least = values[i];
    for (int i = 0; i < 5000; i++) assert(least <= values[i]);
}

void turnstile(void) {
    enum { LOCKED = 10, PAID = 25, TURNING = 40, JAMMED = 70 } state = LOCKED;
    int has_coin = 0, owed = 0, alarm = 0;
    while (input() > 0) {
        switch (state) {
        case LOCKED: has_coin = input() > 0; if (has_coin) state = PAID, owed = 3; break;
        case PAID: state = input() > 0 ? TURNING : JAMMED; owed = owed == 3 ? 7 : 50; break;
        case TURNING: alarm |= !has_coin || owed != 7; has_coin = owed = 0; state = LOCKED; break;
        case JAMMED: owed = owed == 7 ? 3 : 50; state = PAID; break;
        }
        assert(!alarm && owed != 50);
    }
}
