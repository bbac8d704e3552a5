//! Fits Lua's standard library to the host.
//!
//! A stand-in is a C function, as what it replaces is, so that its errors name the same function
//! and line. Only Lua calls one, in a guarded state, and it holds nothing with a destructor when it
//! may raise. Its first upvalue is the function that it replaces.

use std::ffi::{CStr, c_int};
use std::rc::Rc;

use mlua::{Function, IntoLuaMulti, Lua, Table, Value, ffi, lua_CFunction, lua_State};

use super::guard::{Guard, unwind};
use super::{files, pipes, sandbox, sys, warnings};
use crate::{Fault, FaultKind, Result};

pub(super) fn adapt(lua: &Lua, guard: &Rc<Guard>) -> mlua::Result<()> {
    let stand_ins: [(&str, lua_CFunction); 7] = [
        ("print", print),
        ("io.popen", pipes::popen),
        ("os.execute", pipes::execute),
        ("os.setlocale", setlocale),
        ("math.random", random),
        ("math.randomseed", randomseed),
        // Lua has one function under both `atan` and `atan2`, and would name either in an error, by
        // chance.
        ("math.atan2", call_original),
    ];
    for (name, function) in stand_ins {
        replace_global(lua, name, function, ())?;
    }
    files::adapt(lua, guard.host.sandbox)?;
    warnings::adapt(lua);
    if guard.host.sandbox {
        sandbox::adapt(lua, &guard.host)?;
    }

    // SAFETY: it follows the rules of Lua's C API.
    let raw_metatable = unsafe { lua.create_c_function(raw_metatable)? };
    let finalizers = lua.load(include_str!("library.lua")).set_name("=quintet");
    let (with_finalizer, finalize_all): (Function, Function) = finalizers.call(raw_metatable)?;
    replace_global(lua, "os.exit", exit, finalize_all)?;
    replace_global(lua, "setmetatable", setmetatable, with_finalizer)
}

/// Puts a stand-in in the place of a function. `upvalues` follow the one that holds that function.
pub(super) fn replace(
    lua: &Lua,
    owner: &Table,
    name: &str,
    stand_in: lua_CFunction,
    upvalues: impl IntoLuaMulti,
) -> mlua::Result<()> {
    let original: Function = owner.get(name)?;
    // SAFETY: the stack holds just the upvalues.
    let closure: Function = unsafe {
        lua.exec_raw((original, upvalues), |state| {
            ffi::lua_pushcclosure(state, stand_in, ffi::lua_gettop(state))
        })?
    };
    owner.set(name, closure)
}

/// As [`replace`], for a global or a field of one.
pub(super) fn replace_global(
    lua: &Lua,
    name: &str,
    stand_in: lua_CFunction,
    upvalues: impl IntoLuaMulti,
) -> mlua::Result<()> {
    let (owner, field) = name.split_once('.').unwrap_or(("_G", name));
    replace(lua, &lua.globals().get(owner)?, field, stand_in, upvalues)
}

/// Runs the function that a stand-in replaces in the stand-in's own frame, which keeps its
/// messages.
///
/// # Safety
/// Lua called the stand-in, and what that replaces is a C function with no upvalues.
pub(super) unsafe extern "C-unwind" fn call_original(state: *mut lua_State) -> c_int {
    // SAFETY: the caller's promise.
    unsafe {
        ffi::lua_tocfunction(state, ffi::lua_upvalueindex(1)).map_or(0, |original| original(state))
    }
}

/// Gives the result's value, or ends the run at the line that is running.
///
/// # Safety
/// As for [`unwind`].
#[inline]
pub(super) unsafe fn or_unwind<T>(state: *mut lua_State, result: Result<T>) -> T {
    // SAFETY: the caller's promise.
    unsafe {
        let guard = Guard::of(state);
        guard.or_doom(result).unwrap_or_else(|| {
            guard.note_place(state);
            unwind(state)
        })
    }
}

pub(super) fn global(lua: &Lua, name: &str) -> mlua::Result<Value> {
    name.split('.')
        .try_fold(Value::Table(lua.globals()), |outer, field| match outer {
            Value::Table(table) => table.get(field),
            _ => Ok(Value::Nil),
        })
}

/// The name and identity of each function that is a global or a field of one.
pub(super) fn global_functions(lua: &Lua) -> mlua::Result<Vec<(String, usize)>> {
    fn fields(
        table: &Table,
        mut visit: impl FnMut(&str, Value) -> mlua::Result<()>,
    ) -> mlua::Result<()> {
        table.for_each(|key: Value, value| {
            match key.as_string().and_then(|key| key.to_str().ok()) {
                Some(key) => visit(&key, value),
                None => Ok(()),
            }
        })
    }
    let mut found = Vec::new();
    fields(&lua.globals(), |name, value| {
        match &value {
            Value::Function(_) => found.push((name.to_owned(), value.to_pointer().addr())),
            Value::Table(table) if name != "_G" => fields(table, |field, value| {
                found.extend(
                    value
                        .is_function()
                        .then(|| (format!("{name}.{field}"), value.to_pointer().addr())),
                );
                Ok(())
            })?,
            _ => {}
        }
        Ok(())
    })?;
    // Saved states name a program's functions, and have always known this one as `math.atan`.
    for (name, _) in found.iter_mut().filter(|(name, _)| name == "math.atan2") {
        name.pop();
    }
    Ok(found)
}

