/* The most value that fits a knapsack, by dynamic programming over its weights. */
#include <stdio.h>

enum { CAPACITY = 20000 };
static volatile long long size = 6000;
static long long best[CAPACITY + 1];

int main(void) {
    long long items = size;
    for (long long item = 1; item <= items; item++) {
        long long weight = item * 37 % 211 + 20, value = item * 91 % 503 + 1;
        for (long long w = CAPACITY; w >= weight; w--) {
            long long with = best[w - weight] + value;
            if (with > best[w]) best[w] = with;
        }
    }
    printf("%lld\n", best[CAPACITY]);
    return 0;
}
