// cflags: --target=msp430 -ffreestanding
// not run: it is for another target.
int main(void) {
    unsigned short wide = 65535;
    short most = 32767;
    wide++;
    assert(wide == 0 && wide - 1 == 65535);
    most++;  // expect: confirmed signed-overflow
}
