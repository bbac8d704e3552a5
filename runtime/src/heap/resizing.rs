//! The heap through one function in the manner of `realloc`, which is how Lua allocates.

use std::cell::Cell;
use std::ptr::{self, NonNull};

use super::pool::{self, block_size};
use crate::{Fault, Result};

thread_local! {
    static LAST_REFUSAL: Cell<Option<Fault>> = const { Cell::new(None) };
}

/// Why [`resize`] last gave no block: the budget, or the system.
#[cold]
pub(crate) fn refusal() -> Fault {
    LAST_REFUSAL.take().unwrap_or_else(super::exhausted)
}

/// Makes a block if `block` is null, and frees it if `size` is 0. If there is no room it gives
/// null, and keeps the block.
///
/// # Safety
/// `block` is null, or came from this function on this thread with the size `old_size`.
#[inline(always)]
pub(crate) unsafe fn resize(block: *mut u8, old_size: usize, size: usize) -> *mut u8 {
    let resized = match (NonNull::new(block), size) {
        (None, 0) => return ptr::null_mut(),
        (None, _) => pool::allocate(block_size(size)),
        (Some(block), 0) => {
            // SAFETY: the caller's promise.
            unsafe { pool::release(block, block_size(old_size)) };
            return ptr::null_mut();
        }
        // SAFETY: the caller's promise.
        (Some(block), _) => unsafe { change_size(block, block_size(old_size), block_size(size)) },
    };
    resized.map_or_else(refuse, NonNull::as_ptr)
}

#[cold]
fn refuse(fault: Fault) -> *mut u8 {
    LAST_REFUSAL.set(Some(fault));
    ptr::null_mut()
}

/// # Safety
/// As for [`pool::release`], unless this fails.
#[inline(never)]
unsafe fn change_size(block: NonNull<u8>, old_size: usize, size: usize) -> Result<NonNull<u8>> {
    if size == old_size {
        return Ok(block);
    } else if size > old_size {
        // SAFETY: the caller's promise.
        return unsafe { pool::grow(block, old_size, size) };
    }
    let smaller = pool::allocate(size)?;
    // SAFETY: both blocks hold `size` bytes, and the caller gives up the old one.
    unsafe {
        block.copy_to_nonoverlapping(smaller, size);
        pool::release(block, old_size);
    }
    Ok(smaller)
}
