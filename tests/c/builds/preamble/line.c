#line 100
int main(void) { return 1 / (__LINE__ - 100); } // expect: confirmed division-by-zero
