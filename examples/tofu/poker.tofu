// Deals every one of the 2,598,960 poker hands, and counts them by kind.
array held
array hands
int i, 0
while $i < 13
  arradd held, 0
  arradd hands, 0
  calcint i, $i + 1
endwhile

// Sets kind, from 0 for the weakest, by how many cards of each rank are held and by their suits.
function judge
  int pairs, 0
  // The last rank is the ace, which also starts the lowest straight.
  arrget held, run, 12
  int longest, 0
  int rank, 0
  while $rank < 13
    arrget held, n, $rank
    calcint pairs, ($n - 1) * $n / 2 + $pairs
    calcint run, $run + 1
    if $n == 0
      int run, 0
    endif
    if $run > $longest
      int longest, $run
    endif
    calcint rank, $rank + 1
  endwhile
  // Three of a kind is three pairs, a full house four, and four of a kind six.
  int kind, $pairs
  if $pairs == 4
    int kind, 6
  endif
  if $pairs == 6
    int kind, 7
  endif
  if $pairs == 0
    if $longest >= 5
      int kind, 4
    endif
    // The cards are dealt in order, so if the first and the last share a suit, all do.
    calcint suits, $e / 13 - ($a / 13)
    if $suits == 0
      calcint kind, $kind * 3 / 4 + 5
    endif
  endif
  arrget hands, n, $kind
  calcint n, $n + 1
  arreplace hands, $n, $kind
end

// Counts the hand of the cards a to e. A card is 13 times its suit, plus its rank.
function count
  int change, 1
  call hold
  call judge
  int change, -1
  call hold
end

function hold_one
  calcint rank, $card % 13
  arrget held, n, $rank
  calcint n, $n + $change
  arreplace held, $n, $rank
end

function hold
  int card, $a
  call hold_one
  int card, $b
  call hold_one
  int card, $c
  call hold_one
  int card, $d
  call hold_one
  int card, $e
  call hold_one
end

int a, 0
while $a < 52
  calcint b, $a + 1
  while $b < 52
    calcint c, $b + 1
    while $c < 52
      calcint d, $c + 1
      while $d < 52
        calcint e, $d + 1
        while $e < 52
          call count
          calcint e, $e + 1
        endwhile
        calcint d, $d + 1
      endwhile
      calcint c, $c + 1
    endwhile
    calcint b, $b + 1
  endwhile
  calcint a, $a + 1
endwhile

array names
arradd names, high card
arradd names, one pair
arradd names, two pairs
arradd names, three of a kind
arradd names, straight
arradd names, flush
arradd names, full house
arradd names, four of a kind
arradd names, straight flush
int kind, 0
for name in names
  arrget hands, n, $kind
  string column, $n
  // A string is ordered by its length, which makes padding easy.
  while $column < 8
    string column, " $column"
  endwhile
  print $column $name
  calcint kind, $kind + 1
endfor
