/* The work on tables that runs no Lua code and no collection. What would need either is declined. */

/* What an access met: Rust's `Routes`. */
enum { OWN = 1, EMPTY = 2, INHERITED = 4, WINDING = 8, PAST_LIMIT = 16, INSERTED = 32 };

/* A longer chain of `__index` tables is left to Lua. */
#define MAX_INHERITANCE 8
/* A table near this size could overflow, which is an error. */
#define MAX_LOG_SIZE 27

static inline const TValue *find(Table *t, Words key, int *routes) {
  if (key.tag == INT) {
    if (l_castS2U(key.payload) - 1u < t->alimit)
      return &t->array[key.payload - 1];
    *routes |= PAST_LIMIT;
    return luaH_getint(t, key.payload);
  }
  if (key.tag == STRING && ((TString *)key.payload)->tt == LUA_VSHRSTR)
    return luaH_getshortstr(t, (TString *)key.payload);
  *routes |= WINDING;
  TValue other = value_of(NULL, key);
  return luaH_get(t, &other);
}

/* For compiled code. */
const TValue *quintet_find_index(Table *t, lua_Integer index) {
  return luaH_getint(t, index);
}

Words quintet_raw_get(Table *t, Words key, int *routes) {
  const TValue *slot = find(t, key, routes);
  *routes |= isempty(slot) ? EMPTY : OWN;
  return words_of(slot);
}

static Words inherit(lua_State *L, Table *metatable, Words key, int *routes) {
  for (int depth = 0; depth < MAX_INHERITANCE; depth++) {
    const TValue *parent = fasttm(L, metatable, TM_INDEX);
    if (parent != NULL && !ttistable(parent))
      break;
    const TValue *slot = parent == NULL ? &absentkey : find(hvalue(parent), key, routes);
    if (parent == NULL || !isempty(slot)) {
      *routes |= parent != NULL && depth == 0 ? INHERITED : WINDING;
      return words_of(slot);
    }
    metatable = hvalue(parent)->metatable;
  }
  return declined;
}

Words quintet_get(lua_State *L, int *routes, Words object, Words key) {
  if (object.tag == TABLE) {
    Table *t = (Table *)object.payload;
    const TValue *slot = find(t, key, routes);
    if (isempty(slot) && t->metatable != NULL)
      return inherit(L, t->metatable, key, routes);
    *routes |= isempty(slot) ? EMPTY : OWN;
    return words_of(slot);
  }
  Table *of_strings = G(L)->mt[LUA_TSTRING];
  int has_methods = object.tag == STRING && fasttm(L, of_strings, TM_INDEX) != NULL;
  return has_methods ? inherit(L, of_strings, key, routes) : declined;
}

typedef struct Insertion {
  Table *table;
  TValue key, value;
} Insertion;

/* Whether the array has just so many items, with no hole and no room. */
static int is_full(const Table *t, lua_Integer len) {
  if (len != luaH_realasize(t))
    return 0;
  while (len > 0 && !isempty(&t->array[len - 1]))
    len--;
  return len == 0;
}

static void insert_key(lua_State *L, void *data) {
  Insertion *insertion = data;
  Table *t = insertion->table;
  lua_Integer index = ttisinteger(&insertion->key) ? ivalue(&insertion->key) : 0;
  if (index > 0 && isdummy(t) && !ttisnil(&insertion->value) && is_full(t, index - 1)) {
    /* A plain list gets the size that Lua's count of its keys would come to. */
    luaH_resize(L, t, 1u << luaO_ceillog2(index), 0);
    setobj2t(L, &t->array[index - 1], &insertion->value);
  } else
    luaH_newkey(L, t, &insertion->key, &insertion->value);
}

static int insert(lua_State *L, Table *t, Words key, Words value) {
  Insertion insertion = {t, value_of(L, key), value_of(L, value)};
  int is_bad_key = key.tag == NIL || (key.tag == FLOAT && luai_numisnan(fltvalue(&insertion.key)));
  int is_huge = t->lsizenode >= MAX_LOG_SIZE || t->alimit >> MAX_LOG_SIZE != 0;
  if (is_bad_key || is_huge || !without_collecting(L, insert_key, &insertion))
    return 0;
  invalidateTMcache(t);
  luaC_barrierback(L, obj2gco(t), &insertion.value);
  return 1;
}

/* Gives its routes, or 0 if it is declined. If `raw`, metamethods do not count. */
static inline int set(lua_State *L, Table *t, Words key, Words value, int raw) {
  int routes = 0;
  TValue *slot = (TValue *)find(t, key, &routes);
  if (!isempty(slot))
    routes |= OWN;
  else if (!raw && fasttm(L, t->metatable, TM_NEWINDEX) != NULL)
    return 0;
  else if (isabstkey(slot))
    return insert(L, t, key, value) ? routes | INSERTED : 0;
  else {
    routes |= raw || t->metatable == NULL ? EMPTY : INSERTED;
    invalidateTMcache(t);
  }
  put(L, slot, value);
  luaC_barrierback(L, obj2gco(t), slot);
  return routes;
}

int quintet_set(lua_State *L, Table *t, Words key, Words value) {
  return set(L, t, key, value, 0);
}

int quintet_raw_set(lua_State *L, Table *t, Words key, Words value) {
  return set(L, t, key, value, 1);
}

lua_Integer quintet_raw_length(Table *t) {
  return luaH_getn(t);
}

Table *quintet_metatable(const Table *t) {
  return t->metatable;
}

