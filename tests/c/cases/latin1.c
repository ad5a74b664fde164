// cflags: -fexec-charset=ISO-8859-1
#include <assert.h>

static char name[] = "é";
enum { SIZE = sizeof name, NEXT };

int main(void) {
    char plain[] = "ab", fixed[4] = "éa";
    assert(sizeof plain == 3 && plain[1] == 'b');
    assert(sizeof "é" == 2);  // expect: hidden assertion
    assert(NEXT == 3);  // expect: hidden assertion
    assert(fixed[1] == 'a');  // expect: hidden assertion
}
