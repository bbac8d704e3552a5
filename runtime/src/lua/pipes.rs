//! `io.popen`, through the host. The C library's would be deaf to a stop, and leave its child running.
//!
//! The C functions are only ever called by Lua, in a guarded state, and hold nothing with a destructor when it may raise.

use std::cell::RefCell;
use std::ffi::{CStr, c_int};
use std::os::unix::process::ExitStatusExt;
use std::ptr::null_mut;

use libc::FILE;
use mlua::{ffi, lua_State};

use super::c_stream::{self, Channel};
use super::guard::{Guard, unwind};
use crate::heap;
use crate::host::Piped;

struct Pipe<'a> {
    guard: &'a Guard,
    child: RefCell<Piped>,
}

impl Channel for Pipe<'_> {
    fn read(&self, bytes: &mut [u8]) -> Option<usize> {
        self.guard.or_doom(self.guard.host.read_piped(&mut self.child.borrow_mut(), bytes))?.ok()
    }

    fn write(&self, bytes: &[u8]) -> Option<()> {
        self.guard.or_doom(self.guard.host.write_piped(&mut self.child.borrow_mut(), bytes))?.ok()
    }
}

/// It starts as a `luaL_Stream` does. Lua takes one without `close` for closed, and calls `close` at most once.
#[repr(C)]
struct Handle<'a> {
    stream: *mut FILE,
    close: Option<mlua::lua_CFunction>,
    pipe: *mut Pipe<'a>,
}

impl<'a> Handle<'a> {
    const CLOSED: Self = Self { stream: null_mut(), close: None, pipe: null_mut() };

    /// Dooms the run if the command cannot start.
    fn open(guard: &'a Guard, command: &CStr, reads: bool) -> Option<Self> {
        let child = RefCell::new(guard.or_doom(guard.host.start_piped(command.to_bytes(), reads))?);
        let pipe = Box::into_raw(Box::new(Pipe { guard, child }));
        // SAFETY: `close` frees the pipe only after it has closed the stream.
        let stream = unsafe { c_stream::open(pipe, reads) };
        if stream.is_null() {
            // SAFETY: it came from a box, and no stream refers to it.
            drop(unsafe { Box::from_raw(pipe) });
            return guard.or_doom(Err(heap::exhausted()));
        }
        Some(Self { stream, close: Some(close), pipe })
    }
}

pub(super) unsafe extern "C-unwind" fn popen(state: *mut lua_State) -> c_int {
    // SAFETY: see the module. The handle is made first, so that no child is lost if Lua has no memory for it.
    unsafe {
        let command = CStr::from_ptr(ffi::luaL_checkstring(state, 1));
        let mode = CStr::from_ptr(ffi::luaL_optstring(state, 2, c"r".as_ptr()));
        ffi::luaL_argcheck(state, (mode == c"r" || mode == c"w").into(), 2, c"invalid mode".as_ptr());
        let handle = ffi::lua_newuserdatauv(state, size_of::<Handle>(), 0).cast::<Handle>();
        handle.write(Handle::CLOSED);
        ffi::luaL_setmetatable(state, c"FILE*".as_ptr());
        handle.write(Handle::open(Guard::of(state), command, mode == c"r").unwrap_or_else(|| unwind(state)));
    }
    1
}

unsafe extern "C-unwind" fn close(state: *mut lua_State) -> c_int {
    // SAFETY: Lua passes the open handle that names this function, and uses its stream no more.
    let Pipe { guard, child } = unsafe {
        let handle = ffi::lua_touserdata(state, 1).cast::<Handle>().replace(Handle::CLOSED);
        libc::fclose(handle.stream);
        *Box::from_raw(handle.pipe)
    };
    let Some(status) = guard.or_doom(guard.host.close_piped(child.into_inner())) else { return 0 };
    let (how, code) = status.signal().map_or((c"exit", status.code().unwrap_or(0)), |signal| (c"signal", signal));
    // SAFETY: see the module. A C function has room for three values.
    unsafe {
        if status.success() {
            ffi::lua_pushboolean(state, 1);
        } else {
            ffi::lua_pushnil(state);
        }
        ffi::lua_pushstring(state, how.as_ptr());
        ffi::lua_pushinteger(state, code.into());
    }
    3
}
