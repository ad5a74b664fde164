#include "pushed.h"
int one = N;
#pragma pop_macro("N")
int main(void) { return 1 / (N - 8); } // expect: confirmed division-by-zero
