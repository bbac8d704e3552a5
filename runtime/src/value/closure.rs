//! Closures, and the scopes that hold the variables that they share.

use std::cell::{Cell, UnsafeCell};
use std::mem::offset_of;

use super::Value;
use super::nested::Nested;
use crate::Result;
use crate::heap::Shared;

#[derive(Clone)]
#[repr(transparent)]
pub struct Closure(pub(super) Shared<ClosureBody>);

#[repr(C)]
pub(super) struct ClosureBody {
    function: u64,
    pub(super) scope: Value,
    /// Its place in the last `OwnerGraph` that had it.
    pub(super) node: Cell<u32>,
}

impl Closure {
    pub(crate) const FUNCTION_OFFSET: usize = offset_of!(ClosureBody, function);
    pub(crate) const SCOPE_OFFSET: usize = offset_of!(ClosureBody, scope);
    pub(crate) const MARKS_OFFSET: usize = offset_of!(ClosureBody, node);
    pub(crate) const SIZE: usize = Shared::<ClosureBody>::TAIL_OFFSET;

    /// `scope` is `Nil` for a function that captures nothing.
    #[inline(always)]
    pub fn new(function: u32, scope: &Value) -> Result<Self> {
        // The body is built in its block. Copying it there would stall on the stores that made it.
        let body = |_| ClosureBody {
            function: function.into(),
            scope: scope.clone(),
            node: Cell::new(0),
        };
        Shared::with_tail(0, body).map(Self)
    }

    #[inline]
    pub fn address(&self) -> usize {
        self.0.address()
    }

    #[inline(always)]
    pub fn function(&self) -> u32 {
        self.0.function as u32
    }

    #[inline(always)]
    pub fn scope(&self) -> &Value {
        &self.0.scope
    }
}

/// The captured variables of one call. All of its owners see each change.
#[derive(Clone)]
#[repr(transparent)]
pub struct Scope(pub(super) Shared<ScopeBody>);

/// Invariant: no reference into `values` outlives a method of [`Scope`], and none of those runs
/// other code while it holds one.
#[repr(C)]
pub(super) struct ScopeBody {
    pub(super) values: UnsafeCell<Nested>,
    /// Whether the cycle collector has it on its list.
    pub(super) watched: Cell<bool>,
    /// Its place in the last `OwnerGraph` that had it.
    pub(super) node: Cell<u32>,
}

impl Scope {
    pub(crate) const VALUES_OFFSET: usize = offset_of!(ScopeBody, values);
    pub(crate) const MARKS_OFFSET: usize = offset_of!(ScopeBody, watched);
    pub(crate) const TAIL_OFFSET: usize = Shared::<ScopeBody>::TAIL_OFFSET;

    #[inline(always)]
    pub fn new(values: impl ExactSizeIterator<Item = Value>) -> Result<Self> {
        let body = |values| ScopeBody {
            values: UnsafeCell::new(values),
            watched: Cell::new(false),
            node: Cell::new(0),
        };
        // SAFETY: the field is private, and nothing here moves it.
        unsafe { Nested::behind(values, body) }.map(Self)
    }

    #[inline]
    pub fn address(&self) -> usize {
        self.0.address()
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<Value> {
        // SAFETY: the invariant of `ScopeBody`; cloning a value only raises a count.
        unsafe { &*self.0.values.get() }.get(index).cloned()
    }

    pub fn values(&self) -> impl Iterator<Item = Value> {
        (0..).map_while(|index| self.get(index))
    }

    pub(super) fn empty(&self) {
        let mut index = 0;
        while self.replace(index, Value::Nil).is_some() {
            index += 1;
        }
    }

    /// Stores a value that owns nothing over another such. Says whether it did.
    #[inline(always)]
    pub fn try_set_plain(&self, index: usize, value: &Value) -> bool {
        // SAFETY: the invariant of `ScopeBody`; a plain value has no destructor.
        let place = unsafe { &mut *self.0.values.get() }.get_mut(index);
        let place = place.filter(|place| !place.is_heap() && !value.is_heap());
        place
            .map(|place| std::mem::forget(std::mem::replace(place, value.clone())))
            .is_some()
    }

    /// Gives the value that was there. A caller that stores a closure tells the
    /// [`CycleCollector`](super::CycleCollector).
    #[inline(always)]
    pub fn replace(&self, index: usize, value: Value) -> Option<Value> {
        // SAFETY: the invariant of `ScopeBody`; the old value is dropped by the caller, after the
        // borrow has ended.
        let place = unsafe { &mut *self.0.values.get() }.get_mut(index)?;
        Some(std::mem::replace(place, value))
    }
}
