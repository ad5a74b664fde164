#include "people.h"

int main(void) {
    int people = PEOPLE;
    return 100 / people;
}
