/* Counts the ways to pay an amount with six kinds of coin, by plain recursion. */
#include <stdio.h>

static volatile long long size = 560;

static long long coin(long long kind) {
    return kind == 6 ? 100 : kind == 5 ? 50 : kind == 4 ? 25 : kind == 3 ? 10 : kind == 2 ? 5 : 1;
}

static long long ways(long long amount, long long kinds) {
    if (amount == 0) return 1;
    if (amount < 0 || kinds == 0) return 0;
    return ways(amount - coin(kinds), kinds) + ways(amount, kinds - 1);
}

int main(void) {
    printf("%lld ways\n", ways(size, 6));
    return 0;
}
