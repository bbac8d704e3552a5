//! Small blocks, cut side by side from larger *slabs*. Scripts make and drop them by the million,
//! and a walk over many lists or objects is much faster where their headers share cache lines and
//! pages.
//!
//! Invariant: a slab is aligned to its size and holds blocks of one size. Each block is in use or
//! on that size's list.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ptr::{self, NonNull};

use rustc_hash::FxHashMap;

use super::system;

pub(super) const STEP: usize = 16;
const CLASSES: usize = 16;
pub(super) const MAX_SIZE: usize = STEP * CLASSES;
const SLAB_SIZE: usize = 16 << 10;
const SLAB: Layout = match Layout::from_size_align(SLAB_SIZE, SLAB_SIZE) {
    Ok(layout) => layout,
    Err(_) => panic!("the size is a power of two"),
};
/// So much may lie idle before slabs are given back.
const MIN_IDLE: usize = 1 << 20;

struct Slabs {
    /// The first free block of each size. Each starts with the address of the next.
    free: [Cell<*mut u8>; CLASSES],
    idle_bytes: Cell<usize>,
    /// What the last sweep left idle. Waiting for twice that keeps the total work linear.
    kept_bytes: Cell<usize>,
}

thread_local! {
    static SLABS: Slabs = const {
        Slabs { free: [const { Cell::new(ptr::null_mut()) }; CLASSES], idle_bytes: Cell::new(0), kept_bytes: Cell::new(0) }
    };
}

/// The index of the free list for blocks of this size.
#[inline(always)]
pub(super) fn class(size: usize) -> usize {
    size / STEP - 1
}

/// The addresses of this thread's free lists, and of its count of idle bytes.
pub(super) fn addresses() -> (usize, usize) {
    SLABS.with(|slabs| {
        (
            slabs.free.as_ptr().expose_provenance(),
            slabs.idle_bytes.as_ptr().expose_provenance(),
        )
    })
}

/// `size` is a multiple of [`STEP`], up to [`MAX_SIZE`]. `None` if no block is free.
#[inline(always)]
pub(super) fn take(size: usize) -> Option<NonNull<u8>> {
    SLABS.with(|slabs| {
        let first = slabs.free.get(class(size))?;
        let block = NonNull::new(first.get())?;
        // SAFETY: `give` put the next block's address at the start of this one.
        first.set(unsafe { block.cast::<*mut u8>().read() });
        debug_assert!(
            first.get().addr().is_multiple_of(STEP),
            "a value's count was changed after it was freed"
        );
        slabs.idle_bytes.set(slabs.idle_bytes.get() - size);
        Some(block)
    })
}

/// # Safety
/// `block` is one of this thread's, of that size, and is not used again.
#[inline(always)]
pub(super) unsafe fn give(block: NonNull<u8>, size: usize) {
    SLABS.with(|slabs| {
        // SAFETY: the block is ours now, aligned, and at least `STEP` bytes long.
        unsafe {
            block
                .cast::<*mut u8>()
                .write(slabs.free[class(size)].replace(block.as_ptr()))
        };
        slabs.idle_bytes.set(slabs.idle_bytes.get() + size);
    });
}

/// Adds a slab of free blocks, unless the system has no memory.
pub(super) fn add(size: usize) {
    // SAFETY: the layout's size is not zero.
    let Some(slab) = NonNull::new(system::fallibly(|| unsafe { alloc::alloc(SLAB) })) else {
        return;
    };
    for index in (0..SLAB_SIZE / size).rev() {
        // SAFETY: the block lies inside the new slab, which nothing else uses.
        unsafe { give(slab.add(index * size), size) };
    }
}

/// Call this before taking memory from the system, so that blocks of one size never starve data of
/// another.
pub(super) fn sweep_if_idle() {
    if SLABS.with(|slabs| slabs.idle_bytes.get() > MIN_IDLE + 2 * slabs.kept_bytes.get()) {
        sweep();
    }
}

/// Gives the slabs whose blocks are all free back to the system.
pub(super) fn sweep() {
    for size in (STEP..=MAX_SIZE).step_by(STEP) {
        sweep_size(size);
    }
    SLABS.with(|slabs| slabs.kept_bytes.set(slabs.idle_bytes.get()));
}

fn slab_of(block: *mut u8) -> *mut u8 {
    block.map_addr(|address| address & !(SLAB_SIZE - 1))
}

/// This runs when memory is short, so it works on the list in place, and leaves alone a slab that
/// it cannot count.
fn sweep_size(size: usize) {
    let first = SLABS.with(|slabs| slabs.free[class(size)].as_ptr());
    let mut free_in = FxHashMap::<*mut u8, usize>::default();
    let mut may_grow = true;
    // SAFETY: `first` is the head of this thread's list, and each free block starts with the
    // address of the next.
    let mut block = unsafe { first.read() };
    while !block.is_null() {
        if let Some(count) = free_in.get_mut(&slab_of(block)) {
            *count += 1;
        } else if may_grow && system::fallibly(|| free_in.try_reserve(1).is_ok()) {
            free_in.insert(slab_of(block), 1);
        } else {
            may_grow = false;
        }
        // SAFETY: as above.
        block = unsafe { block.cast::<*mut u8>().read() };
    }

    let blocks_per_slab = SLAB_SIZE / size;
    free_in.retain(|_, count| *count == blocks_per_slab);
    let mut link = first;
    // SAFETY: `link` is the head or a free block, so it holds the next free block's address. `add`
    // allocated each slab with this layout, and by the time that it is freed none of its blocks is
    // in use or on the list.
    unsafe {
        while let Some(block) = NonNull::new(link.read()) {
            if free_in.contains_key(&slab_of(block.as_ptr())) {
                link.write(block.cast::<*mut u8>().read());
            } else {
                link = block.as_ptr().cast();
            }
        }
        for &slab in free_in.keys() {
            alloc::dealloc(slab, SLAB);
        }
    }
    SLABS.with(|slabs| {
        slabs
            .idle_bytes
            .set(slabs.idle_bytes.get() - free_in.len() * blocks_per_slab * size)
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::heap::Shared;

    #[test]
    fn a_sweep_keeps_only_the_slabs_that_are_in_use() {
        let mut values: Vec<_> = (0..100_000)
            .map(|number: u64| Shared::new(number).unwrap())
            .collect();
        values.truncate(1);
        sweep_if_idle();
        assert_eq!(
            (SLABS.with(|slabs| slabs.idle_bytes.get()), *values[0]),
            (SLAB_SIZE - 2 * STEP, 0)
        );
    }
}
