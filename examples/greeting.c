// Greets whoever is named on the command line. Pincer finds the name that does not fit, and proves the rest safe.
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
    char greeting[16] = "Hello, ";
    if (argc < 2 || strlen(argv[1]) > 9) return 1;
    strcat(greeting, argv[1]);  // expect: confirmed out-of-bounds
    puts(greeting);  // expect: proved out-of-bounds
}
