// Conway's Game of Life on a torus, from a pseudo-random soup.
int generations, 7000
int width, 96
int height, 64
calcint area, $width * $height

array cells
array next
int seed, 1
int i, 0
while $i < $area
  calcint seed, $seed * 48271 % 2147483647
  calcint cell, $seed % 3 / 2
  arradd cells, $cell
  arradd next, 0
  calcint i, $i + 1
endwhile

// Adds the three cells around x in one row to neighbours.
function count_row
  calcint at, $row + $left
  arrget cells, a, $at
  calcint at, $row + $x
  arrget cells, b, $at
  calcint at, $row + $right
  arrget cells, c, $at
  calcint neighbours, $neighbours + $a + $b + $c
end

function step
  int y, 0
  while $y < $height
    calcint above, ($y + $height - 1) % $height * $width
    calcint here, $y * $width
    calcint below, ($y + 1) % $height * $width
    int x, 0
    while $x < $width
      calcint left, ($x + $width - 1) % $width
      calcint right, ($x + 1) % $width
      int neighbours, 0
      int row, $above
      call count_row
      int row, $here
      call count_row
      int row, $below
      call count_row
      calcint at, $here + $x
      arrget cells, alive, $at
      calcint neighbours, $neighbours - $alive
      if $neighbours != 2
        int alive, 0
      endif
      if $neighbours == 3
        int alive, 1
      endif
      arreplace next, $alive, $at
      calcint x, $x + 1
    endwhile
    calcint y, $y + 1
  endwhile
end

int total, 0
int generation, 0
while $generation < $generations
  call step
  int population, 0
  int i, 0
  for cell in next
    arreplace cells, $cell, $i
    calcint population, $population + $cell
    calcint i, $i + 1
  endfor
  calcint total, $total + $population
  calcint generation, $generation + 1
endwhile

print $population cells are alive at the end
print $total were alive in all
