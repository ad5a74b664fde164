#include <assert.h>
#include <stdio.h>

int main(void) {
    int n;
    scanf("%d", &n);
    assert(getchar() != 'x');  // expect: confirmed assertion
}
