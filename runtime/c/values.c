/* Lua's values as the engine has them, and the layout that compiled code relies on. */

/* Rust's `Tag`, which a test compares with these. */
enum { DECLINED, NIL, BOOL, INT, FLOAT, STRING = 6, TABLE, FUNCTION, OBJECT, BUILTIN };

/* A `Value` that owns nothing. */
typedef struct Words {
  int64_t tag;
  int64_t payload;
} Words;

static const Words declined = {DECLINED, 0};

/* In the order of Rust's `Layout`. All sizes and offsets are in bytes. */
const struct {
  size_t value_size, value_payload, value_type;
  size_t object_type, object_marks;
  size_t string_short_len, string_long_len, string_hash, string_bytes;
  size_t table_flags, table_log_nodes, table_limit, table_array, table_nodes, table_metatable;
  size_t node_size, node_key, node_key_type, node_next;
  size_t closure_prototype, closure_upvalues, prototype_translation, prototype_only_closure, upvalue_place;
  uint8_t nil, false_, true_, integer, float_, short_string, table, function, builtin;
  uint8_t basic_type_mask, collectable_bit, black_bit, white_bits, absent_metamethod_bits, long_string_mark;
  /* The tag for each of Lua's type bytes. Light userdata, which no script can get, counts as nil. */
  uint8_t tags[128];
} quintet_layout = {
  sizeof(TValue), offsetof(TValue, value_), offsetof(TValue, tt_),
  offsetof(GCObject, tt), offsetof(GCObject, marked),
  offsetof(TString, shrlen), offsetof(TString, u.lnglen), offsetof(TString, hash), offsetof(TString, contents),
  offsetof(Table, flags), offsetof(Table, lsizenode), offsetof(Table, alimit), offsetof(Table, array),
  offsetof(Table, node), offsetof(Table, metatable),
  sizeof(Node), offsetof(Node, u.key_val), offsetof(Node, u.key_tt), offsetof(Node, u.next),
  offsetof(LClosure, p), offsetof(LClosure, upvals), offsetof(Proto, translation), offsetof(Proto, only_closure),
  offsetof(UpVal, v.p),
  LUA_VNIL, LUA_VFALSE, LUA_VTRUE, LUA_VNUMINT, LUA_VNUMFLT, ctb(LUA_VSHRSTR), ctb(LUA_VTABLE), ctb(LUA_VLCL), LUA_VLCF,
  novariant(0xFF), BIT_ISCOLLECTABLE, bitmask(BLACKBIT), WHITEBITS, maskflags, 0xFF,
  {
    [LUA_VNIL] = NIL, [LUA_VEMPTY] = NIL, [LUA_VABSTKEY] = NIL, [LUA_VLIGHTUSERDATA] = NIL,
    [LUA_VFALSE] = BOOL, [LUA_VTRUE] = BOOL, [LUA_VNUMINT] = INT, [LUA_VNUMFLT] = FLOAT,
    [ctb(LUA_VSHRSTR)] = STRING, [ctb(LUA_VLNGSTR)] = STRING, [ctb(LUA_VTABLE)] = TABLE, [ctb(LUA_VLCL)] = FUNCTION,
    [ctb(LUA_VCCL)] = OBJECT, [ctb(LUA_VUSERDATA)] = OBJECT, [ctb(LUA_VTHREAD)] = OBJECT, [LUA_VLCF] = BUILTIN,
  },
};

_Static_assert(sizeof(Value) == sizeof(int64_t) && sizeof(void *) == sizeof(int64_t), "a payload is one word");

static inline Words words_of(const TValue *value) {
  int tag = quintet_layout.tags[rawtt(value)];
  return (Words){tag, tag > BOOL ? val_(value).i : ttistrue(value)};
}

/* It writes only a value's own two fields, since a table's node keeps its key in the rest. */
static inline void put(lua_State *L, TValue *slot, Words words) {
  val_(slot).i = words.payload;
  switch (words.tag) {
    case INT: settt_(slot, LUA_VNUMINT); break;
    case FLOAT: settt_(slot, LUA_VNUMFLT); break;
    case BOOL: settt_(slot, words.payload ? LUA_VTRUE : LUA_VFALSE); break;
    case BUILTIN: settt_(slot, LUA_VLCF); break;
    case STRING: case TABLE: case FUNCTION: case OBJECT: settt_(slot, ctb(val_(slot).gc->tt)); break;
    default: settt_(slot, LUA_VNIL); break;
  }
  checkliveness(L, slot);
}

static inline TValue value_of(lua_State *L, Words words) {
  TValue value;
  put(L, &value, words);
  return value;
}

/* These two work on the top of the C API's stack. */
void quintet_push(lua_State *L, Words words) {
  put(L, s2v(L->top.p), words);
  api_incr_top(L);
}

Words quintet_pop(lua_State *L) {
  return words_of(s2v(--L->top.p));
}

typedef struct Bytes {
  const char *start;
  size_t len;
} Bytes;

Bytes quintet_string_bytes(const TString *string) {
  return (Bytes){getstr(string), tsslen(string)};
}

/*
** Runs work that allocates, with no collection, since compiled code may hold objects that the collector cannot see.
** Gives whether there was room. The work raises no other error.
*/
static int without_collecting(lua_State *L, Pfunc work, void *data) {
  G(L)->gcstopem = 1;
  int status = luaD_rawrunprotected(L, work, data);
  G(L)->gcstopem = 0;
  return status == LUA_OK;
}

typedef struct NewString {
  Bytes bytes;
  TString *made;
} NewString;

static void make_string(lua_State *L, void *data) {
  NewString *string = data;
  string->made = luaS_newlstr(L, string->bytes.start, string->bytes.len);
}

/* Null if there is no room. */
TString *quintet_new_string(lua_State *L, const char *start, size_t len) {
  NewString string = {{start, len}, NULL};
  without_collecting(L, make_string, &string);
  return string.made;
}

Words quintet_upvalue(const LClosure *closure, size_t index) {
  return index < closure->nupvalues ? words_of(closure->upvals[index]->v.p) : declined;
}

void quintet_set_upvalue(lua_State *L, LClosure *closure, size_t index, Words value) {
  lua_assert(index < closure->nupvalues);
  UpVal *upvalue = closure->upvals[index];
  put(L, upvalue->v.p, value);
  luaC_barrier(L, upvalue, upvalue->v.p);
}

/* Whether the upvalue is a local variable of another thread, which could be resumed and assign it. */
int quintet_upvalue_is_on_other_thread(lua_State *L, const LClosure *closure, size_t index) {
  const UpVal *upvalue = closure->upvals[index];
  return upisopen(upvalue) && (uplevel(upvalue) < L->stack.p || uplevel(upvalue) >= L->stack_last.p);
}

/* For compiled code, which has stored a white object in a black table or upvalue. */
void quintet_barrier(lua_State *L, GCObject *owner, GCObject *object) {
  if (owner->tt == LUA_VUPVAL)
    luaC_barrier_(L, owner, object);
  else
    luaC_barrierback_(L, owner);
}
