//! What a sandbox takes out of Lua's library.
//!
//! The C functions keep the rules of [`super::library`]. The second upvalue of each is the message
//! of its refusal.

use std::ffi::{CStr, c_int};

use mlua::{Lua, Table, ffi, lua_State};

use super::library::{call_original, replace_global};
use crate::Host;

const TOUCH_FILES: [&str; 8] = [
    "io.open",
    "io.tmpfile",
    "os.remove",
    "os.rename",
    "os.tmpname",
    "dofile",
    "loadfile",
    "package.searchpath",
];
const MAY_NAME_A_FILE: [&str; 3] = ["io.input", "io.output", "io.lines"];
const START_PROCESSES: [&str; 2] = ["io.popen", "os.execute"];

pub(super) fn adapt(lua: &Lua, host: &Host) -> mlua::Result<()> {
    let refusal = |action: &str| host.permit(action).err().map(|fault| fault.to_string());
    for name in TOUCH_FILES {
        replace_global(lua, name, refuse, refusal("touch a file"))?;
    }
    for name in MAY_NAME_A_FILE {
        replace_global(lua, name, refuse_name, refusal("touch a file"))?;
    }
    for name in START_PROCESSES {
        replace_global(lua, name, refuse, refusal("start a process"))?;
    }
    replace_global(lua, "load", load_text, refusal("load bytecode"))?;

    // The first searcher looks in `package.preload`, and the others for files.
    let package: Table = lua.globals().get("package")?;
    let preloaded: mlua::Function = package.get::<Table>("searchers")?.get(1)?;
    let no_files = refusal("touch a file");
    let refusing = lua.create_function(move |_, ()| Ok(no_files.clone()))?;
    package.set("searchers", [preloaded, refusing])
}

unsafe extern "C-unwind" fn refuse(state: *mut lua_State) -> c_int {
    // SAFETY: see the module.
    unsafe {
        ffi::luaL_error(
            state,
            c"%s".as_ptr(),
            ffi::lua_tostring(state, ffi::lua_upvalueindex(2)),
        )
    }
}

unsafe extern "C-unwind" fn refuse_name(state: *mut lua_State) -> c_int {
    // SAFETY: see the module.
    unsafe {
        if ffi::lua_isstring(state, 1) != 0 {
            refuse(state)
        } else {
            call_original(state)
        }
    }
}

/// Lua does not verify bytecode, so that could do anything.
unsafe extern "C-unwind" fn load_text(state: *mut lua_State) -> c_int {
    const MODE: c_int = 3;
    // SAFETY: see the module. Each text stays on the stack while it is read.
    unsafe {
        let mode = CStr::from_ptr(ffi::luaL_optstring(state, MODE, c"t".as_ptr()));
        let mode = if mode.to_bytes().contains(&b't') {
            c"t"
        } else {
            c""
        };
        // With no argument at all there is nothing to load, and Lua says so.
        if ffi::lua_gettop(state) > 0 {
            ffi::lua_settop(state, ffi::lua_gettop(state).max(MODE));
            ffi::lua_pushstring(state, mode.as_ptr());
            ffi::lua_replace(state, MODE);
        }
        let results = call_original(state);
        let was_bytecode = results == 2
            && ffi::lua_type(state, -1) == ffi::LUA_TSTRING
            && CStr::from_ptr(ffi::lua_tostring(state, -1))
                .to_bytes()
                .starts_with(b"attempt to load a binary chunk");
        if was_bytecode {
            ffi::lua_copy(state, ffi::lua_upvalueindex(2), -1);
        }
        results
    }
}
