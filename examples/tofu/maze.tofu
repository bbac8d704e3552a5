// Digs a maze by a depth-first walk, then marks the way through it.
// Give a number to get another maze: quintet examples/tofu/maze.tofu 42
int seed, 2024
if $0 exists
  int seed, $0
endif
int width, 39
int height, 19
calcint start, $width + 1
calcint goal, ($height - 1) * $width - 2

array tiles
array came_from
int at, 0
calcint area, $width * $height
while $at < $area
  arradd tiles, ██
  arradd came_from, -1
  calcint at, $at + 1
endwhile

array steps
arradd steps, 1
arradd steps, -1
arradd steps, $width
arradd steps, -$width

// Sets choices to the steps from at that lead to a room which has not been dug.
function find_choices
  array choices
  for step in steps
    calcint room, 2 * $step + $at
    calcint column, (($at + $step) % $width + 1) % $width
    if $column > 1
      if $room > 0
        if $room < $area
          arrget tiles, tile, $room
          if $tile == ██
            arradd choices, $step
          endif
        endif
      endif
    endif
  endfor
  arrlen choices, count
end

function dig
  call find_choices
  while $count > 0
    calcint seed, (($seed * 1103515245 + 12345) % 2147483648 + 2147483648) % 2147483648
    calcint pick, $seed / 65536 % $count
    arrget choices, step, $pick
    calcint door, $at + $step
    calcint room, $door + $step
    arreplace tiles, "  ", $door
    arreplace tiles, "  ", $room
    arreplace came_from, $at, $room
    int at, $room
    call dig
    arrget came_from, at, $at
    call find_choices
  endwhile
end

int at, $start
arreplace tiles, "  ", $at
call dig

int at, $goal
int length, 0
while $at != $start
  arrget came_from, before, $at
  calcint door, ($at + $before) / 2
  arreplace tiles, "· ", $at
  arreplace tiles, "· ", $door
  calcint length, $length + 2
  int at, $before
endwhile
arreplace tiles, "S ", $start
arreplace tiles, "G ", $goal

string line,
for tile in tiles
  string line, $line$tile
  calcint at, $at + 1
  calcint column, ($at - $start) % $width
  if $column == 0
    print $line
    string line,
  endif
endfor
print The way from S to G is $length steps long.
