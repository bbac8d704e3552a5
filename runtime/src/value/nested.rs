//! Values inside a value, and how they are freed. That takes bounded stack, however deep they nest.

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
    fn free(&mut self, depth: u32, postponed: &mut Vec<Value>) {
        for value in self.0.iter_mut() {
            release(value, depth, postponed);
        }
        self.0.free();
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
        Value::Object(object) => object.0.drop_with(
            #[inline(always)]
            |body| {
                // SAFETY: `drop_with` neither drops nor uses the body afterwards.
                unsafe { std::ptr::drop_in_place(&raw mut body.shape) };
                body.values.free(depth, postponed);
            },
        ),
        Value::List(list) => list.0.drop_with(
            #[inline(always)]
            |items| match items {
                Items::Values(values) => values.free(depth, postponed),
                Items::NarrowInts(words) | Items::NarrowHundredths(words) => words.free(),
                Items::Ints(words) | Items::Hundredths(words) => words.free(),
                Items::Bools(bytes) | Items::Bytes(bytes) => bytes.free(),
            },
        ),
        Value::Scope(scope) => free_scope(scope, depth, postponed),
        Value::Closure(closure) => closure.0.drop_with(
            #[inline(always)]
            |body| match body.scope.take() {
                Value::Scope(scope) => free_scope(scope, depth, postponed),
                other => drop(other),
            },
        ),
        Value::Text(text) => text.0.drop_with(
            #[inline(always)]
            |body| {
                body.bytes.free();
                body.backing = None;
            },
        ),
        other => drop(other),
    }
}

#[inline(always)]
fn free_scope(scope: Scope, depth: u32, postponed: &mut Vec<Value>) {
    scope.0.drop_with(
        #[inline(always)]
        |body| body.values.get_mut().free(depth, postponed),
    );
}
