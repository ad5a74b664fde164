// not run: its outcome depends on the scheduler.
#include <assert.h>
#include <pthread.h>

static int shared, constant = 3;

static void *work(void *local) {
    shared = 1;
    *(int *)local = 1;
    return 0;
}

int main(void) {
    pthread_t thread;
    int local, own = 0;
    pthread_create(&thread, 0, work, &local);
    shared = local = 0;
    assert(shared == 0);  // expect: hidden assertion
    assert(local == 0);  // expect: hidden assertion
    assert(own == 0 && constant == 3);
}
