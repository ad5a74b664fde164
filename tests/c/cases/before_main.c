static int scale;
static void prepare(void) { scale = 1; }
__attribute__((used, section(".init_array"))) static void (*entry)(void) = prepare;

int main(void) { return 1 / scale - 1; }  // expect: hidden division-by-zero
