#include <assert.h>

#define UNTIL(condition) for (; !(condition);)
#define STEPPING(step) for (;; step)
#define NOTHING

static int classify(int n) {
    int score = 0;
    switch (n) {
    case 0: score += 1;
    case 1: score += 10; break;
    default: score += 100;
    case 2 + 3: score += 1000; break;
    case 10 ... 19: return -1;
    }
    return score;
}

static int duff(int count) {
    int copied = 0, rounds = (count + 2) / 3;
    switch (count % 3) {
    case 0: do { copied++;
    case 2: copied++;
    case 1: copied++;
            } while (--rounds > 0);
    }
    return copied;
}

static unsigned factorial(unsigned n) { return n ? n * factorial(n - 1) : 1; }

static int old_style(a, b) char a; { return a + b; }

int main(void) {
    assert(classify(0) == 11 && classify(1) == 10 && classify(7) == 1100 && classify(5) == 1000 && classify(12) == -1);
    assert(duff(7) == 7 && duff(6) == 6 && factorial(5) == 120 && old_style(257, 2) == 3);

    int i = 0, sum = 0;
    for (; i < 10;) i += 3;
    for (i -= 2;; i++) if (i == 15) break;
    for (; i < 20; i++) {
        if (i % 2) continue;
        sum += i;
    }
    assert(sum == 34);
    UNTIL(i == 25) i++;
    STEPPING(i++) if (i == 30) break;
    for (NOTHING; i < 31; NOTHING) i++;
    do { if (i++ < 33) continue; sum = 0; } while (i < 35);
    assert(i == 35 && sum == 0);

    goto inside;
    while (sum < 6) {
        sum += 2;
    inside:
        sum++;
    }
    assert(sum == 7);

    int calls = 0;
    if ((sum == 7 || calls++) && !(sum < 0 && calls++)) sum = i-- > 0 && ++calls;
    assert(calls == 1 && sum == 1 && i == 34);
    { int sum = 50; assert(sum == 50); }
    assert(sum == 1);
}
