/* A header of the project, whose `rand` is its own. */
int rand(void);
