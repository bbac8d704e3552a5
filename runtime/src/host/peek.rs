//! Looks at what is waiting in standard input, and leaves it there.

use std::io::{self, PipeReader, PipeWriter};
use std::os::unix::fs::FileTypeExt;

use super::Descriptor;

pub(super) enum Peeker {
    Socket,
    /// Linux can copy one pipe's content into another, which is this one.
    Pipe(PipeReader, PipeWriter),
}

impl Peeker {
    /// `None` if the system cannot peek into this kind of input.
    pub fn new() -> Option<Self> {
        let kind = Descriptor::INPUT.file().metadata().ok()?.file_type();
        if kind.is_socket() {
            Some(Self::Socket)
        } else if kind.is_fifo() && cfg!(target_os = "linux") {
            io::pipe()
                .ok()
                .map(|(reader, writer)| Self::Pipe(reader, writer))
        } else {
            None
        }
    }

    /// As a read that does not block.
    pub fn peek(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Socket => {
                let flags = libc::MSG_PEEK | libc::MSG_DONTWAIT;
                // SAFETY: `recv` writes at most the given length at the given place.
                count(unsafe {
                    libc::recv(
                        libc::STDIN_FILENO,
                        bytes.as_mut_ptr().cast(),
                        bytes.len(),
                        flags,
                    )
                })
            }
            Self::Pipe(reader, writer) => {
                let len = copy_into(writer, bytes.len())?;
                io::Read::read_exact(reader, &mut bytes[..len])?;
                Ok(len)
            }
        }
    }
}

#[cfg(target_os = "linux")]
fn copy_into(pipe: &PipeWriter, len: usize) -> io::Result<usize> {
    use std::os::fd::AsRawFd;
    // SAFETY: `tee` touches no memory of ours.
    count(unsafe {
        libc::tee(
            libc::STDIN_FILENO,
            pipe.as_raw_fd(),
            len,
            libc::SPLICE_F_NONBLOCK,
        )
    })
}

#[cfg(not(target_os = "linux"))]
fn copy_into(_: &PipeWriter, _: usize) -> io::Result<usize> {
    Err(io::ErrorKind::Unsupported.into())
}

fn count(returned: isize) -> io::Result<usize> {
    usize::try_from(returned).map_err(|_| io::Error::last_os_error())
}
