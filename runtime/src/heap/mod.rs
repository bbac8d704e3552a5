//! The memory that a script's data lives in.
//!
//! Invariant: every byte is charged to this thread's budget before it is allocated, so a script
//! that asks for too much gets a fault, and never the memory.

mod buffer;
mod bytes;
pub mod inline;
mod pool;
mod resizing;
mod shared;
mod slabs;
pub mod system;

use std::cell::Cell;

pub use buffer::Buffer;
pub(crate) use bytes::{MAX_INT_LEN, copy_bytes, short_bytes, short_digits, write_int};
pub(crate) use resizing::{refusal, resize};
pub use shared::Shared;

use crate::{Fault, Result};

thread_local! {
    static USED: Cell<usize> = const { Cell::new(0) };
    static LIMIT: Cell<usize> = const { Cell::new(usize::MAX) };
}

/// The bytes of script data that are alive on this thread.
pub fn used() -> usize {
    USED.get()
}

/// The bytes that may still be charged.
pub fn available() -> usize {
    LIMIT.get().saturating_sub(USED.get())
}

/// How large the heap may grow before garbage that was just collected is looked for again. A search
/// that found little waits longer.
pub(crate) fn next_collection(walked: usize, freed: usize) -> usize {
    const MIN_GROWTH: usize = 64 << 10;
    let growth = if freed < walked / 8 {
        3 * used()
    } else {
        used()
    };
    used() + growth.max(MIN_GROWTH).min(available() / 2)
}

#[inline(always)]
fn charge(bytes: usize) -> Result<()> {
    match USED.get().checked_add(bytes) {
        Some(used) if used <= LIMIT.get() => {
            set_used(used);
            Ok(())
        }
        _ => Err(exhausted()),
    }
}

#[inline(always)]
fn refund(bytes: usize) {
    set_used(USED.get() - bytes);
}

/// `LocalKey::set` can be left as a call.
#[inline(always)]
fn set_used(bytes: usize) {
    USED.with(|used| used.set(bytes));
}

/// The fault for a script whose data would pass its budget.
#[cold]
pub fn exhausted() -> Fault {
    Fault::limit("the script's data passed the memory limit (--max-memory)")
}

/// While this lives, the thread may charge `limit` bytes more than it had when it began.
pub struct Budget {
    outer_limit: usize,
}

impl Budget {
    pub fn begin(limit: usize) -> Self {
        Self {
            outer_limit: LIMIT.replace(USED.get().saturating_add(limit)),
        }
    }
}

impl Drop for Budget {
    fn drop(&mut self) {
        LIMIT.set(self.outer_limit);
        slabs::sweep();
    }
}

/// Stands in the budget for memory that something else allocates, such as a hash table or Lua.
#[derive(Default)]
pub struct Charge {
    bytes: usize,
    this_thread_only: std::marker::PhantomData<*const ()>,
}

impl Charge {
    pub fn set(&mut self, bytes: usize) -> Result<()> {
        match bytes.checked_sub(self.bytes) {
            Some(more) => charge(more)?,
            None => refund(self.bytes - bytes),
        }
        self.bytes = bytes;
        Ok(())
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        refund(self.bytes);
    }
}
