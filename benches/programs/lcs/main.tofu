// The longest common subsequence of pairs of DNA strands, by the full table and a walk back.
int pairs, 60
int n, 800
calcint width, $n + 1
int seed, 1
array bases
arradd bases, A
arradd bases, C
arradd bases, G
arradd bases, T

function draw
  calcint seed, $seed * 16807 % 2147483647
  calcint k, $seed % 4
  arrget bases, base, $k
end

function fill
  array table
  int j, 0
  while $j <= $n
    arradd table, 0
    calcint j, $j + 1
  endwhile
  int above, 0
  for x in a
    arradd table, 0
    int cell, 0
    for y in b
      arrget table, diagonal, $above
      calcint above, $above + 1
      if $x == $y
        calcint cell, $diagonal + 1
      endif
      if $x != $y
        arrget table, up, $above
        if $up >= $cell
          int cell, $up
        endif
      endif
      arradd table, $cell
    endfor
    calcint above, $above + 1
  endfor
end

function retreat
  calcint k, $i - 1
  arrget a, x, $k
  calcint k, $j - 1
  arrget b, y, $k
  if $x == $y
    calcint checksum, ($checksum * 31 + $i) % 1000003
    calcint i, $i - 1
    calcint j, $j - 1
    return
  endif
  calcint k, ($i - 1) * $width + $j
  arrget table, up, $k
  calcint k, $i * $width + $j - 1
  arrget table, left, $k
  if $up >= $left
    calcint i, $i - 1
    return
  endif
  calcint j, $j - 1
end

int pair, 0
while $pair < $pairs
  array a
  array b
  int i, 0
  while $i < $n
    call draw
    arradd a, $base
    call draw
    arradd b, $base
    calcint i, $i + 1
  endwhile
  call fill
  int i, $n
  int j, $n
  int checksum, 0
  while $i > 0
    if $j == 0
      break
    endif
    call retreat
  endwhile
  print $cell $checksum
  calcint pair, $pair + 1
endwhile
