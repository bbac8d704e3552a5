// Joins random pairs of 20000 members into groups, and counts the groups.
function find
  arrget parent, up, $x
  while $up != $x
    arrget parent, top, $up
    arreplace parent, $top, $x
    int x, $top
    arrget parent, up, $x
  endwhile
end
int seed, 1
int total, 0
int round, 0
while $round < 200
  array parent
  int i, 0
  while $i < 20000
    arradd parent, $i
    calcint i, $i + 1
  endwhile
  while $i > 0
    calcint seed, $seed * 48271 % 2147483647
    calcint x, $seed % 20000
    call find
    int first, $x
    calcint x, $seed / 20000 % 20000
    call find
    if $first != $x
      arreplace parent, $x, $first
      calcint total, $total + 1
    endif
    calcint i, $i - 1
  endwhile
  calcint round, $round + 1
endwhile
print $total
