//! Small blocks, cut side by side from larger *slabs*. Scripts make and drop them by the million.
//!
//! Each size has a *ready list* that blocks are taken from, and which is refilled from one slab at a
//! time. A freed block goes back to its own slab (free-list sharding, as in mimalloc). So values that
//! are made together share cache lines and pages, in whatever order earlier ones were freed.
//!
//! Invariant: a slab is aligned to [`SLAB_SIZE`], and its blocks have one size. Each is in use, on
//! that size's ready list, or on the slab's own list.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ptr::{self, NonNull};

use super::system;

pub(super) const STEP: usize = 16;
const CLASSES: usize = 16;
pub(super) const MAX_SIZE: usize = STEP * CLASSES;
pub(super) const SLAB_SIZE: usize = 16 << 10;
/// It leaves room for the system allocator's header, so that slabs can lie end to end.
const SLAB: Layout = match Layout::from_size_align(SLAB_SIZE - STEP, SLAB_SIZE) {
    Ok(layout) => layout,
    Err(_) => panic!("the alignment is a power of two"),
};
/// The header has a cache line to itself.
const FIRST_BLOCK: usize = 64;
/// A slab is used again only once one part in this many is free, so that a refill is worth its cost.
const REUSED_AT_ONE_IN: usize = 8;
/// So many empty slabs are kept until the run ends.
const SPARE_SLABS: usize = 64;

/// The first of a list of free blocks, or null. Each block starts with the address of the next.
type FreeList = Cell<*mut u8>;
/// The first of a list of slabs, or the next in one.
type Link = Cell<Option<NonNull<Slab>>>;

/// A slab's header.
#[repr(C)]
pub(super) struct Slab {
    pub free: FreeList,
    /// After this many more blocks have come back, the slab is due for [`promote`].
    pub countdown: Cell<usize>,
    size: usize,
    /// Whether it is on its size's list of reusable slabs.
    is_reusable: Cell<bool>,
    previous: Link,
    next: Link,
}

struct Slabs {
    ready: [FreeList; CLASSES],
    reusable: [Link; CLASSES],
    /// Those that can be cut to any size. Only their `next` counts.
    empty: Link,
    empty_count: Cell<usize>,
}

thread_local! {
    static SLABS: Slabs = const {
        Slabs {
            ready: [const { Cell::new(ptr::null_mut()) }; CLASSES],
            reusable: [const { Cell::new(None) }; CLASSES],
            empty: Cell::new(None),
            empty_count: Cell::new(0),
        }
    };
}

/// The index of the lists for blocks of this size.
#[inline(always)]
fn class(size: usize) -> usize {
    size / STEP - 1
}

fn blocks_per_slab(size: usize) -> usize {
    (SLAB.size() - FIRST_BLOCK) / size
}

/// The address of this thread's ready list for the smallest size. The others follow it.
pub(super) fn address_of_ready_lists() -> usize {
    SLABS.with(|slabs| slabs.ready.as_ptr().expose_provenance())
}

/// `size` is a multiple of [`STEP`]. `None` if no such block is ready.
#[inline(always)]
pub(super) fn take(size: usize) -> Option<NonNull<u8>> {
    SLABS.with(|slabs| {
        let first = slabs.ready.get(class(size))?;
        let block = NonNull::new(first.get())?;
        // SAFETY: a free block starts with the address of the next.
        first.set(unsafe { block.cast::<*mut u8>().read() });
        debug_assert!(
            first.get().addr().is_multiple_of(STEP),
            "a value's count was changed after it was freed"
        );
        Some(block)
    })
}

/// # Safety
/// `block` came from [`take`] on this thread, and is not used again.
#[inline(always)]
pub(super) unsafe fn give(block: NonNull<u8>) {
    let start = block.as_ptr().map_addr(|at| at & !(SLAB_SIZE - 1));
    // SAFETY: by the invariant the block's slab starts there, and it lives while a block is out.
    unsafe {
        let slab = NonNull::new_unchecked(start.cast::<Slab>());
        let header = slab.as_ref();
        block.cast().write(header.free.replace(block.as_ptr()));
        header.countdown.update(|left| left - 1);
        if header.countdown.get() == 0 {
            promote(slab);
        }
    }
}

/// Makes a slab reusable, or takes one that was reusable for empty.
///
/// # Safety
/// The slab is this thread's, and its countdown has just reached 0.
#[cold]
#[inline(never)]
pub(super) unsafe fn promote(slab: NonNull<Slab>) {
    let header = header(slab);
    SLABS.with(|slabs| {
        if header.is_reusable.get() {
            slabs.unlink(header);
            header.next.set(slabs.empty.replace(Some(slab)));
            slabs.empty_count.update(|count| count + 1);
        } else {
            let blocks = blocks_per_slab(header.size);
            header.countdown.set(blocks - blocks / REUSED_AT_ONE_IN);
            slabs.link(slab);
        }
    });
}

/// For a slab that is on one of the lists, or has a block out.
fn header<'a>(slab: NonNull<Slab>) -> &'a Slab {
    // SAFETY: only `release_empty` frees a slab, after it has taken it off the last list. No caller
    // in this module keeps the reference beyond that.
    unsafe { slab.as_ref() }
}

