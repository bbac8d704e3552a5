//! The objects that Lua's collector must keep for the engine. It asks for them once in each cycle,
//! as its marking ends.

use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::ptr::NonNull;

use super::guard::LuaLine;
use super::op::BytecodePc;
use super::reference::FunctionRef;
use super::results::Results;
use super::string_cache::StringCache;
use super::sys;
use crate::Value;

/// The calls of the running program. It is asked only while Lua code runs on the program's behalf.
pub trait Frames {
    /// Visits each value in a register that may still be read.
    fn visit_live(&self, visit: &mut dyn FnMut(&Value));

    /// Where the caller `index` levels out waits for its callee, if it is a translated function.
    fn translated_caller(&self, index: usize) -> Option<BytecodePc>;

    /// Absent unless the time in Lua is to be measured.
    fn watcher(&self) -> Option<&dyn Watcher>;
}

/// Measures the time that a program spends in Lua's own interpreter.
pub trait Watcher {
    /// Calls `crossing` once.
    fn watch(&self, crossing: &mut dyn FnMut());

    /// Says where Lua is, just after something has asked for attention.
    fn sample(&self, place: LuaLine);
}

#[derive(Default)]
pub(super) struct Roots {
    /// The values that are [held](super::held). A slot that is `Nil` keeps nothing.
    held: RefCell<Vec<Value>>,
    free_slots: RefCell<Vec<usize>>,
    /// The objects that the running program's ops refer to, such as its constants.
    pub anchors: RefCell<Vec<Value>>,
    pub results: Results,
    pub strings: StringCache,
    frames: Cell<Option<NonNull<dyn Frames>>>,
}

impl Roots {
    pub fn add_held(&self, value: Value) -> usize {
        let mut held = self.held.borrow_mut();
        let slot = self.free_slots.borrow_mut().pop().unwrap_or(held.len());
        if slot == held.len() {
            held.push(Value::Nil);
        }
        held[slot] = value;
        slot
    }

    pub fn held(&self, slot: usize) -> Value {
        self.held.borrow()[slot].clone()
    }

    pub fn set_held(&self, slot: usize, value: Value) {
        self.held.borrow_mut()[slot] = value;
    }

    pub fn remove_held(&self, slot: usize) {
        self.set_held(slot, Value::Nil);
        self.free_slots.borrow_mut().push(slot);
    }

    pub fn with_frames<T>(&self, frames: &dyn Frames, work: impl FnOnce() -> T) -> T {
        struct Forget<'a>(&'a Roots);
        impl Drop for Forget<'_> {
            fn drop(&mut self) {
                self.0.frames.set(None);
            }
        }
        // SAFETY: this only lengthens the lifetime, and the pointer is forgotten before the borrow
        // ends, even by a panic.
        let frames = unsafe {
            std::mem::transmute::<NonNull<dyn Frames + '_>, NonNull<dyn Frames>>(frames.into())
        };
        self.frames.set(Some(frames));
        let _forget = Forget(self);
        work()
    }

    fn frames(&self) -> Option<&dyn Frames> {
        // SAFETY: it is set only while `with_frames` borrows it.
        self.frames.get().map(|frames| unsafe { frames.as_ref() })
    }

    /// The closure that stands for the origin's function on Lua's stack.
    #[inline]
    pub fn frame_closure(&self, origin: BytecodePc) -> FunctionRef {
        match self.anchors.borrow()[origin.frame as usize] {
            Value::LuaFunction(closure) => closure,
            _ => unreachable!("an origin's frame is an anchored closure"),
        }
    }

    pub fn translated_caller(&self, index: usize) -> Option<BytecodePc> {
        self.frames()?.translated_caller(index)
    }

    pub fn sample(&self, place: impl FnOnce() -> Option<LuaLine>) {
        if let Some(watcher) = self.watcher()
            && let Some(place) = place()
        {
            watcher.sample(place);
        }
    }

    pub fn watcher(&self) -> Option<&dyn Watcher> {
        self.frames()?.watcher()
    }

    /// # Safety
    /// `collector` is the state of a collection of the Lua that these roots belong to, in its
    /// atomic step.
    pub unsafe fn mark(&self, collector: *mut c_void) {
        let mut mark = |value: &Value| {
            if value.tag().is_collected_by_lua() {
                // SAFETY: the caller's promise. The object is alive, since every earlier collection
                // has kept it too.
                unsafe { sys::quintet_mark(collector, value.plain_payload() as usize) };
            }
        };
        for value in self
            .held
            .borrow()
            .iter()
            .chain(self.anchors.borrow().iter())
        {
            mark(value);
        }
        self.results.visit(&mut mark);
        self.strings.prepare_for_sweep(&mut mark);
        if let Some(frames) = self.frames() {
            frames.visit_live(&mut mark);
        }
    }
}
