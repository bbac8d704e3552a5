//! Keeps Lua within the run's memory and time, with an allocator and a hook.
//!
//! Invariant: once the run is doomed, Lua calls no function and runs at most [`HOOK_INTERVAL`] more instructions in a
//! frame. So `pcall`, coroutines and handlers can see the error that ends it, but can do nothing about it.
//!
//! Lua raises errors by `longjmp`, so no function that Lua calls directly holds a value with a destructor when it may.

use std::cell::{Cell, OnceCell, RefCell};
use std::ffi::{c_int, c_void};
use std::rc::Rc;

use mlua::{Lua, ffi, lua_State};

use super::random::Random;
use crate::heap::{self, Charge};
use crate::{Fault, Host, Result};

/// How many of Lua's instructions run between two looks at the stop flag.
const HOOK_INTERVAL: c_int = 1000;

/// A line of a Lua file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub file: String,
    pub line: usize,
}

pub(super) struct Guard {
    pub host: Rc<Host>,
    pub random: Random,
    /// Where the last error was raised, or the run was doomed.
    pub place: Cell<Option<Place>>,
    doom: OnceCell<Fault>,
    /// The block and size of an allocation that was refused. Lua may yet collect its garbage and ask again.
    refused: Cell<Option<(*mut c_void, usize)>>,
    used: Cell<usize>,
    charge: RefCell<Charge>,
    /// The main thread and mlua's own allocator, while this guard stands before that.
    attached: Cell<Option<(*mut lua_State, ffi::lua_Alloc, *mut c_void)>>,
}

impl Guard {
    pub fn new(host: Rc<Host>) -> Self {
        Self {
            random: Random::new(&host),
            host,
            place: Cell::default(),
            doom: OnceCell::new(),
            refused: Cell::default(),
            used: Cell::default(),
            charge: RefCell::default(),
            attached: Cell::default(),
        }
    }

    /// # Safety
    /// `lua` is not running, and this guard stays where it is until that state has been closed.
    pub unsafe fn attach(&self, lua: &Lua) -> Result<()> {
        // Without a limit of its own, mlua takes it that allocations cannot fail.
        _ = lua.set_memory_limit(usize::MAX);
        self.set_used(lua.used_memory())?;
        let (state, this, mut inner_data) = (lua.state(), std::ptr::from_ref(self), std::ptr::null_mut());
        // SAFETY: the state is open, and its extra space holds a pointer. New threads inherit that and the hook.
        unsafe {
            self.attached.set(Some((state, ffi::lua_getallocf(state, &mut inner_data), inner_data)));
            ffi::lua_getextraspace(state).cast::<*const Self>().write(this);
            ffi::lua_setallocf(state, allocate, this.cast_mut().cast());
            ffi::lua_sethook(state, Some(hook), ffi::LUA_MASKCALL | ffi::LUA_MASKCOUNT, HOOK_INTERVAL);
        }
        Ok(())
    }

    /// Gives mlua its allocator back, without which it would not free that. Finalizers get what the budget has left.
    pub fn detach(&self, lua: &Lua) {
        if let Some((state, inner, inner_data)) = self.attached.take() {
            // SAFETY: `lua` keeps the state open, and all of its blocks came from `inner`.
            unsafe { ffi::lua_setallocf(state, inner, inner_data) };
            _ = lua.set_memory_limit(self.used.get().saturating_add(heap::available()));
        }
    }

    /// # Safety
    /// `state` is a thread of a Lua state that a guard was attached to.
    pub unsafe fn of<'a>(state: *mut lua_State) -> &'a Self {
        // SAFETY: `attach` put the pointer there, and the guard outlives the state.
        unsafe { &*ffi::lua_getextraspace(state).cast::<*const Self>().read() }
    }

    /// The first fault wins.
    pub fn doom(&self, fault: Fault) {
        if let (Ok(()), Some((state, ..))) = (self.doom.set(fault), self.attached.get()) {
            // SAFETY: the state is open while attached. Only the allocator runs while a stack moves, and it dooms nothing.
            unsafe { self.note_place(state) };
        }
    }

