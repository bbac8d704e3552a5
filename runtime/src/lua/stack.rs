//! Lua's stack at the error that has ended a run. `c/stack.c` walks it.

use std::ffi::{CStr, c_char, c_int};
use std::rc::Rc;

use super::Vm;
use super::bytecode::Prototype;
use super::guard::Guard;

/// A script can give a chunk any name, and no file has a longer path.
const MAX_NAME_LEN: usize = 4096;

/// A function that was running. Code that stands in no file is left out.
pub enum StackFrame {
    Lua {
        file: Rc<str>,
        /// The line of its `function`, or 0 for a whole file.
        first_line: usize,
        /// The line that it was running.
        line: usize,
    },
    /// A function of the library, by the name that its caller has for it.
    Library { name: String },
}

impl Vm {
    /// The frames at the error that has ended a chunk or a program, the innermost first.
    pub fn take_failed_stack(&self) -> Vec<StackFrame> {
        self.guard.failed_stack.take()
    }
}

#[unsafe(no_mangle)]
extern "C" fn quintet_note_lua_frame(guard: &Guard, function: Prototype, line: c_int) {
    let Some(source) = function.source() else {
        return;
    };
    let (Some(name), Ok(line)) = (source.bytes().strip_prefix(b"@"), usize::try_from(line)) else {
        return;
    };
    let mut stack = guard.failed_stack.borrow_mut();
    // A stack can be 200,000 frames deep, and most are in the file of the one before.
    let file = match stack.last() {
        Some(StackFrame::Lua { file, .. }) if file.as_bytes() == name => file.clone(),
        _ => String::from_utf8_lossy(&name[..name.len().min(MAX_NAME_LEN)]).into(),
    };
    stack.push(StackFrame::Lua {
        file,
        first_line: function.first_line(),
        line,
    });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn quintet_note_library_frame(
    guard: &Guard,
    caller: Prototype,
    name: *const c_char,
) {
    if caller
        .source()
        .is_some_and(|source| source.bytes().starts_with(b"@"))
    {
        // SAFETY: Lua's names end in a zero byte, and the caller's prototype keeps this one.
        let name = unsafe { CStr::from_ptr(name) }
            .to_string_lossy()
            .into_owned();
        guard
            .failed_stack
            .borrow_mut()
            .push(StackFrame::Library { name });
    }
}
