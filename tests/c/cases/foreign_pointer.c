// A pointer that another file sets may lead to code that calls what this one exports.
// not run: `hook` is defined elsewhere
static int parts = 4;
void reset(void) { parts = 0; }
extern void (*hook)(void);

int main(void) {
    hook();
    return 100 / parts;  // expect: hidden division-by-zero
}
