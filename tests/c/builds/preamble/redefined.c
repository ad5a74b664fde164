#undef N
#define N 4
#define M 0
int main(void) {
  int slots[6] = {0};
  return slots[5] / (N - 4 + M); // expect: confirmed division-by-zero
}
