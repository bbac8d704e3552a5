/* Over all pairs up to a limit: the sum of their gcds, the coprime pairs, and the digit sums of their lcms. */
#include <stdio.h>

static volatile long long size = 3200;

static long long gcd(long long a, long long b) {
    while (b != 0) {
        long long rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

static long long digit_sum(long long n) {
    long long sum = 0;
    for (; n > 0; n /= 10) sum += n % 10;
    return sum;
}

int main(void) {
    long long limit = size, gcd_total = 0, coprime = 0, digit_total = 0;
    for (long long i = 1; i <= limit; i++) {
        for (long long j = 1; j <= i; j++) {
            long long divisor = gcd(i, j);
            gcd_total += divisor;
            if (divisor == 1) coprime++;
            digit_total += digit_sum(i / divisor * j);
        }
    }
    printf("%lld is the sum of the gcds\n%lld pairs are coprime\n", gcd_total, coprime);
    printf("%lld is the sum of the lcms' digits\n", digit_total);
    return 0;
}
