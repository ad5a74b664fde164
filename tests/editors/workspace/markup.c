int unknown(void);

int main(void) {
    int n = unknown();
    if (n > 0 /* ` <img src=x> <b>bold</b> [link](command:pincer.restart) ` */ && n < 9)
        return 100 / (n /* ` <img src=x> <b>bold</b> [link](command:pincer.restart) ` */ - 3);
    return 0;
}
