#include <stdlib.h>
#include "jobs.h"

int main(void) {
    // A small job is finished at once.
    struct job *first = add(NULL, "print", 3);
    struct job *queue = add(first, "scan", rand() % 10);
    int total = first->size;
    int urgency = rand() % 4;
    if (urgency == 2)
        finish(first);
    return total + queue->next->size;
}
