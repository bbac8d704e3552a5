/* Where Lua calls on the host: for a stop, for memory, and for the collector's roots. */

void quintet_attach(lua_State *L, const struct Guard *guard, const uint32_t *attention) {
  host_of(L)->attention = attention;
  host_of(L)->guard = guard;
  /* Each new thread gets a copy of this, from which Rust finds the guard. */
  *(const struct Guard **)lua_getextraspace(L) = guard;
}

/* The hook then runs before the next instruction or call. Only a thread's own code may set its hook. */
static void set_hook(lua_State *L) {
  if (!L->hookmask)
    lua_sethook(L, quintet_hook, LUA_MASKCALL | LUA_MASKCOUNT, 1);
}

/* By now Lua has collected its garbage and asked again, unless this is `without_collecting`. */
static void note_no_memory(lua_State *L) {
  if (!G(L)->gcstopem && host_of(L)->guard)
    quintet_no_memory(host_of(L)->guard, L);
}

static void *resize_buffer(void *thread, void *block, size_t old_size, size_t size) {
  lua_State *L = thread;
  void *resized = quintet_reallocate(block, old_size, size);
  if (resized == NULL && size > 0 && cantryagain(G(L))) {
    luaC_fullgc(L, 1);
    resized = quintet_reallocate(block, old_size, size);
  }
  if (resized == NULL && size > 0)
    note_no_memory(L);
  return resized;
}

static void note_chunk(lua_State *L, Proto *main) {
  if (host_of(L)->guard)
    quintet_chunk_loaded(host_of(L)->guard, main);
}

/* This runs in the atomic step, which ends the marking of every cycle in both of the collector's modes. */
static void mark_host_roots(global_State *g) {
  if (g->host.guard)
    quintet_mark_roots(g->host.guard, g);
}

void quintet_mark(global_State *g, GCObject *object) {
  markobject(g, object);
}

/*
** Compiled code must leave for the interpreter to collect, so it lets 16 of Lua's steps become one. A step's work
** follows the debt, so the collector keeps its pace.
*/
int quintet_is_collection_due(const lua_State *L) {
  int log_step = G(L)->gcstepsize < 20 ? G(L)->gcstepsize : 20;
  return G(L)->GCdebt > (l_mem)16 << log_step;
}

static void step_collector(lua_State *L, void *data) {
  UNUSED(data);
  luaC_checkGC(L);
}

/* An error in a finalizer is only a warning, so the status is of no interest. */
void quintet_collect_step(lua_State *L) {
  luaD_pcall(L, step_collector, NULL, savestack(L, L->top.p), 0);
}

/* As Lua does when an allocation is refused. */
void quintet_collect_all(lua_State *L) {
  luaC_fullgc(L, 1);
}

size_t quintet_used_bytes(const lua_State *L) {
  return gettotalbytes(G(L));
}
