//! Lua's warnings, on the run's standard error.
//!
//! Lua hands a warning over in pieces. As in the `lua` command, the function that is set to take
//! the next piece is all the state there is. Its data is the main thread, whose guard is attached
//! before any script runs.

use std::ffi::{CStr, c_char, c_int, c_void};

use mlua::{Lua, ffi};

use super::guard::Guard;

pub(super) fn adapt(lua: &Lua) {
    // SAFETY: nothing is running, so this is the main thread.
    unsafe { pass_to(lua.state().cast(), while_off) };
}

/// # Safety
/// `main` is the main thread of an open state.
unsafe fn pass_to(main: *mut c_void, function: ffi::lua_WarnFunction) {
    // SAFETY: the caller's promise.
    unsafe { ffi::lua_setwarnf(main.cast(), Some(function), main) };
}

/// Obeys a control message, which is one piece that starts with `@`, and says whether this was one.
///
/// # Safety
/// The arguments are those that Lua gave a warning function.
unsafe fn obey(main: *mut c_void, piece: *const c_char, continues: c_int) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        match CStr::from_ptr(piece).to_bytes() {
            _ if continues != 0 => return false,
            b"@on" => pass_to(main, at_start),
            b"@off" => pass_to(main, while_off),
            other => return other.starts_with(b"@"),
        }
    }
    true
}

/// # Safety
/// `main` is the main thread of a guarded state.
unsafe fn write(main: *mut c_void, bytes: &[u8]) {
    // SAFETY: the caller's promise.
    let guard = unsafe { Guard::of(main.cast()) };
    // The error that ends a run is not the script's, and nobody must be warned of it.
    if !guard.is_doomed() {
        guard.or_doom(guard.host.write_errors(bytes));
    }
}

unsafe extern "C-unwind" fn while_off(main: *mut c_void, piece: *const c_char, continues: c_int) {
    // SAFETY: Lua calls this as a warning function.
    unsafe { obey(main, piece, continues) };
}

unsafe extern "C-unwind" fn at_start(main: *mut c_void, piece: *const c_char, continues: c_int) {
    // SAFETY: Lua calls this as a warning function.
    unsafe {
        if !obey(main, piece, continues) {
            write(main, b"Lua warning: ");
            in_the_middle(main, piece, continues);
        }
    }
}

unsafe extern "C-unwind" fn in_the_middle(
    main: *mut c_void,
    piece: *const c_char,
    continues: c_int,
) {
    // SAFETY: Lua calls this as a warning function.
    unsafe {
        write(main, CStr::from_ptr(piece).to_bytes());
        if continues == 0 {
            write(main, b"\n");
        }
        pass_to(
            main,
            if continues == 0 {
                at_start
            } else {
                in_the_middle
            },
        );
    }
}
