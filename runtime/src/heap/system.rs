//! What the system will give, which under `ulimit -v` or `ulimit -d` can be far less than the
//! budget allows.

use std::cell::Cell;
use std::ptr::null_mut;

use crate::Fault;

thread_local! {
    static IS_REFUSAL_HANDLED: Cell<bool> = const { Cell::new(false) };
}

/// The fault for a script whose data the system has no memory for.
#[cold]
pub fn refused() -> Fault {
    Fault::limit("the system has no more memory for the script's data")
}

/// Runs an allocation whose failure the caller handles. The command's allocator ends the process at
/// any other.
pub fn fallibly<T>(allocate: impl FnOnce() -> T) -> T {
    let outer = IS_REFUSAL_HANDLED.replace(true);
    let allocated = allocate();
    IS_REFUSAL_HANDLED.set(outer);
    allocated
}

/// Whether this thread is inside `fallibly`.
pub fn is_refusal_handled() -> bool {
    IS_REFUSAL_HANDLED.get()
}

/// Whether the system would map so many more bytes now.
pub fn has_room(bytes: usize) -> bool {
    #[cfg(target_os = "linux")]
    const FLAGS: libc::c_int = libc::MAP_PRIVATE | libc::MAP_ANON | libc::MAP_NORESERVE;
    #[cfg(not(target_os = "linux"))]
    const FLAGS: libc::c_int = libc::MAP_PRIVATE | libc::MAP_ANON;
    let len = bytes.max(1);
    // SAFETY: the mapping is new, and is removed before anything uses it.
    unsafe {
        let start = libc::mmap(
            null_mut(),
            len,
            libc::PROT_READ | libc::PROT_WRITE,
            FLAGS,
            -1,
            0,
        );
        start != libc::MAP_FAILED && libc::munmap(start, len) == 0
    }
}

/// Call this before a library maps so many bytes, if it would panic at a refusal. The global
/// allocator then meets the refusal instead, and treats it as any other.
pub fn demand_room(bytes: usize) {
    let mut held = Vec::new();
    while !has_room(bytes) {
        held.push(std::hint::black_box(Vec::<u8>::with_capacity(bytes)));
    }
}

/// Halves `wanted` until it is at most one part in `parts` of the room that is left, or until it is
/// `least`.
pub fn share_of_room(wanted: usize, least: usize, parts: usize) -> usize {
    let mut size = wanted;
    while size > least && !has_room(size.saturating_mul(parts)) {
        size = least.max(size / 2);
    }
    size
}
