#include "unfinished.h"
1, 0};
int main(void) { return 1 / table[1]; } // expect: confirmed division-by-zero
