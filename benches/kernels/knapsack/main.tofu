// The most value that fits a knapsack, by dynamic programming over its weights.
int capacity, 20000
array best
int w, 0
while $w <= $capacity
  arradd best, 0
  calcint w, $w + 1
endwhile

int item, 1
while $item <= 6000
  calcint weight, $item * 37 % 211 + 20
  calcint value, $item * 91 % 503 + 1
  int w, $capacity
  while $w >= $weight
    calcint rest, $w - $weight
    arrget best, with, $rest
    calcint with, $with + $value
    arrget best, without, $w
    if $with > $without
      arreplace best, $with, $w
    endif
    calcint w, $w - 1
  endwhile
  calcint item, $item + 1
endwhile

arrget best, most, $capacity
print $most