/* Whether the table's metatable has `__len` or `__eq`. */
int quintet_has_own_length(lua_State *L, Table *t) {
  return fasttm(L, t->metatable, TM_LEN) != NULL;
}

int quintet_has_own_equality(lua_State *L, Table *t) {
  return fasttm(L, t->metatable, TM_EQ) != NULL;
}

/* Where the metatable of all strings is kept, and the string `__index`. */
Table *const *quintet_string_metatable(lua_State *L) {
  return &G(L)->mt[LUA_TSTRING];
}

TString *quintet_index_event(lua_State *L) {
  return G(L)->tmname[TM_INDEX];
}

const TValue *quintet_absent_slot(void) {
  return &absentkey;
}

/* For a table that has no metatable yet, and a metatable that asks for no finalizer. Gives whether these were such. */
int quintet_set_first_metatable(lua_State *L, Table *t, Table *metatable) {
  if (t->metatable != NULL || fasttm(L, metatable, TM_GC) != NULL)
    return 0;
  t->metatable = metatable;
  luaC_objbarrier(L, t, metatable);
  return 1;
}

typedef struct NewTable {
  unsigned items, fields;
  const Table *template;
  Table *made;
} NewTable;

/* With a template's keys already in their places, the constructor only has to fill in the values. */
static void copy_keys(lua_State *L, Table *t, const Table *template) {
  int count = sizenode(template);
  t->node = luaM_newvector(L, count, Node);
  memcpy(t->node, template->node, count * sizeof(Node));
  t->lsizenode = template->lsizenode;
  t->lastfree = t->node + (template->lastfree - template->node);
  for (int index = 0; index < count; index++)
    setempty(gval(gnode(t, index)));
}

static void make_table(lua_State *L, void *data) {
  NewTable *table = data;
  Table *t = luaH_new(L);
  if (table->items > 0 || table->fields > 0)
    luaH_resize(L, t, table->items, table->fields);
  if (table->template != NULL)
    copy_keys(L, t, table->template);
  table->made = t;
}

/* With a template, which must have a hash part, `fields` is 0. Gives null if there is no room. */
Table *quintet_new_table(lua_State *L, unsigned items, unsigned fields, const Table *template) {
  NewTable table = {items, fields, template, NULL};
  without_collecting(L, make_table, &table);
  return table.made;
}

static void grow_array(lua_State *L, void *data) {
  NewTable *table = data;
  luaH_resizearray(L, table->made, table->items);
}

/* A constructor's items, which go after the first `before`. Gives whether there was room. */
int quintet_set_list(lua_State *L, Table *t, unsigned before, const Words *items, size_t count) {
  NewTable grown = {before + count, 0, NULL, t};
  if (grown.items > luaH_realasize(t) && !without_collecting(L, grow_array, &grown))
    return 0;
  for (size_t index = 0; index < count; index++) {
    put(L, &t->array[before + index], items[index]);
    luaC_barrierback(L, obj2gco(t), &t->array[before + index]);
  }
  return 1;
}

/*
** Positions count from 1 through the array and then the nodes, which is the order of `next`. If there is a value after
** `position`, this gives 1 and writes the first one's position, key and value.
*/
int quintet_next_entry(const Table *t, lua_Integer position, Words entry[3]) {
  lua_Integer items = luaH_realasize(t);
  for (; position < items; position++)
    if (!isempty(&t->array[position])) {
      entry[0] = entry[1] = (Words){INT, position + 1};
      entry[2] = words_of(&t->array[position]);
      return 1;
    }
  for (; position < items + sizenode(t); position++) {
    const Node *node = gnode(t, position - items);
    if (!isempty(gval(node))) {
      TValue key;
      getnodekey(cast(lua_State *, NULL), &key, node);
      entry[0] = (Words){INT, position + 1};
      entry[1] = words_of(&key);
      entry[2] = words_of(gval(node));
      return 1;
    }
  }
  return 0;
}

/*
** `table.insert` and `table.remove` with a position, for a table with no metatable whose items are all in its array.
** Moving values within one table needs no barrier. Any other case is declined.
*/
int quintet_insert_at(lua_State *L, Table *t, lua_Integer position, Words value) {
  lua_Integer end = luaH_getn(t) + 1;
  if (t->metatable != NULL || position < 1 || position > end || (end > luaH_realasize(t) && !is_full(t, end - 1)))
    return 0;
  /* A look-up moves the array's limit, on which the length of a table with holes depends. These two are Lua's. */
  Words last = position == end ? value : words_of(luaH_getint(t, end - 1));
  int is_stored = quintet_raw_set(L, t, (Words){INT, end}, last) != 0;
  if (!is_stored || position == end)
    return is_stored;
  memmove(&t->array[position], &t->array[position - 1], (end - 1 - position) * sizeof(TValue));
  put(L, &t->array[position - 1], value);
  luaC_barrierback(L, obj2gco(t), &t->array[position - 1]);
  return 1;
}

/* Without a position it removes the last item. */
Words quintet_remove_at(Table *t, const lua_Integer *given) {
  lua_Integer len = luaH_getn(t), position = given != NULL ? *given : len;
  if (t->metatable != NULL || position < 1 || position > len || len > luaH_realasize(t))
    return declined;
  luaH_getint(t, len);
  Words removed = words_of(&t->array[position - 1]);
  memmove(&t->array[position - 1], &t->array[position], (len - position) * sizeof(TValue));
  setnilvalue(&t->array[len - 1]);
  return removed;
}
