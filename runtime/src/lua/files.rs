//! The parts of Lua's library that must know of the host's streams, or of the files that Lua has
//! open for writing.
//!
//! The C functions keep the rules of [`super::library`].

use std::ffi::{CStr, c_char, c_int, c_void};
use std::io;

use libc::FILE;
use mlua::{Lua, Table, ffi, lua_State};

use super::guard::Guard;
use super::library::{call_original, global, or_unwind, replace};
use super::stand_ins::weak_table;
use super::streams;
use crate::fault::cause;
use crate::host::Buffering;
use crate::{Fault, Result};

const FILE_TYPE: &CStr = c"FILE*";
/// Keys of the registry: Lua's own for its default output, and ours.
const DEFAULT_OUTPUT: &CStr = c"_IO_output";
const STDIN: &CStr = c"quintet.stdin";
const STDOUT: &CStr = c"quintet.stdout";
const WRITTEN_FILES: &CStr = c"quintet.written";

/// A `luaL_Stream`. Lua takes one without `close` for closed, and calls `close` at most once.
#[repr(C)]
pub(super) struct Handle {
    pub stream: *mut FILE,
    pub close: Option<mlua::lua_CFunction>,
}

pub(super) fn adapt(lua: &Lua, is_sandboxed: bool) -> mlua::Result<()> {
    let register = |key: &CStr, value| lua.set_named_registry_value(&key.to_string_lossy(), value);
    register(STDIN, global(lua, "io.stdin")?)?;
    register(STDOUT, global(lua, "io.stdout")?)?;
    register(WRITTEN_FILES, mlua::Value::Table(weak_table(lua, "k")?))?;

    let methods: Table = lua
        .named_registry_value::<Table>(&FILE_TYPE.to_string_lossy())?
        .get("__index")?;
    let io: Table = lua.globals().get("io")?;
    replace(lua, &methods, "flush", flush, ())?;
    replace(lua, &methods, "setvbuf", setvbuf, ())?;
    replace(lua, &io, "flush", flush_default_output, ())?;
    if !is_sandboxed {
        replace(lua, &io, "open", open, ())?;
        replace(lua, &io, "output", open_for_writing, ())?;
        replace(lua, &io, "tmpfile", open_for_writing, ())?;
        replace(lua, &lua.globals(), "loadfile", loadfile, ())?;
        replace(lua, &lua.globals(), "dofile", dofile, ())?;
    }
    Ok(())
}

/// The stream of the value at `index`, if that is an open file.
///
/// # Safety
/// The index is acceptable, and the stack has room for two more values.
unsafe fn stream_at(state: *mut lua_State, index: c_int) -> Option<*mut FILE> {
    // SAFETY: the caller's promise. Whatever has the metatable of files starts as a `Handle`.
    let handle = unsafe {
        ffi::luaL_testudata(state, index, FILE_TYPE.as_ptr())
            .cast::<Handle>()
            .as_ref()?
    };
    handle.close.map(|_| handle.stream)
}

/// # Safety
/// The stack has room for three more values.
unsafe fn registered_stream(state: *mut lua_State, key: &CStr) -> Option<*mut FILE> {
    // SAFETY: the caller's promise. The registry keeps the file alive.
    unsafe {
        ffi::lua_getfield(state, ffi::LUA_REGISTRYINDEX, key.as_ptr());
        let stream = stream_at(state, -1);
        ffi::lua_pop(state, 1);
        stream
    }
}

/// Hands the input that Lua has buffered, and not used, back to the host.
///
/// # Safety
/// Lua called the caller.
pub(super) unsafe fn give_back_input(state: *mut lua_State) {
    // SAFETY: a C function has room on its stack, and the stream is the one that reads the host's
    // input.
    unsafe {
        if let Some(stdin) = registered_stream(state, STDIN) {
            streams::give_back(stdin);
        }
    }
}

