// A symbol table in two parallel arrays: each request builds a key and searches for it from the start.
int requests, 800000
array sections
arradd sections, user
arradd sections, session
arradd sections, cart
arradd sections, item
array keys
array hits

function find
  int index, 0
  for candidate in keys
    if $candidate == $key
      return
    endif
    calcint index, $index + 1
  endfor
  arradd keys, $key
  arradd hits, 0
end

int seed, 1
int request, 0
while $request < $requests
  calcint seed, ($seed * 75 + 74) % 65537
  calcint k, $seed % 4
  arrget sections, section, $k
  calcint number, $seed % 151 * 7
  string key, app.$section:$number
  call find
  arrget hits, count, $index
  calcint count, $count + 1
  arreplace hits, $count, $index
  calcint request, $request + 1
endwhile

int checksum, 0
for count in hits
  calcint checksum, ($checksum * 31 + $count) % 1000003
endfor
arrlen keys, length
print $length keys, the last $key checksum $checksum
