//! Values inside a value, and how they are freed. That takes bounded stack, however deep they nest.

use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};

use super::{Items, Scope, Value};
use crate::Result;
use crate::heap::{Buffer, Shared};

/// Values below this depth wait until the outermost call gets to them.
const MAX_DEPTH: u32 = 64;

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
    /// As for [`Shared::with_items`].
    #[inline(always)]
    pub(super) unsafe fn behind<T>(
        values: impl ExactSizeIterator<Item = Value>,
        body: impl FnOnce(Self) -> T,
    ) -> Result<Shared<T>> {
        // SAFETY: the caller's promise.
        unsafe { Shared::with_items(values, |values| body(Self(values))) }
    }

    #[inline(always)]
    fn free(self, depth: u32, postponed: &mut Vec<Value>) {
        let mut values = std::mem::take(&mut ManuallyDrop::new(self).0);
        for value in values.iter_mut() {
            release(value, depth, postponed);
        }
        values.free();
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
        if !self.0.is_empty() {
            self.0.iter_mut().for_each(Value::release);
            self.0.forget_items();
        }
    }
}

/// Frees a heap value that has one owner, with all that only it owns.
#[inline(always)]
pub fn destroy(value: Value) {
    let mut postponed = Vec::new();
    free(value, 0, &mut postponed);
    if postponed.capacity() > 0 {
        free_postponed(postponed);
    }
}

#[cold]
fn free_postponed(mut postponed: Vec<Value>) {
    while let Some(value) = postponed.pop() {
        free(value, 0, &mut postponed);
    }
}

/// The value must not be dropped afterwards, since it may still name what it has given up.
#[inline(always)]
fn release(value: &mut Value, depth: u32, postponed: &mut Vec<Value>) {
    match value.owners() {
        Some(owners) if owners.get() > 1 => owners.set(owners.get() - 1),
        Some(_) if depth == MAX_DEPTH => postpone(value, postponed),
        Some(_) => free_inner(value, depth + 1, postponed),
        None => {}
    }
}

#[cold]
fn postpone(value: &mut Value, postponed: &mut Vec<Value>) {
    postponed.push(value.take());
}

#[inline(never)]
fn free_inner(value: &mut Value, depth: u32, postponed: &mut Vec<Value>) {
    free(value.take(), depth, postponed);
}

/// Dropping the value would do the same, in several calls for each block.
#[inline(always)]
fn free(value: Value, depth: u32, postponed: &mut Vec<Value>) {
    match value {
        Value::Object(object) => object
            .0
            .drop_with(|body| body.values.free(depth, postponed)),
        Value::List(list) => list.0.drop_with(|items| match items {
            Items::Values(values) => values.free(depth, postponed),
            Items::NarrowInts(ints) => ints.free(),
            other => drop(other),
        }),
        Value::Scope(scope) => free_scope(scope, depth, postponed),
        Value::Closure(closure) => closure.0.drop_with(|body| match body.scope {
            Value::Scope(scope) => free_scope(scope, depth, postponed),
            other => drop(other),
        }),
        Value::Text(text) => text.0.drop_with(|body| body.bytes.free()),
        other => drop(other),
    }
}

#[inline(always)]
fn free_scope(scope: Scope, depth: u32, postponed: &mut Vec<Value>) {
    scope
        .0
        .drop_with(|body| body.values.into_inner().free(depth, postponed));
}
