/* Scans a text for names, numbers and signs, and sums the numbers. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static volatile long long size = 40000;
static long long names, signs, sum;

static bool is_letter(int code) { return code >= 97 && code <= 122; }

static void scan(const char *text, size_t length) {
    long long number = 0;
    bool in_name = false;
    for (size_t at = 0; at < length; at++) {
        int code = text[at];
        if (code >= 48 && code <= 57) {
            number = number * 10 + code - 48;
        } else {
            sum += number;
            number = 0;
            bool letter = is_letter(code);
            if (letter && !in_name) names++;
            in_name = letter;
            if (!letter && code != 32) signs++;
        }
    }
}

int main(void) {
    const char *line = "let total = (price * 12) + 345; if total > 9000 then pay(total) ";
    size_t width = strlen(line), length = width * size;
    char *text = malloc(length);
    for (size_t at = 0; at < length; at += width) memcpy(text + at, line, width);
    for (int pass = 0; pass < 20; pass++) scan(text, length);
    printf("%lld names, %lld signs, sum %lld\n", names, signs, sum);
    return 0;
}
