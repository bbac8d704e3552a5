/* The commonest classes of the string library. A script's locale is always "C", so they need not ask for it. */

static inline int is_between(int c, int first, int last) {
  return (unsigned)(c - first) <= (unsigned)(last - first);
}

static inline int is_letter(int c) { return is_between(c | 0x20, 'a', 'z'); }
static inline int is_letter_or_digit(int c) { return is_letter(c) || is_between(c, '0', '9'); }
static inline int is_blank(int c) { return c == ' ' || is_between(c, '\t', '\r'); }
static inline int to_lower(int c) { return is_between(c, 'A', 'Z') ? c | 0x20 : c; }
static inline int to_upper(int c) { return is_between(c, 'a', 'z') ? c & ~0x20 : c; }

#undef isalnum
#undef isalpha
#undef isdigit
#undef islower
#undef isspace
#undef isupper
#undef tolower
#undef toupper
#define isalnum is_letter_or_digit
#define isalpha is_letter
#define isdigit(c) is_between(c, '0', '9')
#define islower(c) is_between(c, 'a', 'z')
#define isspace is_blank
#define isupper(c) is_between(c, 'A', 'Z')
#define tolower to_lower
#define toupper to_upper
