/*
** What translated code leaves to real Lua.
**
** A translated function has no frame on Lua's stack. So it is given one for the length of one instruction, with the
** operands in that instruction's own registers. Lua's errors then name the same line and the same variable as ever.
*/

/* The frame stands for a translated function, whose callers the engine knows. */
#define CIST_TRANSLATED (1 << 14)

typedef struct Crossing {
  /* A closure of the function, and its instruction. Null for a call that the program itself makes. */
  LClosure *closure;
  int pc;
  /* Whether the rest of the function is to run, and not just that instruction. */
  int finishes;
  const Words *operands;
  size_t operand_count;
  /* What comes back, or the error. They are no longer on the stack, so they must be read at once. */
  StkId results;
  size_t result_count;
  Words first_result;
} Crossing;

/*
** Lua counts the rounds of an integer loop, where translated code has the value at which its counter stops. The state
** of a float loop is the same in both.
*/
static void count_to_stop(StkId loop) {
  if (ttisinteger(s2v(loop + 2))) {
    lua_Unsigned rounds = l_castS2U(ivalue(s2v(loop + 1))) + 1;
    chgivalue(s2v(loop + 1), intop(+, ivalue(s2v(loop)), rounds * l_castS2U(ivalue(s2v(loop + 2)))));
  }
}

static void stop_to_count(StkId loop) {
  if (ttisinteger(s2v(loop + 2))) {
    lua_Integer step = ivalue(s2v(loop + 2));
    lua_Unsigned ahead = l_castS2U(ivalue(s2v(loop + 1))) - l_castS2U(step) - l_castS2U(ivalue(s2v(loop)));
    chgivalue(s2v(loop + 1), l_castU2S(step > 0 ? ahead / l_castS2U(step) : (0u - ahead) / (0u - l_castS2U(step))));
  }
}

/*
** Turns a loop's start, limit and step into its counter, stop and step, and gives whether it runs at all. They must be
** numbers, and the step not zero.
*/
int quintet_prepare_loop(lua_State *L, Words state[3]) {
  StackValue loop[4];
  for (int index = 0; index < 3; index++)
    put(L, s2v(loop + index), state[index]);
  if (forprep(L, loop))
    return 0;
  count_to_stop(loop);
  for (int index = 0; index < 3; index++)
    state[index] = words_of(s2v(loop + index));
  return 1;
}

static void put_all(lua_State *L, StkId first, const Words *values, size_t count) {
  for (size_t index = 0; index < count; index++)
    put(L, s2v(first + index), values[index]);
}

/* Leaves the results from `function` up. */
static void call(lua_State *L, StkId function, const Crossing *crossing) {
  put_all(L, function, crossing->operands, crossing->operand_count);
  L->top.p = function + crossing->operand_count;
  luaD_callnoyield(L, function, LUA_MULTRET);
}

/* The operands are the function's registers. The results take the place of the frame. */
static void finish(lua_State *L, CallInfo *ci, const Crossing *crossing) {
  const Instruction *code = crossing->closure->p->code;
  StkId base = ci->func.p + 1;
  put_all(L, base, crossing->operands, crossing->operand_count);
  for (int pc = 0; pc < crossing->pc; pc++)
    if (GET_OPCODE(code[pc]) == OP_FORPREP && crossing->pc <= pc + GETARG_Bx(code[pc]))
      stop_to_count(base + GETARG_A(code[pc]));
  ci->u.l.savedpc = code + crossing->pc;
  luaV_execute(L, ci);
}

/* Puts an operand in the register or upvalue from which the instruction reads it. */
static TValue *place_operand(lua_State *L, CallInfo *ci, int is_upvalue, int index, Words operand) {
  if (is_upvalue)
    quintet_set_upvalue(L, ci_func(ci), index, operand);
  else
    put(L, s2v(ci->func.p + 1 + index), operand);
  return is_upvalue ? ci_func(ci)->upvals[index]->v.p : s2v(ci->func.p + 1 + index);
}

