//! A script's input.

use std::io::{self, ErrorKind, Read};

use crate::fault::cause;
use crate::stop::{POLL_INTERVAL, Stop};
use crate::{Fault, Result};

const CHUNK: usize = 64 << 10;

pub enum Source {
    /// The process's own standard input. A read that blocks can be stopped, and children share it.
    Process,
    /// A child process gets no input.
    Reader(Box<dyn Read>),
}

pub struct Input {
    source: Source,
    bytes: Vec<u8>,
    unread: std::ops::Range<usize>,
    chunk: usize,
}

impl Input {
    pub(super) fn new(source: Source) -> Self {
        Self { source, bytes: Vec::new(), unread: 0..0, chunk: CHUNK }
    }

    pub fn available(&self) -> &[u8] {
        &self.bytes[self.unread.clone()]
    }

    pub fn consume(&mut self, len: usize) {
        self.unread.start = self.unread.end.min(self.unread.start + len);
    }

    pub(super) fn is_inherited(&self) -> bool {
        matches!(self.source, Source::Process)
    }

    pub(super) fn stop_reading_ahead(&mut self) {
        if self.is_inherited() {
            self.chunk = 1;
        }
    }

    /// Call this only when nothing is available.
    pub(super) fn refill(&mut self, stop: &Stop) -> Result<()> {
        self.unread = 0..0;
        self.bytes.resize(self.chunk, 0);
        loop {
            stop.check()?;
            let read = match &mut self.source {
                Source::Process => read_soon(libc::STDIN_FILENO, &mut self.bytes),
                Source::Reader(reader) => reader.read(&mut self.bytes),
            };
            match read {
                Ok(len) => {
                    self.unread = 0..len;
                    return Ok(());
                }
                Err(error) if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) => {}
                Err(error) => return Err(Fault::error(format_args!("cannot read the input: {}", cause(&error)))),
            }
        }
    }
}

/// Reads, or gives `WouldBlock` if nothing comes within the poll interval.
fn read_soon(descriptor: i32, bytes: &mut [u8]) -> io::Result<usize> {
    if !wait_until_ready(&[descriptor], libc::POLLIN)[0] {
        return Err(ErrorKind::WouldBlock.into());
    }
    // SAFETY: `read` writes at most the given length at the given place.
    let len = unsafe { libc::read(descriptor, bytes.as_mut_ptr().cast(), bytes.len()) };
    usize::try_from(len).map_err(|_| io::Error::last_os_error())
}

/// Waits for at most the poll interval, and says which descriptors would not block. A negative one is never ready.
pub(super) fn wait_until_ready<const N: usize>(descriptors: &[i32; N], events: i16) -> [bool; N] {
    let mut polled = descriptors.map(|fd| libc::pollfd { fd, events, revents: 0 });
    // SAFETY: the array has the given length. If the call fails, no descriptor is marked.
    unsafe { libc::poll(polled.as_mut_ptr(), N as libc::nfds_t, POLL_INTERVAL.as_millis() as i32) };
    polled.map(|descriptor| descriptor.revents != 0)
}
