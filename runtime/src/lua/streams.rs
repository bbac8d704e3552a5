//! Lua's three standard files, as C streams that read and write through the host.
//!
//! Lua's own `io` library then works on them unchanged, with all of its formats and messages.

use std::ffi::{c_char, c_int, c_void};
use std::rc::Rc;

use libc::FILE;

use super::StandardFile;
use super::guard::Guard;
use crate::fault::cause;
use crate::{Fault, Result};

struct Stream {
    guard: Rc<Guard>,
    file: StandardFile,
}

impl Stream {
    fn read(&self, bytes: &mut [u8]) -> Result<usize> {
        let mut input = self.guard.host.input()?;
        let len = input.available().len().min(bytes.len());
        bytes[..len].copy_from_slice(&input.available()[..len]);
        input.consume(len);
        Ok(len)
    }

    fn write(&self, bytes: &[u8]) -> Result<()> {
        let host = &self.guard.host;
        if self.file == StandardFile::Output {
            return host.output.write(bytes);
        }
        host.output.flush()?;
        host.errors.write(bytes)?;
        host.errors.flush()
    }
}

/// Each C stream, and what it points at.
pub(super) struct Streams(Vec<(*mut FILE, Rc<Stream>)>);

impl Streams {
    /// # Safety
    /// `files` are the standard files of a Lua state, in the order of [`StandardFile::ALL`]. They are not used after
    /// the result has been dropped.
    pub unsafe fn replace(files: &[mlua::Value], guard: &Rc<Guard>) -> mlua::Result<Self> {
        let mut streams = Self(Vec::new());
        for (handle, file) in files.iter().zip(StandardFile::ALL) {
            let stream = Rc::new(Stream { guard: guard.clone(), file });
            // SAFETY: `streams` keeps the `Stream` until the C stream is closed.
            let c_stream = unsafe { open(Rc::as_ptr(&stream).cast_mut().cast(), file == StandardFile::Input) };
            if c_stream.is_null() {
                return Err(mlua::Error::runtime("cannot open Lua's standard files"));
            }
            streams.0.push((c_stream, stream));
            // SAFETY: the C stream is fresh, and a Lua file is a `luaL_Stream`, whose first field is its `FILE *`.
            unsafe {
                if file != StandardFile::Input {
                    // The host has the one buffer, which keeps all ways to print in order.
                    libc::setvbuf(c_stream, std::ptr::null_mut(), libc::_IONBF, 0);
                }
                handle.to_pointer().cast::<*mut FILE>().cast_mut().write(c_stream);
            }
        }
        Ok(streams)
    }
}

impl Drop for Streams {
    fn drop(&mut self) {
        for (c_stream, _) in &self.0 {
            // SAFETY: `replace` opened it, and Lua never closes a standard file.
            unsafe { libc::fclose(*c_stream) };
        }
    }
}

/// Writes out what the C library holds for the files that Lua opened.
pub(super) fn flush_files() -> Result<()> {
    // SAFETY: a null stream stands for all that are open.
    if unsafe { libc::fflush(std::ptr::null_mut()) } == 0 {
        return Ok(());
    }
    Err(Fault::error(format_args!("cannot write a file that Lua opened: {}", cause(&std::io::Error::last_os_error()))))
}

unsafe extern "C" fn read(stream: *mut c_void, bytes: *mut c_char, len: system::Size) -> system::Count {
    // SAFETY: the C library passes on what `open` was given, with a buffer of this length.
    let (stream, bytes) =
        unsafe { (&*stream.cast::<Stream>(), std::slice::from_raw_parts_mut(bytes.cast(), len as _)) };
    stream.guard.or_doom(stream.read(bytes)).map_or(-1, |len| len as _)
}

unsafe extern "C" fn write(stream: *mut c_void, bytes: *const c_char, len: system::Size) -> system::Count {
    if len == 0 {
        return 0;
    }
    // SAFETY: as in `read`.
    let (stream, bytes) = unsafe { (&*stream.cast::<Stream>(), std::slice::from_raw_parts(bytes.cast(), len as _)) };
    stream.guard.or_doom(stream.write(bytes)).map_or(system::WRITE_FAILED, |()| len as _)
}

use system::open;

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
        seek: Option<unsafe extern "C" fn(*mut c_void, *mut i64, c_int) -> c_int>,
        close: Option<unsafe extern "C" fn(*mut c_void) -> c_int>,
    }

    unsafe extern "C" {
        fn fopencookie(cookie: *mut c_void, mode: *const c_char, functions: Functions) -> *mut FILE;
    }

    /// # Safety
    /// `stream` points at a [`Stream`] for as long as the result is open.
    pub unsafe fn open(stream: *mut c_void, reads: bool) -> *mut FILE {
        let mode = if reads { c"r" } else { c"w" };
        // SAFETY: the caller's promise is what `read` and `write` need.
        unsafe { fopencookie(stream, mode.as_ptr(), Functions { read, write, seek: None, close: None }) }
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
    /// `stream` points at a [`Stream`] for as long as the result is open.
    pub unsafe fn open(stream: *mut c_void, reads: bool) -> *mut FILE {
        // SAFETY: the caller's promise is what `read` and `write` need.
        unsafe { funopen(stream, reads.then_some(read), (!reads).then_some(write), None, None) }
    }
}