unsafe extern "C-unwind" fn print(state: *mut lua_State) -> c_int {
    // SAFETY: see the module. Each text stays on the stack while it is written.
    unsafe {
        let output = &Guard::of(state).host.output;
        let write = |bytes: &[u8]| or_unwind(state, output.write(bytes));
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

/// A locale would hold for the whole process, and change how every script prints its numbers.
unsafe extern "C-unwind" fn setlocale(state: *mut lua_State) -> c_int {
    let [all, collate, ctype, monetary, numeric, time] = [
        c"all",
        c"collate",
        c"ctype",
        c"monetary",
        c"numeric",
        c"time",
    ]
    .map(CStr::as_ptr);
    let categories = [
        all,
        collate,
        ctype,
        monetary,
        numeric,
        time,
        std::ptr::null(),
    ];
    // SAFETY: see the module. The list ends with null, and a null string is pushed as `nil`.
    unsafe {
        let name = CStr::from_ptr(ffi::luaL_optstring(state, 1, c"C".as_ptr()));
        let is_known = matches!(name.to_bytes(), b"" | b"C" | b"POSIX");
        ffi::luaL_checkoption(state, 2, all, categories.as_ptr());
        ffi::lua_pushstring(
            state,
            if is_known {
                c"C".as_ptr()
            } else {
                std::ptr::null()
            },
        );
    }
    1
}

/// Its second upvalue runs the pending finalizers, which nothing can once the run is doomed.
unsafe extern "C-unwind" fn exit(state: *mut lua_State) -> c_int {
    // SAFETY: see the module.
    unsafe {
        let status = match ffi::lua_type(state, 1) {
            ffi::LUA_TBOOLEAN => u8::from(ffi::lua_toboolean(state, 1) == 0),
            _ => ffi::luaL_optinteger(state, 1, 0) as u8,
        };
        if ffi::lua_toboolean(state, 2) != 0 {
            sys::quintet_close_variables(state);
            ffi::lua_pushvalue(state, ffi::lua_upvalueindex(2));
            ffi::lua_pcall(state, 0, 0, 0);
        }
        Guard::of(state).doom(Fault::new(FaultKind::Exit(status), "os.exit was called"));
        unwind(state)
    }
}

unsafe extern "C-unwind" fn random(state: *mut lua_State) -> c_int {
    // SAFETY: see the module.
    unsafe {
        let random = &Guard::of(state).random;
        if ffi::lua_gettop(state) == 0 {
            ffi::lua_pushnumber(state, random.float());
            return 1;
        }
        // As in Lua, a call with bad arguments uses up a number too.
        let bits = random.bits();
        let (low, high) = match ffi::lua_gettop(state) {
            1 if ffi::luaL_checkinteger(state, 1) == 0 => {
                ffi::lua_pushinteger(state, bits.cast_signed());
                return 1;
            }
            1 => (1, ffi::luaL_checkinteger(state, 1)),
            2 => (
                ffi::luaL_checkinteger(state, 1),
                ffi::luaL_checkinteger(state, 2),
            ),
            _ => return ffi::luaL_error(state, c"wrong number of arguments".as_ptr()),
        };
        ffi::luaL_argcheck(
            state,
            (low <= high).into(),
            1,
            c"interval is empty".as_ptr(),
        );
        ffi::lua_pushinteger(state, random.project(bits, low, high));
    }
    1
}

unsafe extern "C-unwind" fn randomseed(state: *mut lua_State) -> c_int {
    // SAFETY: see the module.
    unsafe {
        let guard = Guard::of(state);
        let seeds = match ffi::lua_gettop(state) {
            0 => [guard.host.random_up_to(u64::MAX) as i64, 0],
            _ => [
                ffi::luaL_checkinteger(state, 1),
                ffi::luaL_optinteger(state, 2, 0),
            ],
        };
        guard.random.seed(seeds);
        for seed in seeds {
            ffi::lua_pushinteger(state, seed);
        }
    }
    2
}

/// As `getmetatable`, but blind to a `__metatable` field.
unsafe extern "C-unwind" fn raw_metatable(state: *mut lua_State) -> c_int {
    // SAFETY: see the module. This pushes as many values as it says.
    unsafe { ffi::lua_getmetatable(state, 1) }
}

/// Its second upvalue is the function that sets a metatable that has a `__gc`.
unsafe extern "C-unwind" fn setmetatable(state: *mut lua_State) -> c_int {
    // SAFETY: see the module.
    unsafe {
        let mut has_finalizer = false;
        if ffi::lua_istable(state, 1) != 0 && ffi::lua_istable(state, 2) != 0 {
            ffi::lua_settop(state, 2);
            ffi::lua_pushstring(state, c"__gc".as_ptr());
            has_finalizer = ffi::lua_rawget(state, 2) != ffi::LUA_TNIL;
            ffi::lua_settop(state, 2);
        }
        if !has_finalizer {
            return call_original(state);
        }
        ffi::lua_pushvalue(state, ffi::lua_upvalueindex(2));
        ffi::lua_insert(state, 1);
        ffi::lua_call(state, 2, 1);
    }
    1
}
