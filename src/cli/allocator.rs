//! What happens when the system has no more memory.
//!
//! The script's data is allocated with a check, and a refusal is a fault at its line. Any other
//! refusal would abort the process and lose the output. This allocator ends it in good order
//! instead.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicPtr, Ordering};

use quintet::system::is_refusal_handled;

use super::watchdog;

/// Set aside at the start and freed at the first refusal, so that the run has memory to wind up
/// with.
static RESERVE: AtomicPtr<u8> = AtomicPtr::new(null_mut());
const RESERVE_LAYOUT: Layout = Layout::new::<[u8; 2 << 20]>();

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

pub fn prepare() {
    // SAFETY: the layout's size is not zero.
    RESERVE.store(unsafe { System.alloc(RESERVE_LAYOUT) }, Ordering::Relaxed);
    share_one_arena();
}

/// glibc would give each thread an arena of its own. That takes 64 MiB of addresses, which a limit on
/// them cannot spare, and a system call for every few pages that the compiler's thread allocates.
fn share_one_arena() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: no other thread is running yet.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

#[inline(always)]
fn checked(allocate: impl Fn() -> *mut u8) -> *mut u8 {
    let block = allocate();
    if block.is_null() {
        after_refusal(allocate)
    } else {
        block
    }
}

#[cold]
#[inline(never)]
fn after_refusal(allocate: impl Fn() -> *mut u8) -> *mut u8 {
    let reserve = RESERVE.swap(null_mut(), Ordering::Relaxed);
    if !reserve.is_null() {
        // SAFETY: `prepare` allocated it with this layout, and the swap gives it to one thread
        // only.
        unsafe { System.dealloc(reserve, RESERVE_LAYOUT) };
    }
    if is_refusal_handled() {
        return null_mut();
    }
    let block = allocate();
    if block.is_null() {
        watchdog::exit_without_memory()
    } else {
        block
    }
}

// SAFETY: each request goes unchanged to the system's allocator, and a refused one, which changed
// nothing, may go again.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        checked(move || unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        checked(move || unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise.
        checked(move || unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}
