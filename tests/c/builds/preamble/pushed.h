#pragma push_macro("N")
#undef N
#define N 1
