/* The ways to climb a staircase one, two or three steps at a time, by recursion. */
#include <stdio.h>

static volatile long long size = 31;

static long long ways(long long steps) {
    if (steps < 0) return 0;
    if (steps == 0) return 1;
    return ways(steps - 1) + ways(steps - 2) + ways(steps - 3);
}

int main(void) {
    printf("%lld\n", ways(size));
    return 0;
}
