//! What compiled code needs to take and free small blocks itself, with no call.
//!
//! To take one, it checks that `used` plus the size is within `limit`, and that the size's ready list
//! is not empty. Then it unlinks the list's first block, and adds the size to `used`. In any other
//! case it calls [`allocate`].
//!
//! To free one, it takes the size from `used`, and puts the block at the front of its slab's list.
//! Then it takes 1 from the slab's countdown, and calls [`promote`] if that leaves 0.

use std::mem::offset_of;
use std::ptr::NonNull;

use super::slabs::Slab;
use super::{LIMIT, USED, pool, slabs};
use crate::Result;

pub const MAX_SIZE: usize = slabs::MAX_SIZE;
/// These bits of a block's address are those of its slab.
pub const SLAB_MASK: usize = !(slabs::SLAB_SIZE - 1);
pub const SLAB_FREE_LIST: usize = offset_of!(Slab, free);
pub const SLAB_COUNTDOWN: usize = offset_of!(Slab, countdown);

/// The addresses of one thread's words. They are valid for as long as that thread lives, and only
/// that thread may use them.
#[derive(Clone, Copy)]
pub struct Addresses {
    pub used: usize,
    pub limit: usize,
    ready_lists: usize,
}

impl Addresses {
    pub fn of_this_thread() -> Self {
        Self {
            used: USED.with(|used| used.as_ptr().expose_provenance()),
            limit: LIMIT.with(|limit| limit.as_ptr().expose_provenance()),
            ready_lists: slabs::address_of_ready_lists(),
        }
    }

    /// The word that holds the first ready block of this size, or 0. Each free block starts with the
    /// address of the next.
    ///
    /// # Panics
    /// Unless the size is a [`block_size`] up to [`MAX_SIZE`].
    pub fn ready_list(self, size: usize) -> usize {
        assert!(size == block_size(size) && size <= MAX_SIZE);
        self.ready_lists + (size / slabs::STEP - 1) * size_of::<usize>()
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

/// # Safety
/// The slab is this thread's, and the caller has just brought its countdown to 0.
pub unsafe fn promote(slab: NonNull<u8>) {
    // SAFETY: the caller's promise.
    unsafe { slabs::promote(slab.cast()) };
}
