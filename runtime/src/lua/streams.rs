//! Lua's three standard files, as C streams that read and write through the host.
//!
//! Lua's own `io` library then works on them unchanged, with all of its formats and messages.

use std::rc::Rc;

use libc::FILE;

use super::StandardFile;
use super::c_stream::{self, Channel};
use super::guard::Guard;
use crate::fault::cause;
use crate::{Fault, Host, Result};

struct Stream {
    guard: Rc<Guard>,
    file: StandardFile,
}

impl Channel for Stream {
    fn read(&self, bytes: &mut [u8]) -> Option<usize> {
        let mut input = self.guard.or_doom(self.guard.host.input())?;
        let len = input.available().len().min(bytes.len());
        bytes[..len].copy_from_slice(&input.available()[..len]);
        input.consume(len);
        Some(len)
    }

    fn write(&self, bytes: &[u8]) -> Option<()> {
        let Host { output, errors, .. } = &*self.guard.host;
        self.guard.or_doom(match self.file {
            StandardFile::Output => output.write(bytes),
            _ => output.flush().and_then(|()| errors.write(bytes)).and_then(|()| errors.flush()),
        })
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
            let c_stream = unsafe { c_stream::open(Rc::as_ptr(&stream), file == StandardFile::Input) };
            if c_stream.is_null() {
                return Err(mlua::Error::runtime("cannot open Lua's standard files"));
            }
            streams.0.push((c_stream, stream));
            // SAFETY: a Lua file is a `luaL_Stream`, whose first field is its `FILE *`.
            unsafe { handle.to_pointer().cast::<*mut FILE>().cast_mut().write(c_stream) };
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
