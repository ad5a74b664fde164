#include <assert.h>
#include <ucontext.h>

static ucontext_t back, coroutine;
static char stack[65536];
static int turn;

static void yield(void) { swapcontext(&coroutine, &back); }

static void observer(void) {
    int seen = turn;
    yield();
    assert(turn != seen);  // expect: hidden assertion
}

int main(void) {
    getcontext(&coroutine);
    coroutine.uc_stack.ss_sp = stack;
    coroutine.uc_stack.ss_size = sizeof stack;
    coroutine.uc_link = &back;
    makecontext(&coroutine, observer, 0);
    swapcontext(&back, &coroutine);
    turn = 1;
    swapcontext(&back, &coroutine);
}
