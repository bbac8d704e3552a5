//! Values inside a value. Dropping them takes bounded stack, however deep they nest.

use std::cell::{Cell, RefCell};
use std::ops::{Deref, DerefMut};

use super::Value;
use crate::Result;
use crate::heap::Buffer;

/// Buffers below this depth wait until the outermost drop gets to them.
const MAX_DROP_DEPTH: u32 = 64;

thread_local! {
    static DEPTH: Cell<u32> = const { Cell::new(0) };
    static ANY_POSTPONED: Cell<bool> = const { Cell::new(false) };
    static POSTPONED: RefCell<Vec<Buffer<Value>>> = const { RefCell::new(Vec::new()) };
}

#[derive(Default)]
#[repr(transparent)]
pub struct Nested(pub(super) Buffer<Value>);

impl Nested {
    #[inline]
    pub(super) fn collect(values: impl ExactSizeIterator<Item = Value>) -> Result<Self> {
        Buffer::collect(values).map(Self)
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
    #[inline]
    fn drop(&mut self) {
        if self.0.iter().any(Value::is_heap) {
            drop_nested(std::mem::take(&mut self.0));
        }
    }
}

fn drop_nested(values: Buffer<Value>) {
    let depth = DEPTH.get();
    if depth == MAX_DROP_DEPTH {
        ANY_POSTPONED.set(true);
        return POSTPONED.with_borrow_mut(|postponed| postponed.push(values));
    }
    DEPTH.set(depth + 1);
    drop(values);
    if depth == 0 && ANY_POSTPONED.get() {
        while let Some(values) = POSTPONED.with_borrow_mut(Vec::pop) {
            drop(values);
        }
        ANY_POSTPONED.set(false);
    }
    DEPTH.set(depth);
}
