// not run: gcc's sanitizers do not see a use of `alloca`'s memory after the return
#include <alloca.h>

static int *from_alloca(void) {
    int *cell = alloca(sizeof *cell);
    *cell = 1;
    return cell;
}

int main(void) {
    return *from_alloca();  // expect: confirmed use-after-scope
}
