/* Counts the numbers whose repeated sum of squared digits comes to 1. */
#include <stdio.h>

static volatile long long size = 1500000;

int main(void) {
    long long last = size, count = 0;
    for (long long i = 1; i <= last; i++) {
        long long n = i;
        do {
            long long sum = 0;
            for (; n > 0; n /= 10) sum += (n % 10) * (n % 10);
            n = sum;
        } while (n != 1 && n != 4);
        count += n == 1;
    }
    printf("%lld\n", count);
    return 0;
}