/// Writes out what the C library holds for the files that this Lua opened. `fflush(NULL)` would
/// also wait for the files of the process's other threads.
pub(super) fn flush_written(lua: &Lua) -> Result<()> {
    let mut flushed = Ok(());
    // SAFETY: mlua calls this as a C function.
    let ran = unsafe { lua.exec_raw::<()>((), |state| flushed = flush_written_in(state)) };
    ran.map_err(|error| super::chunk::fault(&error))?;
    flushed.map_err(|error| {
        Fault::error(format_args!(
            "cannot write a file that Lua opened: {}",
            cause(&error)
        ))
    })
}

/// # Safety
/// Lua called the caller.
pub(super) unsafe fn flush_written_in(state: *mut lua_State) -> io::Result<()> {
    let mut failure = None;
    // SAFETY: a C function has room on its stack, and `adapt` made the table. A walk may clear the
    // fields it visits.
    unsafe {
        ffi::lua_getfield(state, ffi::LUA_REGISTRYINDEX, WRITTEN_FILES.as_ptr());
        ffi::lua_pushnil(state);
        while ffi::lua_next(state, -2) != 0 {
            ffi::lua_pop(state, 1);
            match stream_at(state, -1) {
                Some(stream) if libc::fflush(stream) != 0 => failure = Some(errno::errno()),
                Some(_) => {}
                None => {
                    ffi::lua_pushvalue(state, -1);
                    ffi::lua_pushnil(state);
                    ffi::lua_rawset(state, -4);
                }
            }
        }
        ffi::lua_pop(state, 1);
    }
    failure.map_or(Ok(()), |number| Err(number.into()))
}

/// `io.open`.
unsafe extern "C-unwind" fn open(state: *mut lua_State) -> c_int {
    // SAFETY: see the module. The mode stays on the stack while it is read.
    unsafe {
        let has_mode = ffi::lua_type(state, 2) == ffi::LUA_TSTRING;
        let writes = has_mode
            && !matches!(
                CStr::from_ptr(ffi::lua_tostring(state, 2)).to_bytes(),
                b"r" | b"rb"
            );
        if writes {
            open_for_writing(state)
        } else {
            call_original(state)
        }
    }
}

/// Stands in for a function that gives a file, and notes that file for [`flush_written`].
unsafe extern "C-unwind" fn open_for_writing(state: *mut lua_State) -> c_int {
    // SAFETY: see the module. Only files of the system have a descriptor, and the host's streams
    // need no flush.
    unsafe {
        let results = call_original(state);
        if results == 1 && stream_at(state, -1).is_some_and(|stream| libc::fileno(stream) >= 0) {
            ffi::lua_getfield(state, ffi::LUA_REGISTRYINDEX, WRITTEN_FILES.as_ptr());
            ffi::lua_pushvalue(state, -2);
            ffi::lua_pushboolean(state, 1);
            ffi::lua_rawset(state, -3);
            ffi::lua_pop(state, 1);
        }
        results
    }
}

/// `file:flush`.
unsafe extern "C-unwind" fn flush(state: *mut lua_State) -> c_int {
    // SAFETY: see the module.
    unsafe { flush_through_host(state, stream_at(state, 1)) }
}

/// `io.flush`.
unsafe extern "C-unwind" fn flush_default_output(state: *mut lua_State) -> c_int {
    // SAFETY: see the module.
    unsafe { flush_through_host(state, registered_stream(state, DEFAULT_OUTPUT)) }
}

/// # Safety
/// Lua called the caller, which stands in for a function that flushes `stream`.
unsafe fn flush_through_host(state: *mut lua_State, stream: Option<*mut FILE>) -> c_int {
    // SAFETY: the caller's promise.
    unsafe {
        if stream == registered_stream(state, STDOUT) {
            or_unwind(state, Guard::of(state).host.output.flush());
        }
        call_original(state)
    }
}

