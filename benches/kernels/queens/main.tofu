// Counts the ways to put n queens on an n by n board, by backtracking.
int n, 13

array columns
array rising
array falling
array chosen
calcint diagonals, 2 * $n
int i, 0
while $i < $diagonals
  arradd columns, 0
  arradd rising, 0
  arradd falling, 0
  arradd chosen, 0
  calcint i, $i + 1
endwhile

// Sets free to whether no queen attacks the square at row and column.
function check
  int free, 0
  arrget columns, taken, $column
  if $taken == 1
    return
  endif
  calcint up, $row + $column
  arrget rising, taken, $up
  if $taken == 1
    return
  endif
  calcint down, $row - $column + $n
  arrget falling, taken, $down
  calcint free, 1 - $taken
end

// Sets the three lines through that square to state.
function mark
  calcint up, $row + $column
  calcint down, $row - $column + $n
  arreplace columns, $state, $column
  arreplace rising, $state, $up
  arreplace falling, $state, $down
end

function place
  if $row == $n
    calcint solutions, $solutions + 1
    return
  endif
  int column, 0
  while $column < $n
    call check
    if $free == 1
      calcint placed, $placed + 1
      int state, 1
      call mark
      arreplace chosen, $column, $row
      calcint row, $row + 1
      call place
      calcint row, $row - 1
      arrget chosen, column, $row
      int state, 0
      call mark
    endif
    calcint column, $column + 1
  endwhile
end

int solutions, 0
int placed, 0
int row, 0
call place
print $solutions solutions
print $placed queens were placed
