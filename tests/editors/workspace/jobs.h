struct job {
    char name[8];
    int size;
    struct job *next;
};

struct job *add(struct job *rest, const char *name, int size);
void finish(struct job *job);
