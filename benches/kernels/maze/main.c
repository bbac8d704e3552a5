/* Breadth-first searches through a field of pseudo-random walls, each from another start. */
#include <stdbool.h>
#include <stdio.h>

enum { SIDE = 200, CELLS = SIDE * SIDE };

static volatile long long size = 180;
static bool walls[SIDE][SIDE];
static long long distance[CELLS], queue[CELLS];
static const struct {
    long long dx, dy;
} moves[4] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};

int main(void) {
    long long searches = size, seed = 1, reached = 0, longest = 0, total = 0;
    for (int y = 0; y < SIDE; y++) {
        for (int x = 0; x < SIDE; x++) {
            seed = seed * 48271 % 2147483647;
            walls[y][x] = seed % 100 < 28;
        }
    }

    for (long long search = 0; search < searches; search++) {
        for (int cell = 0; cell < CELLS; cell++) distance[cell] = -1;
        long long start = search * 7919 % CELLS, tail = 0;
        distance[start] = 0;
        queue[tail++] = start;
        for (long long head = 0; head < tail; head++) {
            long long cell = queue[head], steps = distance[cell];
            total += steps;
            if (steps > longest) longest = steps;
            for (int m = 0; m < 4; m++) {
                long long x = cell % SIDE + moves[m].dx, y = cell / SIDE + moves[m].dy;
                if (x >= 0 && x < SIDE && y >= 0 && y < SIDE && !walls[y][x] && distance[y * SIDE + x] < 0) {
                    distance[y * SIDE + x] = steps + 1;
                    queue[tail++] = y * SIDE + x;
                }
            }
        }
        reached += tail;
    }
    printf("%lld cells reached\n%lld steps in the longest path\n%lld steps in all\n", reached, longest, total);
    return 0;
}
