//! Lua's three standard files, as C streams that read and write through the host.
//!
//! Lua's own `io` library then works on them unchanged, with all of its formats and messages.

use std::cell::Cell;
use std::io::{self, SeekFrom};
use std::rc::Rc;

use libc::FILE;

use super::StandardFile;
use super::c_stream::{self, Channel, or_cancel};
use super::guard::Guard;

thread_local! {
    /// Tells the seek by which the C library empties its buffer from one that the script asked for.
    static IS_GIVING_BACK: Cell<bool> = const { Cell::new(false) };
}

struct Stream {
    guard: Rc<Guard>,
    file: StandardFile,
}

impl Channel for Stream {
    fn read(&self, bytes: &mut [u8]) -> io::Result<usize> {
        let mut input = or_cancel(&self.guard, self.guard.host.input())?;
        let len = input.available().len().min(bytes.len());
        bytes[..len].copy_from_slice(&input.available()[..len]);
        input.consume(len);
        Ok(len)
    }

    fn write(&self, bytes: &[u8]) -> io::Result<()> {
        let host = &self.guard.host;
        match self.file {
            StandardFile::Output => or_cancel(&self.guard, host.output.write(bytes)),
            _ => or_cancel(&self.guard, host.write_errors(bytes))?,
        }
    }

    fn seek(&self, to: SeekFrom) -> io::Result<u64> {
        let host = &self.guard.host;
        match (self.file, to) {
            (StandardFile::Input, SeekFrom::Current(back @ ..=0)) if IS_GIVING_BACK.get() => {
                host.unread_input(back.unsigned_abs() as usize);
                Ok(0)
            }
            (StandardFile::Input, _) => host.seek_input(to),
            (StandardFile::Output, _) => or_cancel(&self.guard, host.output.seek(to))?,
            _ => or_cancel(&self.guard, host.errors.seek(to))?,
        }
    }
}

/// Hands what the C library has read ahead back to the host.
///
/// # Safety
/// `stream` is one of a live [`Streams`].
pub(super) unsafe fn give_back(stream: *mut FILE) {
    IS_GIVING_BACK.set(true);
    // SAFETY: the caller's promise. A flush of a stream for reading seeks back over what is
    // buffered.
    unsafe { libc::fflush(stream) };
    IS_GIVING_BACK.set(false);
}

/// Each C stream, and what it points at.
pub(super) struct Streams(Vec<(*mut FILE, Rc<Stream>)>);

impl Streams {
    /// # Safety
    /// `files` are the standard files of a Lua state, in the order of [`StandardFile::ALL`]. They
    /// are not used after the result has been dropped.
    pub unsafe fn replace(files: &[mlua::Value], guard: &Rc<Guard>) -> mlua::Result<Self> {
        let mut streams = Self(Vec::new());
        for (handle, file) in files.iter().zip(StandardFile::ALL) {
            let stream = Rc::new(Stream {
                guard: guard.clone(),
                file,
            });
            // SAFETY: `streams` keeps the `Stream` until the C stream is closed.
            let c_stream =
                unsafe { c_stream::open(Rc::as_ptr(&stream), file == StandardFile::Input) };
            if c_stream.is_null() {
                return Err(mlua::Error::runtime("cannot open Lua's standard files"));
            }
            streams.0.push((c_stream, stream));
            // SAFETY: a Lua file is a `luaL_Stream`, whose first field is its `FILE *`.
            unsafe {
                handle
                    .to_pointer()
                    .cast::<*mut FILE>()
                    .cast_mut()
                    .write(c_stream)
            };
        }
        Ok(streams)
    }
}

impl Drop for Streams {
    fn drop(&mut self) {
        for (c_stream, _) in &self.0 {
            // SAFETY: `replace` opened it, and Lua never closes a standard file.
            unsafe {
                give_back(*c_stream);
                libc::fclose(*c_stream);
            }
        }
    }
}
