#include <stdint.h>
static uint8_t table[256];
int main(void) {
  char c = (char)200;
  long ms = 2000000000L + table[c];
  return ms + 500000000L > 0; // expect: confirmed signed-overflow
}
