#include <assert.h>
#include <string.h>

struct point { int x, y; };
struct shape { struct point corners[2]; const char *name; struct { int kind; struct { int depth; }; }; char tag[4]; };

static const short table[2][3] = {1, 2, 3, {4}};
static const struct point origin = {.y = 7};
int sparse[100] = {[10] = 1, 2, [3] = 4};
int zeroed[5];

static struct point moved(struct point point, int by) {
    point.x += by;
    return point;
}

static int count(void) {
    static int calls = 10;
    return ++calls;
}

static int first(int values[8]) {
    return sizeof values == sizeof(int *);
}

int main(void) {
    assert(table[0][2] == 3 && table[1][0] == 4 && table[1][2] == 0 && 1[table[0]] == 2);
    assert(origin.x == 0 && origin.y == 7);
    assert(sparse[11] == 2 && sparse[3] == 4 && sparse[99] == 0 && zeroed[4] == 0);

    struct point a = {1, 2}, b = a;
    b.y = 5;
    assert(a.y == 2 && b.x == 1 && moved(b, 3).x == 4 && b.x == 1);
    a = (struct point){a.y, a.x};
    assert(a.x == 2 && a.y == 1);
    a = a.x > 5 ? a : moved(b, 1);
    assert(a.x == 2 && a.y == 5);

    struct shape shape = {1, 2, b, "square", 3, 4, "a\n"};
    assert(shape.corners[0].y == 2 && shape.corners[1].y == 5 && shape.kind == 3 && shape.depth == 4);
    assert(shape.tag[1] == '\n' && shape.tag[3] == 0);
    struct shape other = {.depth = 9, .corners[1].x = 6, 8};
    assert(other.depth == 9 && other.kind == 0 && other.corners[1].x == 6 && other.corners[1].y == 8);
    other.corners[0] = a;
    b = other.corners[0];
    assert(b.x == 2);

    char word[] = {"h\377"};
    int counts[4];
    memset(counts, 0, sizeof counts);
    counts[2]++;
    assert((unsigned char)word[1] == 255 && sizeof word == 3 && counts[2] == 1 && counts[3] == 0);
    assert(count() == 11 && count() == 12 && first(0));
    return 0;
}
