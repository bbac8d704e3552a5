//! Charged allocation: small blocks from [`slabs`], and larger ones from the system.

use std::alloc::{self, Layout};
use std::ptr::{self, NonNull};

use super::slabs::{self, STEP};
use super::{charge, refund, system};
use crate::Result;

pub(super) const ALIGNMENT: usize = 8;
const HUGE: usize = 4 << 20;
/// With debug assertions, so much of a freed block is overwritten, so that a later read shows in
/// the tests.
const POISONED_BYTES: usize = 8 << 10;

/// The size that a request for `bytes` really gets. Every function below takes such a size.
#[inline]
pub(super) const fn block_size(bytes: usize) -> usize {
    if bytes == 0 {
        STEP
    } else {
        bytes.saturating_add(STEP - 1) & !(STEP - 1)
    }
}

#[inline(always)]
pub(super) fn allocate(size: usize) -> Result<NonNull<u8>> {
    charge(size)?;
    slabs::take(size).map_or_else(|| allocate_fresh(size), Ok)
}

#[inline(never)]
fn allocate_fresh(size: usize) -> Result<NonNull<u8>> {
    let block = if size <= slabs::MAX_SIZE {
        slabs::refill(size);
        slabs::take(size).map_or(ptr::null_mut(), NonNull::as_ptr)
    } else {
        slabs::make_way_for(size);
        layout(size).map_or(ptr::null_mut(), |layout| {
            // SAFETY: a block's size is never zero.
            system::fallibly(|| unsafe { alloc::alloc(layout) })
        })
    };
    accept(block, size, size)
}

/// # Safety
/// `block` came from this module, on this thread, with the size `size`, and is not used again.
#[inline(always)]
pub(super) unsafe fn release(block: NonNull<u8>, size: usize) {
    refund(size);
    // SAFETY: the caller's promise; the layout was valid when the block was allocated.
    unsafe {
        if cfg!(debug_assertions) {
            block.write_bytes(0xDD, size.min(POISONED_BYTES));
        }
        match size {
            ..=slabs::MAX_SIZE => slabs::give(block),
            _ => alloc::dealloc(
                block.as_ptr(),
                Layout::from_size_align_unchecked(size, ALIGNMENT),
            ),
        }
    }
}

/// # Safety
/// As for [`release`], unless this fails. `size` is below `new_size`.
pub(super) unsafe fn grow(block: NonNull<u8>, size: usize, new_size: usize) -> Result<NonNull<u8>> {
    if size <= slabs::MAX_SIZE {
        let larger = allocate(new_size)?;
        // SAFETY: both blocks hold `size` bytes, and the caller gives up the old one.
        unsafe {
            block.copy_to_nonoverlapping(larger, size);
            release(block, size);
        }
        return Ok(larger);
    }
    charge(new_size - size)?;
    slabs::make_way_for(new_size);
    let larger = match (layout(size), layout(new_size)) {
        (Some(old), Some(_)) => {
            // SAFETY: the block was allocated with `old`, and the new size makes a valid layout.
            system::fallibly(|| unsafe { alloc::realloc(block.as_ptr(), old, new_size) })
        }
        _ => ptr::null_mut(),
    };
    accept(larger, new_size, new_size - size)
}

fn accept(block: *mut u8, size: usize, charged: usize) -> Result<NonNull<u8>> {
    let Some(block) = NonNull::new(block) else {
        refund(charged);
        return Err(system::refused());
    };
    if size >= HUGE {
        prefer_huge_pages(block, size);
    }
    Ok(block)
}

/// With small pages, most of the time of a pass over a large list goes to page faults and TLB
/// misses.
#[cfg(target_os = "linux")]
fn prefer_huge_pages(block: NonNull<u8>, size: usize) {
    let into_page = block.addr().get() % 4096;
    // SAFETY: this advice changes no memory's content, and a range that the kernel dislikes is only
    // an error.
    unsafe {
        libc::madvise(
            block.as_ptr().wrapping_sub(into_page).cast(),
            size + into_page,
            libc::MADV_HUGEPAGE,
        )
    };
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages(_: NonNull<u8>, _: usize) {}

fn layout(size: usize) -> Option<Layout> {
    Layout::from_size_align(size, ALIGNMENT).ok()
}