impl Slabs {
    fn link(&self, slab: NonNull<Slab>) {
        let new = header(slab);
        let old = self.reusable[class(new.size)].replace(Some(slab));
        new.is_reusable.set(true);
        new.previous.set(None);
        new.next.set(old);
        if let Some(old) = old {
            header(old).previous.set(Some(slab));
        }
    }

    fn unlink(&self, slab: &Slab) {
        slab.is_reusable.set(false);
        match slab.previous.get() {
            Some(previous) => header(previous).next.set(slab.next.get()),
            None => self.reusable[class(slab.size)].set(slab.next.get()),
        }
        if let Some(next) = slab.next.get() {
            header(next).previous.set(slab.previous.get());
        }
    }

    fn pop_empty(&self) -> Option<NonNull<Slab>> {
        let slab = self.empty.get()?;
        self.empty.set(header(slab).next.get());
        self.empty_count.update(|count| count - 1);
        Some(slab)
    }

    /// A slab that is on no list, and whose blocks are all free. `None` if the system has no memory.
    fn cut_slab(&self, size: usize) -> Option<NonNull<Slab>> {
        let slab = self.pop_empty().or_else(|| {
            // SAFETY: the layout's size is not zero.
            NonNull::new(system::fallibly(|| unsafe { alloc::alloc(SLAB) }).cast())
        })?;
        let mut free = ptr::null_mut();
        // SAFETY: the header and each block lie inside the slab, which nothing else uses.
        unsafe {
            for index in (0..blocks_per_slab(size)).rev() {
                let block = slab.cast::<u8>().add(FIRST_BLOCK + index * size);
                block.cast::<*mut u8>().write(free);
                free = block.as_ptr();
            }
            slab.write(Slab {
                free: Cell::new(free),
                countdown: Cell::new(0),
                size,
                is_reusable: Cell::new(false),
                previous: Cell::new(None),
                next: Cell::new(None),
            });
        }
        Some(slab)
    }

    fn release_empty(&self, count: usize) {
        for slab in std::iter::from_fn(|| self.pop_empty()).take(count) {
            // SAFETY: `cut_slab` allocated it with this layout, and nothing refers to it now.
            unsafe { alloc::dealloc(slab.as_ptr().cast(), SLAB) };
        }
    }
}

/// Fills the empty ready list for this size, unless the system has no memory.
pub(super) fn refill(size: usize) {
    SLABS.with(|slabs| {
        let reusable = slabs.reusable[class(size)].get();
        let reusable = reusable.inspect(|&slab| slabs.unlink(header(slab)));
        if let Some(slab) = reusable.or_else(|| slabs.cut_slab(size)) {
            let slab = header(slab);
            slab.countdown.set(blocks_per_slab(size) / REUSED_AT_ONE_IN);
            slabs.ready[class(size)].set(slab.free.replace(ptr::null_mut()));
        }
    });
}

/// Call this before taking so many bytes from the system, so that small values which are gone never
/// starve a large one. Slabs are scattered, so it gives back several times as much.
pub(super) fn make_way_for(bytes: usize) {
    SLABS.with(|slabs| {
        let surplus = slabs.empty_count.get().saturating_sub(SPARE_SLABS);
        slabs.release_empty(surplus.min(bytes / (SLAB_SIZE / 4)));
    });
}

/// Gives every slab that has no block in use back to the system.
pub(super) fn sweep() {
    for size in (STEP..=MAX_SIZE).step_by(STEP) {
        while let Some(block) = take(size) {
            // SAFETY: it has just been taken.
            unsafe { give(block) };
        }
    }
    SLABS.with(|slabs| slabs.release_empty(usize::MAX));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::heap::Shared;

    fn numbers(count: u64) -> Vec<Shared<u64>> {
        (0..count)
            .map(|number| Shared::new(number).unwrap())
            .collect()
    }

    fn empty_count() -> usize {
        SLABS.with(|slabs| slabs.empty_count.get())
    }

    #[test]
    fn a_large_block_takes_the_place_of_the_slabs_that_are_empty() {
        let mut values = numbers(100_000);
        values.truncate(1);
        assert!(empty_count() > 2 * SPARE_SLABS);
        make_way_for(16 << 20);
        assert_eq!((empty_count(), *values[0]), (SPARE_SLABS, 0));
        sweep();
        assert_eq!((empty_count(), *values[0]), (0, 0));
    }

    #[test]
    fn new_blocks_lie_side_by_side_in_whatever_order_the_old_ones_were_freed() {
        let mut values = numbers(20_000);
        values.sort_by_key(|number| **number * 7919 % 20_000);
        drop(values);
        let values = numbers(20_000);
        let is_apart = |pair: &&[Shared<u64>]| pair[1].address() != pair[0].address() + 2 * STEP;
        assert!(values.windows(2).filter(is_apart).count() < 400);
    }

    #[test]
    fn the_gaps_in_a_slab_are_filled_before_another_is_cut() {
        let slab_of = |number: &Shared<u64>| number.address() / SLAB_SIZE;
        let mut values = numbers(20_000);
        values.retain(|number| **number % 2 == 0);
        let slabs: Vec<usize> = values.iter().map(slab_of).collect();
        assert!(numbers(9000).iter().all(|it| slabs.contains(&slab_of(it))));
    }
}
