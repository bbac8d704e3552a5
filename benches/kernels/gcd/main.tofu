// Over all pairs up to a limit: the sum of their gcds, the coprime pairs, and the digit sums of their lcms.
int limit, 3200
int gcd_total, 0
int coprime, 0
int digit_total, 0

// Leaves the greatest common divisor of a and b in a.
function gcd
  while $b != 0
    calcint rest, $a % $b
    int a, $b
    int b, $rest
  endwhile
end

// Adds the digits of n to digit_total.
function add_digits
  while $n > 0
    calcint digit_total, $n % 10 + $digit_total
    calcint n, $n / 10
  endwhile
end

int i, 1
while $i <= $limit
  int j, 1
  while $j <= $i
    int a, $i
    int b, $j
    call gcd
    calcint gcd_total, $gcd_total + $a
    if $a == 1
      calcint coprime, $coprime + 1
    endif
    calcint n, $i / $a * $j
    call add_digits
    calcint j, $j + 1
  endwhile
  calcint i, $i + 1
endwhile

print $gcd_total is the sum of the gcds
print $coprime pairs are coprime
print $digit_total is the sum of the lcms' digits
