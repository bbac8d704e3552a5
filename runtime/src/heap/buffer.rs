//! A vector that is charged to the budget, and whose layout compiled code can rely on.

use std::marker::PhantomData;
use std::mem::offset_of;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use super::pool;
use crate::Result;

/// Invariant: the first `len` items are initialised. Unless `capacity` is 0, `start` is a block of the pool that
/// holds exactly `capacity` items. A buffer that has items and no capacity is a view of another's.
#[repr(C)]
pub struct Buffer<T> {
    start: NonNull<T>,
    len: usize,
    capacity: usize,
    owns: PhantomData<T>,
}

impl<T> Buffer<T> {
    pub(crate) const START_OFFSET: usize = offset_of!(Self, start);
    pub(crate) const LEN_OFFSET: usize = offset_of!(Self, len);
    pub(crate) const CAPACITY_OFFSET: usize = offset_of!(Self, capacity);

    pub const fn new() -> Self {
        // The pool's sizes are multiples of 16, so such items fill a block exactly.
        const { assert!(16 % size_of::<T>() == 0 && align_of::<T>() <= pool::ALIGNMENT) };
        Self { start: NonNull::dangling(), len: 0, capacity: 0, owns: PhantomData }
    }

    #[inline]
    pub fn with_capacity(capacity: usize) -> Result<Self> {
        let mut buffer = Self::new();
        if capacity > 0 {
            buffer.set_capacity(capacity)?;
        }
        Ok(buffer)
    }

    #[inline]
    pub fn collect(items: impl ExactSizeIterator<Item = T>) -> Result<Self> {
        let mut buffer = Self::with_capacity(items.len())?;
        for item in items {
            buffer.push(item)?;
        }
        Ok(buffer)
    }

    #[inline]
    pub fn spare(&self) -> usize {
        self.capacity - self.len
    }

    #[inline]
    pub fn reserve(&mut self, more: usize) -> Result<()> {
        if more > self.spare() { self.grow(more) } else { Ok(()) }
    }

    #[cold]
    fn grow(&mut self, more: usize) -> Result<()> {
        let needed = self.len.saturating_add(more);
        // Near the limit, doubling would refuse data that fits.
        self.set_capacity(needed.max(self.capacity * 2).max(4))
            .or_else(|_| self.set_capacity(needed.max(self.capacity + self.capacity / 16)))
    }

    /// `capacity` is above the present one.
    #[inline]
    fn set_capacity(&mut self, capacity: usize) -> Result<()> {
        let size = pool::block_size(capacity.saturating_mul(size_of::<T>()));
        let block = match self.capacity {
            0 => pool::allocate(size)?,
            // SAFETY: by the invariant this is the block's size; on success `start` is replaced below.
            old => unsafe { pool::grow(self.start.cast(), old * size_of::<T>(), size)? },
        };
        (self.start, self.capacity) = (block.cast(), size / size_of::<T>());
        Ok(())
    }

    #[inline]
    pub fn push(&mut self, item: T) -> Result<()> {
        self.reserve(1)?;
        // SAFETY: there is room for one more item.
        unsafe { self.start.add(self.len).write(item) };
        self.len += 1;
        Ok(())
    }

    pub fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        // SAFETY: the item is initialised, and no longer counted.
        Some(unsafe { self.start.add(self.len).read() })
    }
}

impl<T: Copy> Buffer<T> {
    #[inline]
    pub fn from_slice(items: &[T]) -> Result<Self> {
        let mut buffer = Self::with_capacity(items.len())?;
        buffer.extend_from_slice(items)?;
        Ok(buffer)
    }

    #[inline]
    pub fn extend_from_slice(&mut self, items: &[T]) -> Result<()> {
        self.reserve(items.len())?;
        // SAFETY: there is room for the items, and they cannot lie in a buffer that is borrowed exclusively.
        unsafe { self.start.add(self.len).as_ptr().copy_from_nonoverlapping(items.as_ptr(), items.len()) };
        self.len += items.len();
        Ok(())
    }

    #[inline]
    pub fn clear(&mut self) {
        self.len = 0;
    }
}

impl Buffer<u8> {
    /// # Safety
    /// The bytes outlive the view and do not change, and the view is only read.
    pub(crate) unsafe fn view(bytes: &[u8]) -> Self {
        Self { start: NonNull::from(bytes).cast(), len: bytes.len(), capacity: 0, owns: PhantomData }
    }

    /// Appends if there is room, and says whether there was.
    #[inline(always)]
    pub fn try_append(&mut self, bytes: &[u8]) -> bool {
        let fits = bytes.len() <= self.spare();
        if fits {
            // SAFETY: there is room, and the bytes cannot lie in a buffer that is borrowed exclusively.
            unsafe { copy_bytes(bytes, self.start.add(self.len).as_ptr()) };
            self.len += bytes.len();
        }
        fits
    }
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the invariant.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the invariant.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

impl<T> Drop for Buffer<T> {
    #[inline]
    fn drop(&mut self) {
        if self.capacity > 0 {
            // SAFETY: by the invariant the items are initialised and the block has this size; neither is used again.
            unsafe {
                std::ptr::drop_in_place::<[T]>(&mut **self);
                pool::release(self.start.cast(), self.capacity * size_of::<T>());
            }
        }
    }
}

/// Most pieces of text are a few bytes long, and a call to `memcpy` would cost more than they do.
///
/// # Safety
/// `to` has room for the bytes, and does not overlap them.
#[inline(always)]
pub(crate) unsafe fn copy_bytes(bytes: &[u8], to: *mut u8) {
    let (from, len) = (bytes.as_ptr(), bytes.len());
    // SAFETY: in each arm every piece lies within `len`, and the rest is the caller's promise.
    unsafe {
        let ends = |width: usize| {
            from.copy_to_nonoverlapping(to, width);
            from.add(len - width).copy_to_nonoverlapping(to.add(len - width), width);
        };
        match len {
            1 => ends(1),
            2..4 => ends(2),
            4..8 => ends(4),
            8..=16 => ends(8),
            _ => from.copy_to_nonoverlapping(to, len),
        }
    }
}
