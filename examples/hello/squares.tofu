int sum, 0
int n, 1
while $n <= 100
  calcint sum, $n * $n + $sum
  calcint n, $n + 1
endwhile
print $sum
