//! Values inside a value.

use std::ops::{Deref, DerefMut};

use super::Value;
use crate::Result;
use crate::heap::{Buffer, Shared};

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
        // Unlike a value's destructor, this takes bounded stack.
        self.0.iter_mut().for_each(Value::release);
        self.0.free();
    }
}
