// Prints numbers in binary.
int n, 1
while $n < 600000
  string bits,
  int rest, $n
  while $rest > 0
    calcint bit, $rest % 2
    string bits, $bit$bits
    calcint rest, $rest / 2
  endwhile
  print $n is $bits
  calcint n, $n + 1
endwhile
