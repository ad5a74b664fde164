#include <stdlib.h>
#include <string.h>
#include "jobs.h"

struct job *add(struct job *rest, const char *name, int size) {
    struct job *job = malloc(sizeof *job);
    if (!job)
        exit(1);
    *job = (struct job){.size = size, .next = rest};
    strncpy(job->name, name, sizeof job->name - 1);
    return job;
}

void finish(struct job *job) {
    free(job);
}
