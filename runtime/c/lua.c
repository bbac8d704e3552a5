/*
** Lua 5.4 and Quintet's additions to it, as one unit, so that the additions can use Lua's own inner functions.
** `../src/lua/sys.rs` declares what Rust calls, and `../build.rs` has the patches.
*/

#define LUA_CORE
#define LUA_LIB
#define ltable_c
#define lvm_c
#include "lprefix.h"
#include "luaconf.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Nothing outside this unit needs Lua's inner functions, and the compiler inlines static ones. */
#undef LUAI_FUNC
#undef LUAI_DDEC
#undef LUAI_DDEF
#define LUAI_FUNC static
#define LUAI_DDEC(declaration)
#define LUAI_DDEF static

#include "host.h"

#include "lzio.c"
#include "lctype.c"
#include "lopcodes.c"
#include "lmem.h"

#pragma push_macro("luaM_error")
#undef luaM_error
#define luaM_error(L) (note_no_memory(L), luaD_throw(L, LUA_ERRMEM))
#include "lmem.c"
#include "lundump.c"
#include "ldump.c"
#include "lstate.c"
#include "lgc.c"
#include "llex.c"
#include "lcode.c"
#include "lparser.c"
#include "ldebug.c"
#include "lfunc.c"
#include "lobject.c"
#include "ltm.c"
#include "lstring.c"
#include "ltable.c"

/* This is the last step of loading a chunk. */
#define luaF_initupvals(L, closure) (luaF_initupvals(L, closure), note_chunk(L, (closure)->p))
#include "ldo.c"
#undef luaF_initupvals

/* Strings order by their bytes, as CFA's do, whatever locale an embedding program has set. */
#undef strcoll
#define strcoll strcmp
#include "lvm.c"

/* `lua_error` also raises a memory error, for a script that only names one. That must stay catchable. */
#pragma pop_macro("luaM_error")
#include "lapi.c"

/* The library's large string buffers. */
#define lua_getallocf(L, data) (host_of(L)->uses_script_heap ? (*(data) = (L), resize_buffer) : lua_getallocf(L, data))
#include "lauxlib.c"
#undef lua_getallocf

/* `error` can blame a caller, which may be a translated function. */
#define luaL_where push_place_of_level
#include "lbaselib.c"
#undef luaL_where

#include "lcorolib.c"
#include "ldblib.c"
#include "liolib.c"
#include "lmathlib.c"
#include "loadlib.c"
#include "loslib.c"

#include "ascii.h"
#include "lstrlib.c"
#include "ltablib.c"
#include "lutf8lib.c"
#include "linit.c"

#include "values.c"
#include "host.c"
#include "bytecode.c"
#include "tables.c"
#include "frames.c"
#include "stack.c"
#include "closing.c"
