int main(void) {
  int seconds = 60;
  return seconds * 1000 > 0; // expect: confirmed signed-overflow
}
