//! Charged allocation. Small blocks are kept for reuse, since scripts make and drop them by the million.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ptr::{self, NonNull};

use super::{charge, refund};
use crate::{Fault, Result};

pub(super) const ALIGNMENT: usize = 8;
const STEP: usize = 16;
const CLASSES: usize = 16;
const MAX_POOLED: usize = STEP * CLASSES;
/// Bounds the memory that sits idle, at about half a megabyte.
const MAX_SPARES: usize = 256;
const HUGE: usize = 4 << 20;

/// Free blocks of one size. Each starts with the address of the next.
struct Spares {
    first: Cell<*mut u8>,
    count: Cell<usize>,
}

thread_local! {
    static SPARES: [Spares; CLASSES] =
        const { [const { Spares { first: Cell::new(ptr::null_mut()), count: Cell::new(0) } }; CLASSES] };
}

/// The size that a request for `bytes` really gets. Every function below takes such a size.
#[inline]
pub(super) const fn block_size(bytes: usize) -> usize {
    if bytes == 0 { STEP } else { bytes.saturating_add(STEP - 1) & !(STEP - 1) }
}

#[inline]
pub(super) fn allocate(size: usize) -> Result<NonNull<u8>> {
    charge(size)?;
    match take_spare(size) {
        Some(block) => Ok(block),
        None => allocate_fresh(size),
    }
}

#[inline]
fn take_spare(size: usize) -> Option<NonNull<u8>> {
    SPARES.with(|all| {
        let spares = all.get(size / STEP - 1)?;
        let block = NonNull::new(spares.first.get())?;
        // SAFETY: `release` put the next block's address at the start of this one.
        spares.first.set(unsafe { block.cast::<*mut u8>().read() });
        spares.count.set(spares.count.get() - 1);
        Some(block)
    })
}

#[inline(never)]
fn allocate_fresh(size: usize) -> Result<NonNull<u8>> {
    // SAFETY: a block's size is never zero.
    let block = layout(size).map_or(ptr::null_mut(), |layout| unsafe { alloc::alloc(layout) });
    accept(block, size, size)
}

/// # Safety
/// `block` came from this module with the size `size`, and is not used again.
#[inline]
pub(super) unsafe fn release(block: NonNull<u8>, size: usize) {
    refund(size);
    SPARES.with(|all| match all.get(size / STEP - 1).filter(|spares| spares.count.get() < MAX_SPARES) {
        Some(spares) => {
            // SAFETY: the block is ours now, aligned, and at least `STEP` bytes long.
            unsafe { block.cast::<*mut u8>().write(spares.first.replace(block.as_ptr())) };
            spares.count.set(spares.count.get() + 1);
        }
        // SAFETY: the caller's promise; the layout was valid when the block was allocated.
        None => unsafe { alloc::dealloc(block.as_ptr(), Layout::from_size_align_unchecked(size, ALIGNMENT)) },
    });
}

/// # Safety
/// As for [`release`], unless this fails. `size` is below `new_size`.
pub(super) unsafe fn grow(block: NonNull<u8>, size: usize, new_size: usize) -> Result<NonNull<u8>> {
    if size <= MAX_POOLED {
        let larger = allocate(new_size)?;
        // SAFETY: both blocks hold `size` bytes, and the caller gives up the old one.
        unsafe {
            block.copy_to_nonoverlapping(larger, size);
            release(block, size);
        }
        return Ok(larger);
    }
    charge(new_size - size)?;
    let larger = match (layout(size), layout(new_size)) {
        // SAFETY: the block was allocated with `old`, and the new size makes a valid layout.
        (Some(old), Some(_)) => unsafe { alloc::realloc(block.as_ptr(), old, new_size) },
        _ => ptr::null_mut(),
    };
    accept(larger, new_size, new_size - size)
}

fn accept(block: *mut u8, size: usize, charged: usize) -> Result<NonNull<u8>> {
    let Some(block) = NonNull::new(block) else {
        refund(charged);
        return Err(Fault::limit("the system has no more memory for the script's data"));
    };
    if size >= HUGE {
        prefer_huge_pages(block, size);
    }
    Ok(block)
}

/// With small pages, most of the time of a pass over a large list goes to page faults and TLB misses.
#[cfg(target_os = "linux")]
fn prefer_huge_pages(block: NonNull<u8>, size: usize) {
    let into_page = block.addr().get() % 4096;
    // SAFETY: this advice changes no memory's content, and a range that the kernel dislikes is only an error.
    unsafe { libc::madvise(block.as_ptr().wrapping_sub(into_page).cast(), size + into_page, libc::MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages(_: NonNull<u8>, _: usize) {}

fn layout(size: usize) -> Option<Layout> {
    Layout::from_size_align(size, ALIGNMENT).ok()
}

/// Gives the spare blocks back to the system.
pub(super) fn drain() {
    for size in (STEP..=MAX_POOLED).step_by(STEP) {
        while let Some(block) = take_spare(size) {
            // SAFETY: a spare block has no user, and was allocated with this layout.
            unsafe { alloc::dealloc(block.as_ptr(), Layout::from_size_align_unchecked(size, ALIGNMENT)) };
        }
    }
}
