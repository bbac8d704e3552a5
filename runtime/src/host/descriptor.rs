//! The process's standard streams, with no buffer.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::mem::ManuallyDrop;
use std::os::fd::{FromRawFd, RawFd};
use std::time::Duration;

use crate::stop::POLL_INTERVAL;

/// A standard stream. Unlike those of `std::io`, it waits where the stream is set not to block, and
/// a write to one that is not open for writing is an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Descriptor(pub(super) RawFd);

impl Descriptor {
    /// Standard input.
    pub const INPUT: Self = Self(libc::STDIN_FILENO);
    /// Standard output.
    pub const OUTPUT: Self = Self(libc::STDOUT_FILENO);
    /// Standard error.
    pub const ERRORS: Self = Self(libc::STDERR_FILENO);

    pub(super) fn file(self) -> ManuallyDrop<File> {
        // SAFETY: Rust keeps the standard descriptors open, and this file is never closed.
        ManuallyDrop::new(unsafe { File::from_raw_fd(self.0) })
    }

    /// Writes all of the bytes.
    pub fn send(mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes)
    }

    /// Whether both lead to one file, pipe or terminal.
    pub fn is_same_as(self, other: Self) -> bool {
        match (self.file().metadata(), other.file().metadata()) {
            (Ok(one), Ok(other)) => super::is_same_file(&one, &other),
            _ => false,
        }
    }

    /// Whether a short write would not block, now or within the poll interval.
    pub fn is_writable_soon(self) -> bool {
        poll([(self.0, libc::POLLOUT)], POLL_INTERVAL)[0]
    }

    pub(super) fn is_readable_within(self, time: Duration) -> bool {
        poll([(self.0, libc::POLLIN)], time)[0]
    }
}

impl Read for Descriptor {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.file().read(bytes) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    _ = self.is_readable_within(POLL_INTERVAL)
                }
                read => return read,
            }
        }
    }
}

impl Write for Descriptor {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match self.file().write(bytes) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => _ = self.is_writable_soon(),
                written => return written,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The error of a seek in a stream that is no file.
pub fn not_seekable() -> io::Error {
    io::Error::from_raw_os_error(libc::ESPIPE)
}

/// Waits for at most `time`, and says which descriptors are ready, each for its own events. A
/// negative one never is.
pub(super) fn poll<const N: usize>(wanted: [(RawFd, i16); N], time: Duration) -> [bool; N] {
    let mut polled = wanted.map(|(fd, events)| libc::pollfd {
        fd,
        events,
        revents: 0,
    });
    // SAFETY: the array has the given length. If the call fails, no descriptor is marked.
    unsafe {
        libc::poll(
            polled.as_mut_ptr(),
            N as libc::nfds_t,
            time.as_millis() as i32,
        )
    };
    polled.map(|descriptor| descriptor.revents != 0)
}
