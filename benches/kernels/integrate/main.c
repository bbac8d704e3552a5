#include <stdio.h>
static double area(double width, double low, double high, int depth) {
  double middle = (low + high) / 2;
  if (depth <= 0) return 1 / (1 + width * middle * middle) * (high - low);
  return area(width, low, middle, depth - 1) + area(width, middle, high, depth - 1);
}
int main(void) {
  double sum = 0;
  for (int i = 1; i <= 4000; i++) sum += area(i / 100.0, 0, 2, 12);
  printf("%ld\n", (long)(sum * 1000));
}
