// not run: it has its own way to start.
static int scale;

int main(void) { return 1 / scale - 1; }  // expect: hidden division-by-zero

void reset(void) {
    scale = 1;
    main();
}
