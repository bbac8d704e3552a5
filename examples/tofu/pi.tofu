// The first decimals of pi, by Rabinowitz and Wagon's spigot, five at a time.
int decimals, 500
int base, 100000

// Pi in a mixed radix is 2, 2, 2, …, and 17 of those places give five decimals.
calcint places, ($decimals / 5 + 2) * 17
array remainders
int i, 0
while $i <= $places
  arradd remainders, 2
  calcint i, $i + 1
endwhile

// Multiplies the number by base, and takes its whole part out into carry.
function shift
  int carry, 0
  int i, $places
  while $i > 0
    arrget remainders, rest, $i
    calcint rest, $rest * $base + $carry
    calcint carry, $rest / (2 * $i + 1) * $i
    calcint rest, $rest % (2 * $i + 1)
    arreplace remainders, $rest, $i
    calcint i, $i - 1
  endwhile
  arrget remainders, rest, 0
  calcint carry, $rest * $base + $carry
  arreplace remainders, 0, 0
end

// A group is held back until the next one shows whether it carries.
call shift
calcint whole, $carry / $base
calcint held, $carry % $base
print $whole.
string line,
int done, 0
while $done < $decimals
  call shift
  calcint group, $carry / $base + $held
  calcint held, $carry % $base
  // A string is ordered by its length, which makes padding easy.
  string digits, $group
  while $digits < 5
    string digits, 0$digits
  endwhile
  string line, $line $digits
  calcint done, $done + 5
  calcint column, $done % 50
  if $column == 0
    print $line
    string line,
  endif
endwhile
