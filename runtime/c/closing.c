/* For `os.exit(code, true)`: closes variables as `lua_close` does, but leaves the frames for the run's end to unwind. */

/* The last error of a handler, or nil, is on top. */
static void close_innermost(lua_State *main, void *data) {
  TValue *variable = s2v(main->tbclist.p);
  const TValue *handler = luaT_gettmbyobj(main, variable, TM_CLOSE);
  UNUSED(data);
  poptbclist(main);
  /* A library function that is still running may use its buffer, which the collector frees later. */
  if (!(ttislcf(handler) && fvalue(handler) == boxgc))
    callclosemethod(main, variable, s2v(main->top.p - 1), 0);
}

void quintet_close_variables(lua_State *L) {
  lua_State *main = G(L)->mainthread;
  if (!lua_checkstack(main, 4))
    return;
  lua_pushnil(main);
  while (main->tbclist.p > main->stack.p)
    if (luaD_pcall(main, close_innermost, NULL, savestack(main, main->top.p), 0) != LUA_OK)
      lua_remove(main, -2);
  lua_pop(main, 1);
}