/* `i` is the `MMBIN` that follows an arithmetic instruction. `spare` holds that one's operands, and gets the result. */
static void arithmetic(lua_State *L, CallInfo *ci, Instruction i, StkId spare) {
  OpCode op = GET_OPCODE(ci->u.l.savedpc[-2]);
  TValue *lhs = s2v(spare), *rhs = s2v(spare + 1), *base_operand = s2v(ci->func.p + 1 + GETARG_A(i));
  TMS event = (TMS)GETARG_C(i);
  if ((event == TM_MOD || event == TM_IDIV) && luaO_rawarith(L, event == TM_MOD ? LUA_OPMOD : LUA_OPIDIV, lhs, rhs, lhs))
    return;
  setobj(L, base_operand, op == OP_SHLI ? rhs : lhs);
  if (GET_OPCODE(i) == OP_MMBIN) {
    TValue *other = s2v(ci->func.p + 1 + GETARG_B(i));
    setobj(L, other, rhs);
    luaT_trybinTM(L, base_operand, other, spare, event);
  } else if (GET_OPCODE(i) == OP_MMBINI)
    luaT_trybiniTM(L, base_operand, GETARG_sB(i), GETARG_k(i), spare, event);
  else
    luaT_trybinassocTM(L, base_operand, &ci_func(ci)->p->k[GETARG_B(i)], GETARG_k(i), spare, event);
}

static int compare(lua_State *L, OpCode op, const TValue *lhs, const TValue *rhs) {
  switch (op) {
    case OP_LT: case OP_LTI: return luaV_lessthan(L, lhs, rhs);
    case OP_LE: case OP_LEI: return luaV_lessequal(L, lhs, rhs);
    case OP_GTI: return luaV_lessthan(L, rhs, lhs);
    case OP_GEI: return luaV_lessequal(L, rhs, lhs);
    default: return luaV_equalobj(L, lhs, rhs);
  }
}

/* An instruction of at most three operands and one result, which takes the place of the first. */
static void operate(lua_State *L, CallInfo *ci, Instruction i, const Words *operands, StkId spare) {
  OpCode op = GET_OPCODE(i);
  ptrdiff_t result = savestack(L, spare);
  const TValue *slot;
  switch (op) {
    case OP_GETTABUP: case OP_GETTABLE: case OP_GETI: case OP_GETFIELD: case OP_SELF: {
      TValue *table = place_operand(L, ci, op == OP_GETTABUP, GETARG_B(i), operands[0]);
      if (luaV_fastget(L, table, s2v(spare + 1), slot, luaH_get)) {
        setobj2s(L, spare, slot);
      } else
        luaV_finishget(L, table, s2v(spare + 1), spare, slot);
      break;
    }
    case OP_SETTABUP: case OP_SETTABLE: case OP_SETI: case OP_SETFIELD: {
      TValue *table = place_operand(L, ci, op == OP_SETTABUP, GETARG_A(i), operands[0]);
      if (luaV_fastget(L, table, s2v(spare + 1), slot, luaH_get)) {
        luaV_finishfastset(L, table, slot, s2v(spare + 2));
      } else
        luaV_finishset(L, table, s2v(spare + 1), s2v(spare + 2), slot);
      break;
    }
    case OP_MMBIN: case OP_MMBINI: case OP_MMBINK:
      arithmetic(L, ci, i, spare);
      break;
    case OP_UNM: case OP_BNOT: case OP_LEN: {
      TValue *operand = place_operand(L, ci, 0, GETARG_B(i), operands[0]);
      if (op == OP_LEN)
        luaV_objlen(L, spare, operand);
      else
        luaT_trybinTM(L, operand, operand, spare, op == OP_UNM ? TM_UNM : TM_BNOT);
      break;
    }
    default: {
      int holds = compare(L, op, s2v(spare), s2v(spare + 1));
      put(L, s2v(restorestack(L, result)), (Words){BOOL, holds != 0});
    }
  }
  L->top.p = restorestack(L, result) + 1;
}

