//! `os.execute` and `io.popen`, through the host. The C library's would be deaf to a stop, and
//! leave a child running.
//!
//! The C functions keep the rules of [`super::library`].

use std::cell::RefCell;
use std::ffi::{CStr, c_char, c_int};
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::ptr::{null, null_mut};

use mlua::{ffi, lua_State};

use super::c_stream::{self, Channel, or_cancel, set_errno};
use super::files::{self, Handle};
use super::guard::Guard;
use super::library::or_unwind;
use crate::host::Piped;
use crate::{Result, heap};

struct Pipe<'a> {
    guard: &'a Guard,
    child: RefCell<Piped>,
}

impl Channel for Pipe<'_> {
    fn read(&self, bytes: &mut [u8]) -> io::Result<usize> {
        or_cancel(
            self.guard,
            self.guard
                .host
                .read_piped(&mut self.child.borrow_mut(), bytes),
        )?
    }

    fn write(&self, bytes: &[u8]) -> io::Result<()> {
        or_cancel(
            self.guard,
            self.guard
                .host
                .write_piped(&mut self.child.borrow_mut(), bytes),
        )?
    }
}

/// Lua takes it for the file that it starts with.
#[repr(C)]
struct PipeHandle<'a> {
    file: Handle,
    pipe: *mut Pipe<'a>,
}

impl<'a> PipeHandle<'a> {
    const CLOSED: Self = Self {
        file: Handle {
            stream: null_mut(),
            close: None,
        },
        pipe: null_mut(),
    };

    fn open(guard: &'a Guard, command: &CStr, reads: bool) -> Result<io::Result<Self>> {
        let child = match guard.host.start_piped(command.to_bytes(), reads)? {
            Ok(child) => RefCell::new(child),
            Err(error) => return Ok(Err(error)),
        };
        let pipe = Box::into_raw(Box::new(Pipe { guard, child }));
        // SAFETY: `close` frees the pipe only after it has closed the stream.
        let stream = unsafe { c_stream::open(pipe, reads) };
        if stream.is_null() {
            // SAFETY: it came from a box, and no stream refers to it.
            drop(unsafe { Box::from_raw(pipe) });
            return Err(heap::system::refused());
        }
        Ok(Ok(Self {
            file: Handle {
                stream,
                close: Some(close),
            },
            pipe,
        }))
    }
}

/// Gives what Lua's functions do for a failed call of the system: `nil`, a message and the error's
/// number.
///
/// # Safety
/// Lua called the caller, and `subject` is null or a C string.
unsafe fn push_failure(state: *mut lua_State, error: io::Error, subject: *const c_char) -> c_int {
    set_errno(error);
    // SAFETY: the caller's promise.
    unsafe { ffi::luaL_fileresult(state, 0, subject) }
}

/// # Safety
/// Lua called the caller.
unsafe fn push_ending(state: *mut lua_State, ending: io::Result<ExitStatus>) -> c_int {
    // SAFETY: the caller's promise.
    unsafe {
        match ending {
            Ok(status) => {
                errno::set_errno(errno::Errno(0));
                ffi::luaL_execresult(state, status.into_raw())
            }
            Err(error) => push_failure(state, error, null()),
        }
    }
}

pub(super) unsafe extern "C-unwind" fn execute(state: *mut lua_State) -> c_int {
    // SAFETY: see the module. The command stays on the stack while it runs.
    unsafe {
        let command = ffi::luaL_optstring(state, 1, null());
        if command.is_null() {
            // There is a shell.
            ffi::lua_pushboolean(state, 1);
            return 1;
        }
        files::give_back_input(state);
        let ending = or_unwind(
            state,
            Guard::of(state)
                .host
                .run_shell(CStr::from_ptr(command).to_bytes()),
        );
        push_ending(state, ending)
    }
}

pub(super) unsafe extern "C-unwind" fn popen(state: *mut lua_State) -> c_int {
    // SAFETY: see the module. The handle is made first, so that no child is lost if Lua has no
    // memory for it.
    unsafe {
        let command = CStr::from_ptr(ffi::luaL_checkstring(state, 1));
        let mode = CStr::from_ptr(ffi::luaL_optstring(state, 2, c"r".as_ptr()));
        ffi::luaL_argcheck(
            state,
            (mode == c"r" || mode == c"w").into(),
            2,
            c"invalid mode".as_ptr(),
        );
        // As in Lua, the child finds all that was written to files.
        _ = files::flush_written_in(state);
        files::give_back_input(state);
        let handle = ffi::lua_newuserdatauv(state, size_of::<PipeHandle>(), 0).cast::<PipeHandle>();
        handle.write(PipeHandle::CLOSED);
        ffi::luaL_setmetatable(state, c"FILE*".as_ptr());
        match or_unwind(
            state,
            PipeHandle::open(Guard::of(state), command, mode == c"r"),
        ) {
            Ok(opened) => handle.write(opened),
            Err(error) => return push_failure(state, error, command.as_ptr()),
        }
    }
    1
}

unsafe extern "C-unwind" fn close(state: *mut lua_State) -> c_int {
    // SAFETY: Lua passes the open handle that names this function, and uses its stream no more.
    let Pipe { guard, child } = unsafe {
        let handle = ffi::lua_touserdata(state, 1)
            .cast::<PipeHandle>()
            .replace(PipeHandle::CLOSED);
        libc::fclose(handle.file.stream);
        *Box::from_raw(handle.pipe)
    };
    let Some(ending) = guard.or_doom(guard.host.close_piped(child.into_inner())) else {
        return 0;
    };
    // SAFETY: see the module.
    unsafe { push_ending(state, ending) }
}
