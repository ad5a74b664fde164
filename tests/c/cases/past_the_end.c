int unknown(void);

int main(void) {
    int grid[2][2], *pointer;
    struct { int x, y; } points[2];
    int i = unknown() & 1;
    pointer = &grid[i][2];  // expect: proved index-out-of-bounds
    if (unknown()) pointer = &grid[i + 1][1];  // expect: confirmed index-out-of-bounds
    if (unknown()) pointer = &points[i + 1].y;  // expect: confirmed index-out-of-bounds
    return !pointer;
}
