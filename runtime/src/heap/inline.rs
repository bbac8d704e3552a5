//! What compiled code needs to take small blocks itself, with no call.
//!
//! It does what [`allocate`] does in the common case: it checks that `used` plus the size is within
//! `limit` and that the size's free list is not empty. Then it unlinks the list's first block, adds
//! the size to `used`, and takes it from `idle_bytes`. In any other case it calls [`allocate`].

use std::ptr::NonNull;

use super::{LIMIT, USED, pool, slabs};
use crate::Result;

pub const MAX_SIZE: usize = slabs::MAX_SIZE;

/// The addresses of one thread's words. They are valid for as long as that thread lives, and only
/// that thread may use them.
#[derive(Clone, Copy)]
pub struct Addresses {
    pub used: usize,
    pub limit: usize,
    pub idle_bytes: usize,
    free_lists: usize,
}

impl Addresses {
    pub fn of_this_thread() -> Self {
        let (free_lists, idle_bytes) = slabs::addresses();
        Self {
            used: USED.with(|used| used.as_ptr().expose_provenance()),
            limit: LIMIT.with(|limit| limit.as_ptr().expose_provenance()),
            idle_bytes,
            free_lists,
        }
    }

    /// The word that holds the first free block of this size, or 0. Each free block starts with the
    /// address of the next.
    ///
    /// # Panics
    /// Unless the size is a [`block_size`] up to [`MAX_SIZE`].
    pub fn free_list(self, size: usize) -> usize {
        assert!(size == block_size(size) && size <= MAX_SIZE);
        self.free_lists + slabs::class(size) * size_of::<usize>()
    }
}

/// The size of the block that holds this many bytes.
pub const fn block_size(bytes: usize) -> usize {
    pool::block_size(bytes)
}

/// A block of at least `size` bytes. It is freed with the heap value that the caller makes in it.
pub fn allocate(size: usize) -> Result<NonNull<u8>> {
    pool::allocate(block_size(size))
}
