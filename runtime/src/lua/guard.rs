//! Keeps Lua within the run's memory and time. `c/host.c` is the other half.
//!
//! Lua reads the run's attention word at every jump and call. Once that is set, the running thread
//! gives itself a hook, which comes here. So Lua runs at full speed until then, and no other thread
//! ever touches its state.
//!
//! Invariant: once the run is doomed, Lua calls no function and takes no jump. So `pcall`,
//! coroutines and handlers can see the error that ends it, but can do nothing about it.
//!
//! Lua raises errors by `longjmp`, so no function that Lua calls directly holds a value with a
//! destructor when it may.

use std::cell::{Cell, OnceCell, RefCell};
use std::ffi::{c_int, c_void};
use std::rc::Rc;

use mlua::{Lua, ffi, lua_State};

use super::bytecode::Prototype;
use super::census::Census;
use super::language::Language;
use super::random::Random;
use super::reference::FunctionRef;
use super::roots::Roots;
use super::stack::StackFrame;
use super::sys;
use crate::{Fault, Host, Result, heap};

thread_local! {
    static IS_MAKING_STATE: Cell<bool> = const { Cell::new(false) };
}

/// The state that `make` makes keeps its objects in the script's heap.
pub(super) fn in_script_heap<T>(make: impl FnOnce() -> T) -> T {
    IS_MAKING_STATE.set(true);
    make()
}

/// A line of a Lua file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LuaLine {
    pub file: String,
    pub line: usize,
}

pub(super) struct Guard {
    pub host: Rc<Host>,
    pub language: &'static Language,
    pub random: Random,
    /// Where the last error was raised, or the run was doomed.
    pub place: Cell<Option<LuaLine>>,
    pub failed_stack: RefCell<Vec<StackFrame>>,
    pub roots: Roots,
    pub census: Census,
    doom: OnceCell<Fault>,
    /// The main thread, until the state is closed.
    attached: Cell<Option<*mut lua_State>>,
}

impl Guard {
    pub fn new(host: Rc<Host>, language: &'static Language) -> Self {
        Self {
            random: Random::new(&host),
            host,
            language,
            place: Cell::default(),
            failed_stack: RefCell::default(),
            roots: Roots::default(),
            census: Census::default(),
            doom: OnceCell::new(),
            attached: Cell::default(),
        }
    }

    /// # Safety
    /// `lua` is not running, and this guard stays where it is until that state has been closed.
    pub unsafe fn attach(&self, lua: &Lua) {
        // Without a limit of its own, mlua takes it that allocations cannot fail.
        _ = lua.set_memory_limit(usize::MAX);
        self.attached.set(Some(lua.state()));
        // SAFETY: the caller's promise, and the guard keeps the host, which keeps the word. New
        // threads inherit both.
        unsafe { sys::quintet_attach(lua.state(), self, self.host.stop.attention().as_ptr()) };
    }

    /// The state is about to be closed.
    pub fn detach(&self) {
        self.attached.set(None);
    }

    /// # Safety
    /// `state` is a thread of a Lua state that a guard was attached to.
    pub unsafe fn of<'a>(state: *mut lua_State) -> &'a Self {
        // SAFETY: `attach` put the pointer there, and the guard outlives the state.
        unsafe { &*ffi::lua_getextraspace(state).cast::<*const Self>().read() }
    }

    /// The first fault wins.
    pub fn doom(&self, fault: Fault) {
        if let (Ok(()), Some(state)) = (self.doom.set(fault), self.attached.get()) {
            // SAFETY: the state is open while attached. Only the allocator runs while a stack
            // moves, and it dooms nothing.
            unsafe { self.note_place(state) };
        }
        self.host.stop.ask_for_attention();
    }

    /// Gives the result's value, or dooms the run.
    pub fn or_doom<T>(&self, result: Result<T>) -> Option<T> {
        result.map_err(|fault| self.doom(fault)).ok()
    }

    #[inline]
    pub fn is_doomed(&self) -> bool {
        self.doom.get().is_some()
    }

    #[inline]
    pub fn check(&self) -> Result<()> {
        self.doom.get().map_or(Ok(()), |fault| Err(fault.clone()))
    }

    /// # Safety
    /// As for [`LuaLine::of`].
    pub unsafe fn note_place(&self, state: *mut lua_State) {
        // SAFETY: the caller's promise.
        if let Some(place) = unsafe { LuaLine::of(state) } {
            self.place.set(Some(place));
        }
    }
}

