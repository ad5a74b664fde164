// not run: it has no main.
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct node { struct node *next; int value; unsigned char shift; };

void note(const char *text);
void keep(void *block);
void die(const char *text);
int more(void), ready(int what);
extern int verbose;
static int slots[8];

int freed(struct node *node) {
    free(node);
    note("freed");
    return node->value;  // expect: possible use-after-free
}

void freed_in_turn(struct node *list) {
    for (; list; list = list->next) free(list);  // expect: possible use-after-free
}

int one_too_far(int i) { return i < 0 || i > 8 ? 0 : slots[i]; }  // expect: possible index-out-of-bounds
int half_tested(int i) { return i < 0 ? 0 : slots[i]; }  // expect: hidden index-out-of-bounds

void counted(int n) {
    for (int i = 0; i < n; i++) slots[i] = ready(0);  // expect: hidden index-out-of-bounds
}

int tested(struct node *node) {
    if (!node->next) puts("last");
    return node->next->value;  // expect: possible null-dereference
}

int tested_for_good(struct node *node) {
    if (!node) die("none");
    return node->value;  // expect: hidden null-dereference
}

static int is_empty(const struct node *node) { return !node || !node->next; }
int tested_by_callee(struct node *node) { return is_empty(node) ^ node->value; }  // expect: hidden null-dereference

void without_terminator(const char *text) {
    char own[16];
    if (strlen(text) > sizeof own) return;
    strcpy(own, text);  // expect: possible out-of-bounds
    note(own);
}

unsigned stays_zero(void) {
    unsigned count = 0;
    while (more()) count++;
    return 100 / count;  // expect: possible division-by-zero
}

int correlated(int a, int b) {
    int divisor = 0;
    if (ready(a)) divisor = 2;
    return ready(b) ? 100 / divisor : 0;  // expect: hidden division-by-zero
}

int by_setting(void) {
    int divisor = 0;
    if (verbose) divisor = 2;
    return 100 / divisor;  // expect: hidden division-by-zero
}

int lost(int what) {
    char *block = malloc(8);
    if (!ready(what)) return -1;  // expect: possible memory-leak
    keep(block);
    return 0;
}

int typed(void) {
    char line[16];
    note("index?");
    if (!fgets(line, sizeof line, stdin)) return 0;
    return slots[atoi(line)];  // expect: possible index-out-of-bounds
}

unsigned top_byte(const unsigned char *bytes) { return bytes[0] << 24; }  // expect: possible signed-overflow
int bit(const struct node *node) { return 1 << node->shift; }  // expect: hidden invalid-shift, hidden signed-overflow

int bad_caller(int side) {
    if (side == 0 || side == 1) return side;
    assert(0);  // expect: hidden assertion
}

// The call may do no harm, so the code after it stays live.
int handed(int what) {
    char *text = calloc(8, 1);
    if (!text) return 0;
    free(text);
    keep(text);
    note(text);  // expect: possible use-after-free
    return ready(what);
}

int past_the_end(struct node *list, int count) {
    for (int i = 0; list && i < count; i++) list = list->next;
    return list->value;  // expect: possible null-dereference
}

unsigned by_sign(unsigned whole, short step) {
    if (step >= 0) return whole / step;  // expect: hidden division-by-zero
    return whole / -step;
}

unsigned not_negative(unsigned whole, short step) { return step >= 0 ? whole / step : 0; }  // expect: possible division-by-zero

void both(struct node *one, struct node *other) {
    assert(one->value > 0 && other->value > 0);  // expect: hidden assertion
}

int searched(char *path) {
    char *slash = strchr(path, '/');
    if (!slash) note("no folder");
    return *slash;  // expect: possible null-dereference
}

int searched_again(char *path) {
    char *slash = strchr(path, '/');
    if (!slash) slash = strchr(path, 0);
    return *slash;  // expect: hidden null-dereference
}

struct queue { long *start, *tail, *end; };

static int extend(struct queue *queue) {
    if (queue->start) return 0;
    queue->tail = malloc(1);
    return queue->tail != NULL;
}

// An object that a run assumes is large enough, so the write does not fail whenever it is reached.
void enqueue(struct queue *queue) {
    if (queue->tail != queue->end || extend(queue)) *queue->tail = 1;  // expect: hidden out-of-bounds
}

static unsigned rounds(void) {
    unsigned product = 1;
    while (more()) product = product * 3 % 1000003;
    return product;
}

void after_many_rounds(void) {
    assert(rounds() == 996395);  // expect: hidden assertion
}
