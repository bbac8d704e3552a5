/* Counts the ways to put n queens on an n by n board, by backtracking. */
#include <stdbool.h>
#include <stdio.h>

static volatile int size = 13;
static int n;
static bool columns[64], rising[64], falling[64];
static long long solutions, placed;

static bool is_free(int row, int column) {
    return !columns[column] && !rising[row + column] && !falling[row - column + n];
}

static void mark(int row, int column, bool state) {
    columns[column] = rising[row + column] = falling[row - column + n] = state;
}

static void place(int row) {
    if (row == n) {
        solutions++;
        return;
    }
    for (int column = 0; column < n; column++) {
        if (is_free(row, column)) {
            placed++;
            mark(row, column, true);
            place(row + 1);
            mark(row, column, false);
        }
    }
}

int main(void) {
    n = size;
    place(0);
    printf("%lld solutions\n%lld queens were placed\n", solutions, placed);
    return 0;
}
