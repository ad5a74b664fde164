#include "counter.h"
int main(void) { return 1 / (__COUNTER__ - 1); } // expect: confirmed division-by-zero
