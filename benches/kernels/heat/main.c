/* Heat spreads over a square plate from a hot edge and a burner that moves. Every temperature is a count of hundredths. */
#include <stdio.h>

enum { SIDE = 100 };
typedef long long row[SIDE];

static volatile long long size = 8000;
static row first[SIDE], second[SIDE];

/* Prints a count of hundredths with no trailing zeros. */
static void show(long long amount, const char *label) {
    if (amount % 100 == 0) printf("%lld %s\n", amount / 100, label);
    else if (amount % 10 == 0) printf("%lld.%lld %s\n", amount / 100, amount % 100 / 10, label);
    else printf("%lld.%02lld %s\n", amount / 100, amount % 100, label);
}

int main(void) {
    long long steps = size;
    row *plate = first, *next = second;
    for (int y = 0; y < SIDE; y++) {
        for (int x = 0; x < SIDE; x++) plate[y][x] = next[y][x] = 2050;
        plate[y][0] = next[y][0] = 30000 + y * 125;
    }

    for (long long step = 0; step < steps; step++) {
        plate[1 + step * 7 % (SIDE - 2)][1 + step * 13 % (SIDE - 2)] = 95075;
        for (int y = 1; y < SIDE - 1; y++) {
            for (int x = 1; x < SIDE - 1; x++) {
                long long here = plate[y][x];
                long long around = plate[y - 1][x] + plate[y + 1][x] + plate[y][x - 1] + plate[y][x + 1];
                next[y][x] = here * 20 / 100 + around * 20 / 100;
            }
        }
        row *old = plate;
        plate = next;
        next = old;
    }

    long long total = 0, warm = 0;
    for (int y = 0; y < SIDE; y++) {
        for (int x = 0; x < SIDE; x++) {
            total += plate[y][x];
            if (plate[y][x] > 10000) warm++;
        }
    }
    show(total, "degrees in all");
    show(plate[50][50], "in the middle");
    printf("%lld warm cells\n", warm);
    return 0;
}
