/* Raises each number to its own power modulo a prime, then adds up and reverses the digits of the result. */
#include <stdio.h>

static volatile long long size = 1600000;

int main(void) {
    const long long modulus = 9999991;
    long long limit = size, total = 0, palindromes = 0;
    for (long long n = 1; n <= limit; n++) {
        long long power = 1, base = n;
        for (long long exponent = n; exponent != 0; exponent /= 2) {
            if (exponent % 2 == 1) power = power * base % modulus;
            base = base * base % modulus;
        }

        long long reversed = 0;
        for (long long rest = power; rest != 0; rest /= 10) {
            long long digit = rest % 10;
            total += digit;
            reversed = reversed * 10 + digit;
        }
        if (reversed == power) palindromes++;
    }
    printf("%lld is the sum of all digits\n%lld palindromes\n", total, palindromes);
    return 0;
}
