// Masses on springs, with vectors as records that helper functions return.
#include <stdio.h>

typedef struct { long x, y; } Vector;

static long percent_of(long n, long percent) { return (n * percent - (n < 0 ? 99 : 0)) / 100; }
static Vector plus(Vector a, Vector b) { return (Vector){a.x + b.x, a.y + b.y}; }
static Vector minus(Vector a, Vector b) { return (Vector){a.x - b.x, a.y - b.y}; }
static Vector scale(Vector v, long percent) { return (Vector){percent_of(v.x, percent), percent_of(v.y, percent)}; }

int main(void) {
  struct { Vector at, speed; } masses[40] = {0};
  for (long i = 0; i < 40; i++) masses[i].at = (Vector){i * 311 % 1000, i * 173 % 1000};
  for (long step = 0; step < 250000; step++) {
    Vector anchor = {step % 1000, step * 7 % 1000};
    for (int i = 0; i < 40; i++) {
      masses[i].speed = plus(scale(masses[i].speed, 90), scale(minus(anchor, masses[i].at), 10));
      masses[i].at = plus(masses[i].at, masses[i].speed);
    }
  }
  long sum = 0;
  for (int i = 0; i < 40; i++) sum += masses[i].at.x * i + masses[i].at.y;
  printf("%ld\n", sum);
}
