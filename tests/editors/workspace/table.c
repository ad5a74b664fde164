#include <stdio.h>

int main(void) {
    int squares[8];
    for (int i = 0; i < 8; i++)
        squares[i] = i * i;
    int digit = getchar() - '0';
    if (digit < 0 || digit > 8)
        return 1;
    return squares[digit];
}
