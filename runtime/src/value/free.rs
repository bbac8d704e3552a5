//! Frees values. That takes bounded stack, however deep they nest.

use super::nested::Nested;
use super::{Items, Scope, Value};

/// Values below this depth wait until the outermost call gets to them.
const MAX_DEPTH: u32 = 64;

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
                free_values(&mut body.values, depth, postponed);
            },
        ),
        Value::List(list) => list.0.drop_with(
            #[inline(always)]
            |items| match items {
                Items::Values(values) => free_values(values, depth, postponed),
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
        |body| free_values(body.values.get_mut(), depth, postponed),
    );
}

#[inline(always)]
fn free_values(values: &mut Nested, depth: u32, postponed: &mut Vec<Value>) {
    for value in values.iter_mut() {
        release(value, depth, postponed);
    }
    values.free();
}
