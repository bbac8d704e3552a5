//! Values inside a value. Dropping them takes bounded stack, however deep they nest.

use std::cell::{Cell, RefCell};
use std::ops::{Deref, DerefMut};

use super::Value;
use crate::Result;
use crate::heap::{Buffer, Shared};

/// Values below this depth wait until the outermost drop gets to them.
const MAX_DROP_DEPTH: u32 = 64;

thread_local! {
    static DEPTH: Cell<u32> = const { Cell::new(0) };
    static ANY_POSTPONED: Cell<bool> = const { Cell::new(false) };
    static POSTPONED: RefCell<Vec<Value>> = const { RefCell::new(Vec::new()) };
}

#[repr(transparent)]
pub struct Nested(pub(super) Buffer<Value>);

impl Nested {
    #[inline(always)]
    pub(super) fn collect(values: impl ExactSizeIterator<Item = Value>) -> Result<Self> {
        Buffer::collect(values).map(Self)
    }

    /// Puts the values in the tail of their owner's own block, which saves an allocation and a
    /// load.
    ///
    /// # Safety
    /// `body` keeps them in what it gives, and they are never moved out of that.
    #[inline(always)]
    pub(super) unsafe fn behind<T>(
        values: impl ExactSizeIterator<Item = Value>,
        body: impl FnOnce(Self) -> T,
    ) -> Result<Shared<T>> {
        let len = values.len();
        Shared::with_tail(len * size_of::<Value>(), |tail| {
            // SAFETY: the tail has room for `len` values, and by the caller's promise it outlives
            // them.
            body(Self(unsafe { Buffer::at(tail.cast(), len, values) }))
        })
    }
}

impl Deref for Nested {
    type Target = Buffer<Value>;

    #[inline]
    fn deref(&self) -> &Buffer<Value> {
        &self.0
    }
}

impl DerefMut for Nested {
    #[inline]
    fn deref_mut(&mut self) -> &mut Buffer<Value> {
        &mut self.0
    }
}

impl Drop for Nested {
    #[inline(always)]
    fn drop(&mut self) {
        if self.0.iter().any(Value::is_heap) {
            drop_nested(&mut self.0);
        }
        self.0.forget_items();
    }
}

/// Releases what the values own. Past the depth limit that is put off, and the outermost call does
/// it.
fn drop_nested(values: &mut [Value]) {
    let depth = DEPTH.get();
    if depth == MAX_DROP_DEPTH {
        ANY_POSTPONED.set(true);
        let owners = values
            .iter_mut()
            .filter(|value| value.is_heap())
            .map(Value::take);
        return POSTPONED.with_borrow_mut(|postponed| postponed.extend(owners));
    }
    DEPTH.set(depth + 1);
    for value in values {
        value.release();
    }
    if depth == 0 && ANY_POSTPONED.get() {
        while let Some(value) = POSTPONED.with_borrow_mut(Vec::pop) {
            drop(value);
        }
        ANY_POSTPONED.set(false);
    }
    DEPTH.set(depth);
}
