// Filters a long signal: a three-point stencil, a prefix sum, a window sum and a dot product in each pass.
int passes, 750
int n, 100000
calcint last, $n - 1
array signal
array weights
array smooth
array prefix
int i, 0
while $i < $n
  calcint value, $i * 7919 % 1009
  arradd signal, $value
  calcint value, $i % 13
  arradd weights, $value
  arradd smooth, 0
  arradd prefix, 0
  calcint i, $i + 1
endwhile

int checksum, 0
int pass, 0
while $pass < $passes
  int i, 1
  while $i < $last
    calcint before, $i - 1
    calcint after, $i + 1
    arrget signal, a, $before
    arrget signal, b, $i
    arrget signal, c, $after
    calcint value, 2 * $b + $a + $c
    arreplace smooth, $value, $i
    calcint i, $i + 1
  endwhile
  int sum, 0
  int i, 0
  for value in smooth
    calcint sum, $sum + $value
    arreplace prefix, $sum, $i
    calcint i, $i + 1
  endfor
  int i, 8
  while $i < $n
    calcint before, $i - 8
    arrget prefix, a, $i
    arrget prefix, b, $before
    calcint value, $a - $b
    arreplace smooth, $value, $i
    calcint i, $i + 1
  endwhile
  arreplace smooth, 0, $last
  int dot, 0
  int i, 0
  while $i < $n
    arrget smooth, a, $i
    arrget weights, b, $i
    calcint dot, $a * $b + $dot
    calcint i, $i + 1
  endwhile
  calcint checksum, ($checksum * 31 + $dot) % 1000003
  calcint i, $checksum % $n
  calcint value, $checksum % 1009
  arreplace signal, $value, $i
  calcint pass, $pass + 1
endwhile
print "checksum" $checksum
