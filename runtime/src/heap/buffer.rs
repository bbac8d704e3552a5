//! A vector that is charged to the budget, and whose layout compiled code can rely on.

use std::marker::PhantomData;
use std::mem::offset_of;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use super::bytes::{MAX_INT_LEN, copy_bytes, write_int};
use super::pool;
use crate::Result;

/// Invariant: the first `len` items are initialised. Unless `capacity` is 0, `start` is a block of
/// the pool that holds exactly `capacity` items. A buffer with items and no capacity
/// does not own its memory: it is a view, or stands in the tail of its owner's block.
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
        Self {
            start: NonNull::dangling(),
            len: 0,
            capacity: 0,
            owns: PhantomData,
        }
    }

    #[inline(always)]
    pub fn with_capacity(capacity: usize) -> Result<Self> {
        let mut buffer = Self::new();
        if capacity > 0 {
            buffer.set_capacity(capacity)?;
        }
        Ok(buffer)
    }

    #[inline(always)]
    pub fn collect(items: impl ExactSizeIterator<Item = T>) -> Result<Self> {
        let mut buffer = Self::with_capacity(items.len())?;
        // SAFETY: that is the room which it has.
        buffer.len = unsafe { Self::fill(buffer.start, buffer.capacity, items) };
        Ok(buffer)
    }

    /// Writes at most `room` items, and gives their number.
    ///
    /// # Safety
    /// There is aligned room for so many at `start`.
    #[inline(always)]
    unsafe fn fill(start: NonNull<T>, room: usize, items: impl Iterator<Item = T>) -> usize {
        let mut written = 0;
        for (index, item) in (0..room).zip(items) {
            // SAFETY: the index is below the room.
            unsafe { start.add(index).write(item) };
            written = index + 1;
        }
        written
    }

    /// # Safety
    /// There is aligned room for `len` items at `start`, which nothing else uses while the buffer
    /// lives.
    #[inline(always)]
    pub(crate) unsafe fn at(start: NonNull<T>, len: usize, items: impl Iterator<Item = T>) -> Self {
        Self {
            start,
            // SAFETY: the caller's promise.
            len: unsafe { Self::fill(start, len, items) },
            capacity: 0,
            owns: PhantomData,
        }
    }

    #[inline]
    pub fn spare(&self) -> usize {
        self.capacity.saturating_sub(self.len)
    }

    #[inline]
    pub fn reserve(&mut self, more: usize) -> Result<()> {
        if more > self.spare() {
            self.grow(more)
        } else {
            Ok(())
        }
    }

    #[inline(never)]
    fn grow(&mut self, more: usize) -> Result<()> {
        let needed = self.len.saturating_add(more);
        // Near the limit, doubling would refuse data that fits.
        self.set_capacity(needed.max(self.capacity.max(self.len) * 2).max(4))
            .or_else(|_| self.set_capacity(needed.max(self.capacity + self.capacity / 16)))
    }

    /// `capacity` is above the present one, and the length.
    #[inline(always)]
    fn set_capacity(&mut self, capacity: usize) -> Result<()> {
        let size = pool::block_size(capacity.saturating_mul(size_of::<T>()));
        let block = match self.capacity {
            0 if self.len == 0 => pool::allocate(size)?,
            0 => {
                let block = pool::allocate(size)?;
                // SAFETY: the new block has room for the items, and their old place is not used
                // again.
                unsafe { self.start.copy_to_nonoverlapping(block.cast(), self.len) };
                block
            }
            // SAFETY: by the invariant this is the block's size; on success `start` is replaced
            // below.
            old => unsafe { pool::grow(self.start.cast(), old * size_of::<T>(), size)? },
        };
        self.start = block.cast();
        self.capacity = size / size_of::<T>();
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

    /// Leaves it empty and without a block, and drops none of its items.
    #[inline(always)]
    pub(crate) fn free(&mut self) {
        self.len = 0;
        let capacity = std::mem::take(&mut self.capacity);
        if capacity > 0 {
            // SAFETY: by the invariant the block has this size, and the buffer no longer counts on it.
            unsafe { pool::release(self.start.cast(), capacity * size_of::<T>()) };
            self.start = NonNull::dangling();
        }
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
        // SAFETY: there is room for the items, and they cannot lie in a buffer that is borrowed
        // exclusively.
        unsafe {
            self.start
                .add(self.len)
                .as_ptr()
                .copy_from_nonoverlapping(items.as_ptr(), items.len())
        };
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
        Self {
            start: NonNull::from(bytes).cast(),
            len: bytes.len(),
            capacity: 0,
            owns: PhantomData,
        }
    }

    /// Whether its bytes are in another's block.
    #[inline(always)]
    pub(crate) fn is_view(&self) -> bool {
        self.capacity < self.len
    }

    /// Appends an integer in decimal if there is room for any, and says whether there was.
    #[inline(always)]
    pub fn try_append_int(&mut self, int: i64) -> bool {
        let fits = MAX_INT_LEN <= self.spare();
        if fits {
            // SAFETY: there is room.
            self.len += unsafe { write_int(int, self.start.add(self.len).as_ptr()) };
        }
        fits
    }

    /// As [`Self::extend_from_slice`], but faster for a few bytes that fit.
    #[inline]
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        if self.try_append(bytes) {
            Ok(())
        } else {
            self.extend_from_slice(bytes)
        }
    }

    /// Appends if there is room, and says whether there was.
    #[inline(always)]
    pub fn try_append(&mut self, bytes: &[u8]) -> bool {
        let fits = bytes.len() <= self.spare();
        if fits {
            // SAFETY: there is room, and the bytes cannot lie in a buffer that is borrowed
            // exclusively.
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
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: by the invariant the items are initialised, and they are not used again.
        unsafe { NonNull::slice_from_raw_parts(self.start, self.len).drop_in_place() };
        self.free();
    }
}
