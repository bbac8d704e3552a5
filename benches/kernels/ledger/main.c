/* Transfers between bank accounts, which are found by their numbers, with fees added up by city. Every amount is a
   count of hundredths. */
#include <stdio.h>
#include <string.h>

enum { ACCOUNTS = 500, CITIES = 7, SLOTS = 2048 };

static volatile long long size = 9000000;
static const char *const cities[CITIES] = {"Bergen", "Cork", "Ghent", "Lyon", "Porto", "Turku", "Graz"};
static char numbers[ACCOUNTS][8];
static long long fees[CITIES];

static struct account {
    const char *number;
    long long city, balance, sent;
} accounts[SLOTS];

/* The account with this number, or the free slot for it. */
static struct account *find(const char *number) {
    unsigned hash = 0;
    for (const char *digit = number; *digit; digit++) hash = hash * 31 + *digit;
    while (accounts[hash % SLOTS].number && strcmp(accounts[hash % SLOTS].number, number) != 0) hash++;
    return &accounts[hash % SLOTS];
}

/* Prints a count of hundredths with no trailing zeros. */
static void show(long long amount, const char *label) {
    if (amount % 100 == 0) printf("%lld %s\n", amount / 100, label);
    else if (amount % 10 == 0) printf("%lld.%lld %s\n", amount / 100, amount % 100 / 10, label);
    else printf("%lld.%02lld %s\n", amount / 100, amount % 100, label);
}

int main(void) {
    long long transfers = size, seed = 1, refused = 0;
    for (int i = 0; i < ACCOUNTS; i++) {
        snprintf(numbers[i], sizeof numbers[i], "%d", 700001 + i * 37);
        *find(numbers[i]) = (struct account){numbers[i], i % CITIES, 25000 + i * 175, 0};
    }

    for (long long transfer = 0; transfer < transfers; transfer++) {
        seed = seed * 48271 % 2147483647;
        struct account *from = find(numbers[seed % 500]), *to = find(numbers[seed / 500 % 500]);
        long long amount = seed % 19997 + 1, fee = amount * 2 / 100;
        if (from->balance < amount + fee) {
            refused++;
            from->balance += 1250;
        } else {
            from->balance -= amount + fee;
            from->sent++;
            to->balance += amount;
            fees[from->city] += fee;
        }
    }

    long long held = 0, busiest = 0;
    for (int i = 0; i < ACCOUNTS; i++) {
        const struct account *account = find(numbers[i]);
        held += account->balance;
        if (account->sent > busiest) busiest = account->sent;
    }
    for (int i = 0; i < CITIES; i++) show(fees[i], cities[i]);
    show(held, "held");
    printf("%lld refused\n%lld sent by the busiest\n", refused, busiest);
    return 0;
}
