/*
** Lua's stack at an error that ends the run, for the report. It is read before Lua unwinds it.
**
** A translated function is listed as it would stand on Lua's own stack. So one that has made a tail
** call of a Lua function is left out.
*/

/* Notes the frames from `innermost` out to `base`, which is not one of them. */
static void note_frames(lua_State *L, CallInfo *innermost, const CallInfo *base) {
  const struct Guard *guard = host_of(L)->guard;
  for (CallInfo *ci = innermost; ci != base; ci = ci->previous) {
    if (isLua(ci)) {
      Proto *p = ci_func(ci)->p;
      int is_replaced = ci != L->ci && isLua(ci->next) && is_tail_call(p, currentpc(ci));
      if (!is_replaced)
        quintet_note_lua_frame(guard, p, getcurrentline(ci));
    } else {
      const char *name;
      if (isLua(ci->previous) && getfuncname(L, ci, &name) != NULL)
        quintet_note_library_frame(guard, ci_func(ci->previous)->p, name);
    }
  }
}

/* A protected call of `function` has failed. If it is a crossing, no Lua code can catch the error. */
static void note_failed_call(lua_State *L, int status, Protected function, const CallInfo *base) {
  if (function != cross || status != LUA_ERRRUN)
    return;
  note_frames(L, L->ci, base);
  const struct Guard *guard = host_of(L)->guard;
  LClosure *caller;
  int pc;
  for (size_t index = 0; (caller = quintet_translated_caller(guard, index, &pc)) != NULL; index++) {
    if (!is_tail_call(caller->p, pc))
      quintet_note_lua_frame(guard, caller->p, luaG_getfuncline(caller->p, pc));
  }
}

/* For a message handler: notes all frames but its own. */
void quintet_note_stack(lua_State *L) {
  note_frames(L, L->ci->previous, &L->base_ci);
}
