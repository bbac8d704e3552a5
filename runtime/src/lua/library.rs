//! Fits Lua's standard library to the host. What is called often is written here, and the rest in `library.lua`.
//!
//! The C functions are only ever called by Lua, in a guarded state, and hold nothing with a destructor.

use std::ffi::c_int;
use std::os::unix::process::ExitStatusExt;
use std::rc::Rc;

use mlua::{BString, Function, Lua, Table, Value, ffi, lua_State};

use super::guard::{Guard, unwind};
use crate::{Fault, FaultKind};

pub(super) fn adapt(lua: &Lua, guard: &Rc<Guard>) -> mlua::Result<()> {
    let host = lua.create_table()?;
    let c_functions: [(&str, mlua::lua_CFunction); 7] = [
        ("print", print),
        ("exit", exit),
        ("flush", flush),
        ("popen", super::pipes::popen),
        ("random", random),
        ("randomseed", randomseed),
        ("raw_metatable", raw_metatable),
    ];
    for (name, function) in c_functions {
        // SAFETY: each follows the rules of Lua's C API, and `library.lua` calls none before the guard is attached.
        host.set(name, unsafe { lua.create_c_function(function)? })?;
    }
    let (for_shell, for_refusal) = (guard.clone(), guard.clone());
    host.set("shell", lua.create_function(move |_, command: BString| Ok(shell(&for_shell, &command)))?)?;
    let refusal = move |action: &str| for_refusal.host.permit(action).err().map(|fault| fault.to_string());
    host.set("refusal", lua.create_function(move |_, action: String| Ok(refusal(&action)))?)?;

    let original: Function = lua.globals().get("setmetatable")?;
    let with_finalizer: Function = lua.load(include_str!("library.lua")).set_name("=quintet").call(host)?;
    // SAFETY: the two functions become the upvalues that `setmetatable` expects.
    let diverted: Function =
        unsafe { lua.exec_raw((original, with_finalizer), |state| ffi::lua_pushcclosure(state, setmetatable, 2))? };
    lua.globals().set("setmetatable", diverted)
}

pub(super) fn global(lua: &Lua, name: &str) -> mlua::Result<Value> {
    name.split('.').try_fold(Value::Table(lua.globals()), |outer, field| match outer {
        Value::Table(table) => table.get(field),
        _ => Ok(Value::Nil),
    })
}

/// The name and identity of each function that is a global or a field of one.
pub(super) fn global_functions(lua: &Lua) -> mlua::Result<Vec<(String, usize)>> {
    fn fields(table: &Table, mut visit: impl FnMut(&str, Value) -> mlua::Result<()>) -> mlua::Result<()> {
        table.for_each(|key: Value, value| match key.as_string().and_then(|key| key.to_str().ok()) {
            Some(key) => visit(&key, value),
            None => Ok(()),
        })
    }
    let mut found = Vec::new();
    fields(&lua.globals(), |name, value| {
        match &value {
            Value::Function(_) => found.push((name.to_owned(), value.to_pointer().addr())),
            Value::Table(table) if name != "_G" => fields(table, |field, value| {
                found.extend(value.is_function().then(|| (format!("{name}.{field}"), value.to_pointer().addr())));
                Ok(())
            })?,
            _ => {}
        }
        Ok(())
    })?;
    Ok(found)
}

/// How the command ended, as `os.execute` says it. If it could not run, the run is doomed.
fn shell(guard: &Guard, command: &[u8]) -> (&'static str, Option<i32>) {
    let status = guard.or_doom(guard.host.run_process(b"/bin/sh", &[b"-c", command]));
    match status.and_then(|status| status.signal()) {
        Some(signal) => ("signal", Some(signal)),
        None => ("exit", status.and_then(|status| status.code())),
    }
}