    /// Gives the result's value, or dooms the run.
    pub fn or_doom<T>(&self, result: Result<T>) -> Option<T> {
        result.map_err(|fault| self.doom(fault)).ok()
    }

    #[inline]
    pub fn is_doomed(&self) -> bool {
        if self.refused.get().is_some() {
            // The allocator has noted the place.
            _ = self.doom.set(heap::exhausted());
        }
        self.doom.get().is_some()
    }

    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.is_doomed() { self.doom.get().cloned().map_or(Ok(()), Err) } else { Ok(()) }
    }

    fn set_used(&self, bytes: usize) -> Result<()> {
        self.charge.borrow_mut().set(bytes).map(|()| self.used.set(bytes))
    }

    /// # Safety
    /// As for [`Place::of`].
    pub unsafe fn note_place(&self, state: *mut lua_State) {
        // SAFETY: the caller's promise.
        if let Some(place) = unsafe { Place::of(state) } {
            self.place.set(Some(place));
        }
    }
}

impl Place {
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
        // SAFETY: zero is valid for each field. `S` and `l` neither allocate nor raise, and give the source's extent.
        unsafe {
            let mut frame: ffi::lua_Debug = std::mem::zeroed();
            let mut level = 0;
            while level < MAX_LEVELS && ffi::lua_getstack(state, level, &mut frame) != 0 {
                ffi::lua_getinfo(state, c"Sl".as_ptr(), &mut frame);
                let source = std::slice::from_raw_parts(frame.source.cast::<u8>(), frame.srclen);
                if let (Some(file), Ok(line @ 1..)) = (source.strip_prefix(b"@"), usize::try_from(frame.currentline)) {
                    return Some(Self { file: String::from_utf8_lossy(file).into_owned(), line });
                }
                level += 1;
            }
        }
        None
    }
}

/// Raises the error that ends a doomed run. Lua takes this message for its own, and so calls no message handler, which
/// would run with the hook switched off.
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

unsafe extern "C-unwind" fn hook(state: *mut lua_State, event: *mut ffi::lua_Debug) {
    // SAFETY: `attach` set this hook, and Lua calls it with an event and with room on the stack.
    unsafe {
        let (guard, is_count) = (Guard::of(state), (*event).event == ffi::LUA_HOOKCOUNT);
        if is_count && !guard.is_doomed() {
            let goes_on = guard.or_doom(guard.host.stop.check()).is_some();
            // The allocator cannot always look at the stack, so the place is kept fresh when it may soon refuse.
            if !goes_on || heap::available() < guard.used.get() {
                guard.note_place(state);
            }
        }
        if !guard.is_doomed() {
            return;
        }
        // A coroutine that dies in a hook would close its variables with the hook switched off.
        if is_count && ffi::lua_isyieldable(state) != 0 {
            ffi::lua_yield(state, 0);
        } else {
            unwind(state);
        }
    }
}

unsafe extern "C" fn allocate(guard: *mut c_void, block: *mut c_void, old_size: usize, size: usize) -> *mut c_void {
    // SAFETY: `attach` gave the guard's address as the allocator's data.
    let guard = unsafe { &*guard.cast::<Guard>() };
    let Some((state, inner, inner_data)) = guard.attached.get() else { return std::ptr::null_mut() };
    let others = guard.used.get() - if block.is_null() { 0 } else { old_size };
    if guard.set_used(others.saturating_add(size)).is_err() {
        guard.refused.set(Some((block, size)));
        if block.is_null() {
            // SAFETY: Lua is asking for a new block, so it is not moving a stack.
            unsafe { guard.note_place(state) };
        }
        return std::ptr::null_mut();
    }
    if guard.refused.get() == Some((block, size)) {
        guard.refused.set(None);
    }
    // SAFETY: Lua's request goes unchanged to the allocator that made the block.
    unsafe { inner(inner_data, block, old_size, size) }
}
