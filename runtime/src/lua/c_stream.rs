//! C streams whose reads and writes are Rust functions. Lua's `io` library works on one as on any
//! file.

use std::ffi::{c_char, c_int, c_void};
use std::io::{self, SeekFrom};

use libc::FILE;

use super::guard::Guard;
use crate::host::not_seekable;

/// Where a stream's bytes come from or go.
pub(super) trait Channel {
    fn read(&self, bytes: &mut [u8]) -> io::Result<usize>;
    fn write(&self, bytes: &[u8]) -> io::Result<()>;

    fn seek(&self, _to: SeekFrom) -> io::Result<u64> {
        Err(not_seekable())
    }
}

/// Gives the result's value, or dooms the run and fails the C library's call.
pub(super) fn or_cancel<T>(guard: &Guard, result: crate::Result<T>) -> io::Result<T> {
    guard
        .or_doom(result)
        .ok_or_else(|| io::Error::from_raw_os_error(libc::ECANCELED))
}

pub(super) fn set_errno(error: io::Error) {
    errno::set_errno(errno::Errno(error.raw_os_error().unwrap_or(libc::EIO)));
}

/// Gives null if there is no memory. A stream for writing has no buffer: that keeps all ways to
/// print in order, and leaves nothing for another thread's `fflush` to write.
///
/// # Safety
/// `channel` is valid for as long as the result is open.
pub(super) unsafe fn open<C: Channel>(channel: *const C, reads: bool) -> *mut FILE {
    // SAFETY: the caller's promise, and the stream is fresh when its buffer is taken away.
    unsafe {
        let stream = system::open::<C>(channel.cast_mut().cast(), reads);
        if !stream.is_null() && !reads {
            libc::setvbuf(stream, std::ptr::null_mut(), libc::_IONBF, 0);
        }
        stream
    }
}

unsafe extern "C" fn read<C: Channel>(
    channel: *mut c_void,
    bytes: *mut c_char,
    len: system::Size,
) -> system::Count {
    // SAFETY: the C library passes on what `open` was given, with a buffer of this length.
    let (channel, bytes) = unsafe {
        (
            &*channel.cast::<C>(),
            std::slice::from_raw_parts_mut(bytes.cast(), len as _),
        )
    };
    channel
        .read(bytes)
        .map_err(set_errno)
        .map_or(-1, |len| len as _)
}

unsafe extern "C" fn write<C: Channel>(
    channel: *mut c_void,
    bytes: *const c_char,
    len: system::Size,
) -> system::Count {
    if len == 0 {
        return 0;
    }
    // SAFETY: as in `read`.
    let (channel, bytes) = unsafe {
        (
            &*channel.cast::<C>(),
            std::slice::from_raw_parts(bytes.cast(), len as _),
        )
    };
    channel
        .write(bytes)
        .map_err(set_errno)
        .map_or(system::WRITE_FAILED, |()| len as _)
}

/// Gives the new position, or -1.
unsafe extern "C" fn seek<C: Channel>(channel: *mut c_void, offset: i64, whence: c_int) -> i64 {
    // SAFETY: the C library passes on what `open` was given.
    let channel = unsafe { &*channel.cast::<C>() };
    let to = match whence {
        libc::SEEK_SET => SeekFrom::Start(offset.cast_unsigned()),
        libc::SEEK_CUR => SeekFrom::Current(offset),
        _ => SeekFrom::End(offset),
    };
    channel
        .seek(to)
        .map_err(set_errno)
        .map_or(-1, u64::cast_signed)
}

#[cfg(target_os = "linux")]
mod system {
    use super::*;

    pub type Size = usize;
    pub type Count = isize;
    pub const WRITE_FAILED: Count = 0;

    #[repr(C)]
    struct Functions {
        read: unsafe extern "C" fn(*mut c_void, *mut c_char, Size) -> Count,
        write: unsafe extern "C" fn(*mut c_void, *const c_char, Size) -> Count,
        seek: unsafe extern "C" fn(*mut c_void, *mut i64, c_int) -> c_int,
        close: Option<unsafe extern "C" fn(*mut c_void) -> c_int>,
    }

    unsafe extern "C" {
        fn fopencookie(cookie: *mut c_void, mode: *const c_char, functions: Functions)
        -> *mut FILE;
    }

    unsafe extern "C" fn seek_in_place<C: Channel>(
        channel: *mut c_void,
        offset: *mut i64,
        whence: c_int,
    ) -> c_int {
        // SAFETY: the C library passes on what `open` was given, with a place for the offset.
        unsafe {
            *offset = seek::<C>(channel, *offset, whence);
            if *offset < 0 { -1 } else { 0 }
        }
    }

    /// # Safety
    /// `stream` points at a `C` for as long as the result is open.
    pub unsafe fn open<C: Channel>(stream: *mut c_void, reads: bool) -> *mut FILE {
        let mode = if reads { c"r" } else { c"w" };
        // SAFETY: the caller's promise is what `read` and `write` need.
        unsafe {
            fopencookie(
                stream,
                mode.as_ptr(),
                Functions {
                    read: read::<C>,
                    write: write::<C>,
                    seek: seek_in_place::<C>,
                    close: None,
                },
            )
        }
    }
}

/// macOS and the BSDs.
#[cfg(not(target_os = "linux"))]
mod system {
    use super::*;

    pub type Size = c_int;
    pub type Count = c_int;
    pub const WRITE_FAILED: Count = -1;

    unsafe extern "C" {
        fn funopen(
            cookie: *mut c_void,
            read: Option<unsafe extern "C" fn(*mut c_void, *mut c_char, Size) -> Count>,
            write: Option<unsafe extern "C" fn(*mut c_void, *const c_char, Size) -> Count>,
            seek: Option<unsafe extern "C" fn(*mut c_void, i64, c_int) -> i64>,
            close: Option<unsafe extern "C" fn(*mut c_void) -> c_int>,
        ) -> *mut FILE;
    }

    /// # Safety
    /// `stream` points at a `C` for as long as the result is open.
    pub unsafe fn open<C: Channel>(stream: *mut c_void, reads: bool) -> *mut FILE {
        // SAFETY: the caller's promise is what `read` and `write` need.
        unsafe {
            funopen(
                stream,
                reads.then_some(read::<C>),
                (!reads).then_some(write::<C>),
                Some(seek::<C>),
                None,
            )
        }
    }
}