impl LuaLine {
    /// The innermost line that is running and stands in a file.
    pub fn current(lua: &Lua) -> Option<Self> {
        // SAFETY: this is the running thread of an open state.
        unsafe { Self::of(lua.state()) }
    }

    /// # Safety
    /// `state` is a thread of an open state, and is not moving its stack.
    unsafe fn of(state: *mut lua_State) -> Option<Self> {
        // Finding a frame takes as long as it is deep.
        const MAX_LEVELS: c_int = 200;
        // SAFETY: zero is valid for each field. `S` and `l` neither allocate nor raise, and give
        // the source's extent.
        unsafe {
            let mut frame: ffi::lua_Debug = std::mem::zeroed();
            let mut level = 0;
            while level < MAX_LEVELS && ffi::lua_getstack(state, level, &mut frame) != 0 {
                ffi::lua_getinfo(state, c"Sl".as_ptr(), &mut frame);
                let source = std::slice::from_raw_parts(frame.source.cast::<u8>(), frame.srclen);
                if let (Some(file), Ok(line @ 1..)) = (
                    source.strip_prefix(b"@"),
                    usize::try_from(frame.currentline),
                ) {
                    return Some(Self {
                        file: String::from_utf8_lossy(file).into_owned(),
                        line,
                    });
                }
                level += 1;
            }
        }
        None
    }
}

/// Raises the error that ends a doomed run. Lua takes this message for its own, and so calls no
/// message handler, which would run with the hook switched off.
///
/// # Safety
/// Lua called the caller, which holds nothing with a destructor and has room for one more value.
pub(super) unsafe fn unwind(state: *mut lua_State) -> ! {
    // SAFETY: the caller's promise.
    unsafe {
        ffi::lua_pushstring(state, c"not enough memory".as_ptr());
        ffi::lua_error(state)
    }
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn quintet_hook(state: *mut lua_State, event: *mut ffi::lua_Debug) {
    // SAFETY: only a guarded state's attention word is ever set. Lua calls this with an event and
    // with room on the stack.
    unsafe {
        let guard = Guard::of(state);
        if !guard.is_doomed() {
            guard.host.stop.clear_attention();
            if guard.or_doom(guard.host.stop.check()).is_some() {
                guard.roots.sample(|| LuaLine::of(state));
                ffi::lua_sethook(state, None, 0, 0);
                return;
            }
            guard.note_place(state);
        }
        // A coroutine that dies in a hook would close its variables with the hook switched off.
        if (*event).event == ffi::LUA_HOOKCOUNT && ffi::lua_isyieldable(state) != 0 {
            ffi::lua_yield(state, 0);
        } else {
            unwind(state);
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn quintet_is_making_state() -> c_int {
    IS_MAKING_STATE.take().into()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn quintet_reallocate(block: *mut u8, old_size: usize, size: usize) -> *mut u8 {
    // SAFETY: Lua passes each block with the size that it asked for, and a state stays on its
    // thread.
    unsafe { heap::resize(block, old_size, size) }
}

/// Lua is about to raise its memory error in `state`.
#[unsafe(no_mangle)]
unsafe extern "C" fn quintet_no_memory(guard: &Guard, state: *mut lua_State) {
    if !guard.is_doomed() {
        guard.doom(heap::refusal());
        // SAFETY: a stack that could not grow has been put back in order by now.
        unsafe { guard.note_place(state) };
    }
}

#[unsafe(no_mangle)]
extern "C" fn quintet_chunk_loaded(guard: &Guard, main: Prototype) {
    guard.census.add_chunk(main, guard.language);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn quintet_mark_roots(guard: &Guard, collector: *mut c_void) {
    // SAFETY: only the atomic step of this guard's Lua calls this.
    unsafe { guard.roots.mark(collector) };
}

#[unsafe(no_mangle)]
extern "C" fn quintet_translated_caller(
    guard: &Guard,
    index: usize,
    pc: &mut c_int,
) -> Option<FunctionRef> {
    let origin = guard.roots.translated_caller(index)?;
    *pc = origin.pc as c_int;
    Some(guard.roots.frame_closure(origin))
}

/// Writes an integer and a zero byte, and gives the number of digits and signs.
#[unsafe(no_mangle)]
extern "C" fn quintet_write_integer(
    buffer: &mut [std::mem::MaybeUninit<u8>; heap::MAX_INT_LEN + 1],
    integer: i64,
) -> c_int {
    let mut digits = itoa::Buffer::new();
    let digits = digits.format(integer).as_bytes();
    buffer[..digits.len()].write_copy_of_slice(digits);
    buffer[digits.len()].write(0);
    digits.len() as c_int
}
