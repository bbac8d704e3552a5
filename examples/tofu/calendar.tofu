// A month's calendar: quintet examples/tofu/calendar.tofu 1969 7
int year, 2028
int month, 2
if $1 exists
  int year, $0
  int month, $1
endif

array names
arradd names, January
arradd names, February
arradd names, March
arradd names, April
arradd names, May
arradd names, June
arradd names, July
arradd names, August
arradd names, September
arradd names, October
arradd names, November
arradd names, December

// Sets days to the number of the first day of month m. Years begin in March here, so a leap day comes last.
function day_number
  calcint y, $year - ((14 - $m) / 12)
  calcint m, ($m + 9) % 12
  calcint days, 365 * $y + ($y / 4) - ($y / 100) + ($y / 400) + ((153 * $m + 2) / 5)
end

int m, $month
call day_number
int first, $days
calcint m, $month + 1
call day_number
calcint length, $days - $first

calcint index, $month - 1
arrget names, name, $index
print " $name $year"
print " Mo Tu We Th Fr Sa Su"

string week,
calcint day, 1 - (($first + 2) % 7)
while $day <= $length
  string cell,
  if $day > 0
    string cell, $day
  endif
  // A string is ordered by its length.
  while $cell < 3
    string cell, " $cell"
  endwhile
  string week, $week$cell
  if $week >= 21
    print $week
    string week,
  endif
  calcint day, $day + 1
endwhile
if $week != ""
  print $week
endif