/// `file:setvbuf`. The standard files and pipes have no buffer but the host's.
unsafe extern "C-unwind" fn setvbuf(state: *mut lua_State) -> c_int {
    const MODES: [Buffering; 3] = [Buffering::None, Buffering::Full, Buffering::Lines];
    let names = [
        c"no".as_ptr(),
        c"full".as_ptr(),
        c"line".as_ptr(),
        std::ptr::null(),
    ];
    // SAFETY: see the module. The list of names ends with null.
    unsafe {
        let stream = stream_at(state, 1);
        if stream.is_none_or(|stream| libc::fileno(stream) >= 0) {
            return call_original(state);
        }
        let buffering =
            MODES[ffi::luaL_checkoption(state, 2, std::ptr::null(), names.as_ptr()) as usize];
        ffi::luaL_optinteger(state, 3, 0);
        let host = &Guard::of(state).host;
        if stream == registered_stream(state, STDOUT) {
            or_unwind(state, host.output.flush());
            host.output.set_buffering(buffering);
        } else if stream == registered_stream(state, STDIN) && buffering == Buffering::None {
            host.share_input_with_children();
        }
        ffi::lua_pushboolean(state, 1);
    }
    1
}

/// Without a name, Lua's own would read the process's input past the host.
unsafe extern "C-unwind" fn loadfile(state: *mut lua_State) -> c_int {
    // SAFETY: see the module.
    unsafe {
        if ffi::lua_isnoneornil(state, 1) == 0 {
            return call_original(state);
        }
        let has_environment = ffi::lua_isnone(state, 3) == 0;
        if !load_input(state, ffi::luaL_optstring(state, 2, std::ptr::null())) {
            ffi::lua_pushnil(state);
            ffi::lua_insert(state, -2);
            return 2;
        }
        if has_environment {
            ffi::lua_pushvalue(state, 3);
            if ffi::lua_setupvalue(state, -2, 1).is_null() {
                ffi::lua_pop(state, 1);
            }
        }
    }
    1
}

/// As for [`loadfile`].
unsafe extern "C-unwind" fn dofile(state: *mut lua_State) -> c_int {
    unsafe extern "C-unwind" fn count_results(
        state: *mut lua_State,
        _: c_int,
        _: ffi::lua_KContext,
    ) -> c_int {
        // SAFETY: the stack holds the chunk's results, and nothing else.
        unsafe { ffi::lua_gettop(state) }
    }
    // SAFETY: see the module.
    unsafe {
        if ffi::lua_isnoneornil(state, 1) == 0 {
            return call_original(state);
        }
        ffi::lua_settop(state, 0);
        if !load_input(state, std::ptr::null()) {
            ffi::lua_error(state);
        }
        ffi::lua_callk(state, 0, ffi::LUA_MULTRET, 0, Some(count_results));
        ffi::lua_gettop(state)
    }
}

/// Compiles all of the input. Pushes the function, or the message and gives `false`.
///
/// # Safety
/// Lua called the caller, and `mode` is null or a C string.
unsafe fn load_input(state: *mut lua_State, mode: *const c_char) -> bool {
    // SAFETY: the caller's promise. The buffer does not move, and its text stays on the stack while
    // it is compiled.
    unsafe {
        let mut buffer: ffi::luaL_Buffer = std::mem::zeroed();
        ffi::luaL_buffinit(state, &mut buffer);
        if let Some(stdin) = registered_stream(state, STDIN) {
            let mut bytes = [0; 1024];
            while let len @ 1.. =
                libc::fread(bytes.as_mut_ptr().cast::<c_void>(), 1, bytes.len(), stdin)
            {
                ffi::luaL_addlstring(&mut buffer, bytes.as_ptr(), len);
            }
        }
        ffi::luaL_pushresult(&mut buffer);
        let mut len = 0;
        let text = ffi::lua_tolstring(state, -1, &mut len);
        let code = super::chunk::without_preamble(std::slice::from_raw_parts(text.cast(), len));
        let status = ffi::luaL_loadbufferx(
            state,
            code.as_ptr().cast(),
            code.len(),
            c"=stdin".as_ptr(),
            mode,
        );
        ffi::lua_remove(state, -2);
        status == ffi::LUA_OK
    }
}