unsafe extern "C-unwind" fn print(state: *mut lua_State) -> c_int {
    // SAFETY: see the module. Each text stays on the stack while it is written.
    unsafe {
        let guard = Guard::of(state);
        let write = |bytes: &[u8]| {
            if guard.or_doom(guard.host.output.write(bytes)).is_none() {
                guard.note_place(state);
                unwind(state)
            }
        };
        for index in 1..=ffi::lua_gettop(state) {
            let mut len = 0;
            let text = ffi::luaL_tolstring(state, index, &mut len);
            write(if index > 1 { b"\t" } else { b"" });
            write(std::slice::from_raw_parts(text.cast(), len));
            ffi::lua_pop(state, 1);
        }
        write(b"\n");
    }
    0
}

unsafe extern "C-unwind" fn flush(state: *mut lua_State) -> c_int {
    // SAFETY: see the module.
    let guard = unsafe { Guard::of(state) };
    guard.or_doom(guard.host.output.flush());
    0
}

unsafe extern "C-unwind" fn exit(state: *mut lua_State) -> c_int {
    // SAFETY: see the module.
    unsafe {
        let status = match ffi::lua_type(state, 1) {
            ffi::LUA_TBOOLEAN => u8::from(ffi::lua_toboolean(state, 1) == 0),
            _ => ffi::luaL_optinteger(state, 1, 0) as u8,
        };
        Guard::of(state).doom(Fault::new(FaultKind::Exit(status), "os.exit was called"));
        unwind(state)
    }
}

unsafe extern "C-unwind" fn random(state: *mut lua_State) -> c_int {
    // SAFETY: see the module.
    unsafe {
        let random = &Guard::of(state).random;
        let between = |low: i64, last: c_int| {
            let high = ffi::luaL_checkinteger(state, last);
            ffi::luaL_argcheck(state, (low <= high).into(), 1, c"interval is empty".as_ptr());
            random.between(low, high)
        };
        match ffi::lua_gettop(state) {
            0 => ffi::lua_pushnumber(state, random.float()),
            1 if ffi::luaL_checkinteger(state, 1) == 0 => ffi::lua_pushinteger(state, random.bits() as i64),
            1 => ffi::lua_pushinteger(state, between(1, 1)),
            2 => ffi::lua_pushinteger(state, between(ffi::luaL_checkinteger(state, 1), 2)),
            _ => return ffi::luaL_error(state, c"wrong number of arguments".as_ptr()),
        }
    }
    1
}

unsafe extern "C-unwind" fn randomseed(state: *mut lua_State) -> c_int {
    // SAFETY: see the module.
    unsafe {
        let guard = Guard::of(state);
        let seeds = match ffi::lua_gettop(state) {
            0 => [guard.host.random_up_to(u64::MAX) as i64, 0],
            _ => [ffi::luaL_checkinteger(state, 1), ffi::luaL_optinteger(state, 2, 0)],
        };
        guard.random.seed(seeds);
        seeds.into_iter().for_each(|seed| ffi::lua_pushinteger(state, seed));
    }
    2
}

/// As `getmetatable`, but blind to a `__metatable` field.
unsafe extern "C-unwind" fn raw_metatable(state: *mut lua_State) -> c_int {
    // SAFETY: see the module. This pushes as many values as it says.
    unsafe { ffi::lua_getmetatable(state, 1) }
}

/// Its upvalues are Lua's own `setmetatable`, and the function that sets a metatable that has a `__gc`.
unsafe extern "C-unwind" fn setmetatable(state: *mut lua_State) -> c_int {
    // SAFETY: see the module. The original has no upvalues, so it can run in this frame, which keeps its messages.
    unsafe {
        let mut has_finalizer = false;
        if ffi::lua_istable(state, 1) != 0 && ffi::lua_istable(state, 2) != 0 {
            ffi::lua_settop(state, 2);
            ffi::lua_pushstring(state, c"__gc".as_ptr());
            has_finalizer = ffi::lua_rawget(state, 2) != ffi::LUA_TNIL;
            ffi::lua_settop(state, 2);
        }
        if !has_finalizer && let Some(original) = ffi::lua_tocfunction(state, ffi::lua_upvalueindex(1)) {
            return original(state);
        }
        ffi::lua_pushvalue(state, ffi::lua_upvalueindex(2));
        ffi::lua_insert(state, 1);
        ffi::lua_call(state, 2, 1);
    }
    1
}