/* Gives where the instruction's results start. They reach up to the top. */
static ptrdiff_t step(lua_State *L, CallInfo *ci, const Crossing *crossing) {
  Instruction i = crossing->closure->p->code[crossing->pc];
  StkId first = ci->func.p + 1 + GETARG_A(i);
  switch (GET_OPCODE(i)) {
    case OP_TFORCALL:
      first += 4;
      /* fall through */
    case OP_CALL: case OP_TAILCALL: {
      ptrdiff_t results = savestack(L, first);
      call(L, first, crossing);
      return results;
    }
    case OP_CONCAT:
      put_all(L, first, crossing->operands, crossing->operand_count);
      L->top.p = first + crossing->operand_count;
      luaV_concat(L, crossing->operand_count);
      return savestack(L, L->top.p - 1);
    case OP_FORPREP: {
      put_all(L, first, crossing->operands, 3);
      int is_skipped = forprep(L, first);
      if (!is_skipped)
        count_to_stop(first);
      L->top.p = is_skipped ? first : first + 3;
      return savestack(L, first);
    }
    default: {
      StkId spare = L->top.p;
      put_all(L, spare, crossing->operands, crossing->operand_count);
      ci->top.p = L->top.p = spare + crossing->operand_count;
      operate(L, ci, i, crossing->operands, spare);
      return savestack(L, L->top.p - 1);
    }
  }
}

static void cross(lua_State *L, void *data) {
  Crossing *crossing = data;
  LClosure *closure = crossing->closure;
  int frame_size = closure == NULL ? 0 : 1 + closure->p->maxstacksize;
  luaD_checkstack(L, frame_size + (int)crossing->operand_count);
  ptrdiff_t results = savestack(L, L->top.p);
  if (closure == NULL)
    call(L, L->top.p, crossing);
  else {
    CallInfo *caller = L->ci;
    setclLvalue2s(L, L->top.p, closure);
    CallInfo *ci = prepCallInfo(L, L->top.p, LUA_MULTRET, CIST_FRESH | CIST_TRANSLATED, L->top.p + frame_size);
    ci->u.l.savedpc = closure->p->code + crossing->pc + 1;
    ci->u.l.trap = 0;
    L->top.p = ci->top.p;
    incnny(L);
    if (crossing->finishes)
      finish(L, ci, crossing);
    else
      results = step(L, ci, crossing);
    decnny(L);
    L->ci = caller;
  }
  crossing->results = restorestack(L, results);
}

/* Gives Lua's status. The stack is left as it was. */
int quintet_cross(lua_State *L, Crossing *crossing) {
  ptrdiff_t top = savestack(L, L->top.p);
  int status = luaD_pcall(L, cross, crossing, top, 0);
  if (status != LUA_OK)
    crossing->results = L->top.p - 1;
  crossing->result_count = L->top.p - crossing->results;
  crossing->first_result = crossing->result_count > 0 ? words_of(s2v(crossing->results)) : (Words){NIL, 0};
  L->top.p = restorestack(L, top);
  return status;
}

Words quintet_result(const Crossing *crossing, size_t index) {
  return words_of(s2v(crossing->results + index));
}

static void make_frame_closure(lua_State *L, void *data) {
  void **made = data;
  Proto *p = *made;
  LClosure *closure = luaF_newLclosure(L, p->sizeupvalues);
  closure->p = p;
  luaF_initupvals(L, closure);
  *made = closure;
}

/* A closure for the function's frames. Its upvalues are its own, so an operand can be put in one. Null if there is no room. */
LClosure *quintet_new_frame_closure(lua_State *L, Proto *p) {
  void *made = p;
  return without_collecting(L, make_frame_closure, &made) ? made : NULL;
}

static int is_tail_call(const Proto *p, int pc) {
  return GET_OPCODE(p->code[pc]) == OP_TAILCALL;
}

/* As `luaL_where`, with the translated callers in the places that they would have on the stack. */
static void push_place_of_level(lua_State *L, int level) {
  CallInfo *ci = L->ci;
  int depth = 0;
  for (; depth <= level && ci != &L->base_ci && !(ci->callstatus & CIST_TRANSLATED); depth++)
    ci = ci->previous;
  if (depth > level || ci == &L->base_ci) {
    luaL_where(L, level);
    return;
  }
  int left = level - depth;
  /* A Lua function that is called in tail position takes the place of its caller. */
  int is_replaced = is_tail_call(ci_func(ci)->p, currentpc(ci)) && isLua(ci->next);
  if (!is_replaced && left-- == 0) {
    luaL_where(L, level);
    return;
  }
  LClosure *caller;
  int pc;
  for (size_t index = 0; (caller = quintet_translated_caller(host_of(L)->guard, index, &pc)) != NULL; index++) {
    if (!is_tail_call(caller->p, pc) && left-- == 0) {
      luaG_addinfo(L, "", caller->p->source, luaG_getfuncline(caller->p, pc));
      return;
    }
  }
  luaL_where(L, depth + 1 + left);
}
