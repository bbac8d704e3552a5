/* Scans a text again and again: counts its words and marks, adds up its numbers, and hashes its letters. */
#include <stdio.h>

static volatile long long size = 400000;
static const char *volatile text =
    "In 1854 the ferry made 27 trips a week, and took 3 carts or 40 sheep on each. By 1901 it made 112; the fare (once 2 pence) was 15, and nobody minded much.";

int main(void) {
    long long passes = size, words = 0, marks = 0, sum = 0, hash = 0;
    for (long long pass = 0; pass < passes; pass++) {
        const char *at = text;
        while (*at) {
            if (*at >= 'A') {
                words++;
                for (; *at >= 'A'; at++) hash = (hash * 31 + *at) % 1000003;
            } else if (*at >= '0' && *at <= '9') {
                long long value = 0;
                for (; *at >= '0' && *at <= '9'; at++) value = value * 10 + *at - '0';
                sum += value;
            } else {
                if (*at != ' ') marks++;
                at++;
            }
        }
    }
    printf("%lld words\n%lld marks\n%lld is the sum\n%lld is the hash\n", words, marks, sum, hash);
    return 0;
}
