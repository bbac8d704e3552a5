/* Conway's Game of Life on a torus, from a pseudo-random soup. */
#include <stdio.h>

enum { WIDTH = 96, HEIGHT = 64, AREA = WIDTH * HEIGHT };

static volatile long long size = 7000;
static int cells[AREA], next[AREA];

static int count_row(int row, int left, int x, int right) {
    return cells[row + left] + cells[row + x] + cells[row + right];
}

static void step(void) {
    for (int y = 0; y < HEIGHT; y++) {
        int above = (y + HEIGHT - 1) % HEIGHT * WIDTH, here = y * WIDTH, below = (y + 1) % HEIGHT * WIDTH;
        for (int x = 0; x < WIDTH; x++) {
            int left = (x + WIDTH - 1) % WIDTH, right = (x + 1) % WIDTH;
            int alive = cells[here + x];
            int neighbours = count_row(above, left, x, right) + count_row(here, left, x, right) +
                             count_row(below, left, x, right) - alive;
            if (neighbours != 2) alive = neighbours == 3;
            next[here + x] = alive;
        }
    }
}

int main(void) {
    long long generations = size, seed = 1, population = 0, total = 0;
    for (int i = 0; i < AREA; i++) {
        seed = seed * 48271 % 2147483647;
        cells[i] = seed % 3 / 2;
    }
    for (long long generation = 0; generation < generations; generation++) {
        step();
        population = 0;
        for (int i = 0; i < AREA; i++) {
            cells[i] = next[i];
            population += next[i];
        }
        total += population;
    }
    printf("%lld cells are alive at the end\n%lld were alive in all\n", population, total);
    return 0;
}
