#ifndef AGAIN
#define AGAIN
#include "itself.c"
int main(void) { return 1 / ZERO; } // expect: confirmed division-by-zero
#else
enum { ZERO };
#endif
