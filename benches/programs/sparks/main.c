// A fountain of sparks. Each frame keeps those that live on.
#include <stdio.h>
#include <stdlib.h>

typedef struct { long x, y, vx, vy, colour; } Spark;

int main(void) {
  static Spark sparks[1024];
  long count = 0, seed = 1, landed = 0;
  for (int frame = 0; frame < 30000; frame++) {
    long kept = 0;
    for (long i = 0; i < count; i++) {
      Spark spark = sparks[i];
      if (spark.y + spark.vy >= 0) sparks[kept++] = (Spark){spark.x + spark.vx, spark.y + spark.vy, spark.vx, spark.vy - 1, spark.colour};
      else if (spark.colour == 0) landed += labs(spark.x);
    }
    for (int i = 0; i < 8; i++) {
      seed = seed * 16807 % 2147483647;
      sparks[kept++] = (Spark){0, 0, seed % 9 - 4, 10 + seed % 31, seed % 3};
    }
    count = kept;
  }
  printf("%ld %ld\n", count, landed);
}
