/* Makes orders one by one, and totals them by product. Money is in cents. */
#include <stdio.h>

static volatile long long size = 4000000;

struct order {
    long long product, count, sizes[2], rebate;
};

int main(void) {
    const char *products[] = {"tea", "cake", "soup", "bread", "juice"};
    long long prices[] = {250, 375, 420, 110, 295}, totals[5] = {0}, seed = 1, orders = size;
    for (long long i = 0; i < orders; i++) {
        seed = seed * 48271 % 2147483647;
        struct order order = {seed % 5, seed % 7 + 1, {seed % 3, seed % 4}, 0};
        if (order.count > 5) order.rebate = 50;
        totals[order.product] += prices[order.product] * order.count + (order.sizes[0] + order.sizes[1]) * 100 - order.rebate;
    }
    for (int i = 0; i < 5; i++) printf("%s %lld\n", products[i], totals[i] / 100);
    return 0;
}
