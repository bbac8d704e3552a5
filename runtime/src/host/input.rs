//! A script's input.
//!
//! The process's own input is read ahead in chunks, but whoever reads it next must find it where
//! the script left it. So what the script has not used is given back before a child starts, and at
//! the end. A file is rewound. A pipe cannot be, so a script that may start a child only peeks into
//! one, or failing that takes a byte at a time.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::time::Duration;

use super::descriptor::{Descriptor, not_seekable};
use super::peek::Peeker;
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

/// How the process's own input is read.
enum Method {
    /// In chunks, of which a file takes back the rest.
    Chunks,
    /// In chunks that stay in the stream until the script has used them.
    Peeks(Peeker),
    Bytes,
}

pub struct Input {
    source: Source,
    method: Method,
    bytes: Vec<u8>,
    unread: Range<usize>,
    /// Whether `bytes` was only peeked at, and is still in the stream.
    is_peeked: bool,
    /// Whether the next refill must pick a method that loses nothing.
    must_share: bool,
}

impl Input {
    pub(super) fn new(source: Source) -> Self {
        Self {
            source,
            method: Method::Chunks,
            bytes: Vec::new(),
            unread: 0..0,
            is_peeked: false,
            must_share: false,
        }
    }

    pub fn available(&self) -> &[u8] {
        &self.bytes[self.unread.clone()]
    }

    pub fn consume(&mut self, len: usize) {
        self.unread.start = self.unread.end.min(self.unread.start + len);
    }

    /// Undoes the consuming of the last `len` bytes, which were all available at once.
    pub(super) fn unconsume(&mut self, len: usize) {
        match self.unread.start.checked_sub(len) {
            Some(start) => self.unread.start = start,
            // A seek has emptied the buffer since.
            None => _ = self.seek(SeekFrom::Current(-(len as i64))),
        }
    }

    pub(super) fn is_inherited(&self) -> bool {
        matches!(self.source, Source::Process)
    }

    pub(super) fn share(&mut self) {
        self.must_share = self.is_inherited() && matches!(self.method, Method::Chunks);
    }

    /// Leaves the process's input just after what the script has used, if it is a file or was only
    /// peeked at.
    pub(super) fn give_back(&mut self) {
        if self.is_peeked {
            self.take_used_bytes();
        } else if self.is_inherited() && !self.unread.is_empty() && is_file() {
            _ = Descriptor::INPUT
                .file()
                .seek_relative(-(self.unread.len() as i64));
            self.unread = 0..0;
        }
    }

    pub(super) fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        if !self.is_inherited() || self.is_peeked {
            return Err(not_seekable());
        }
        self.give_back();
        Descriptor::INPUT.file().seek(to)
    }

    /// Takes the peeked bytes that the script has used out of the stream, and forgets the others.
    fn take_used_bytes(&mut self) {
        let mut left = self.unread.start;
        // A child that runs beside the script may have taken them.
        while left > 0 && Descriptor::INPUT.is_readable_within(Duration::ZERO) {
            let Ok(len @ 1..) = Descriptor::INPUT.file().read(&mut self.bytes[..left]) else {
                break;
            };
            left -= len;
        }
        self.is_peeked = false;
        self.unread = 0..0;
    }

    /// Call this only when nothing is available.
    pub(super) fn refill(&mut self, stop: &Stop) -> Result<()> {
        self.give_back();
        if std::mem::take(&mut self.must_share) && !is_file() {
            self.method = Peeker::new().map_or(Method::Bytes, Method::Peeks);
        }
        self.unread = 0..0;
        self.bytes.resize(CHUNK, 0);
        loop {
            stop.check()?;
            match self.read_soon() {
                Ok(len) => {
                    self.unread = 0..len;
                    return Ok(());
                }
                Err(error)
                    if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) => {}
                Err(error) => {
                    return Err(Fault::error(format_args!(
                        "cannot read the input: {}",
                        cause(&error)
                    )));
                }
            }
        }
    }

    /// Reads into `bytes`, or gives `WouldBlock` if nothing comes within the poll interval.
    fn read_soon(&mut self) -> io::Result<usize> {
        if let Source::Reader(reader) = &mut self.source {
            return reader.read(&mut self.bytes);
        }
        if !Descriptor::INPUT.is_readable_within(POLL_INTERVAL) {
            return Err(ErrorKind::WouldBlock.into());
        }
        match &mut self.method {
            Method::Chunks => Descriptor::INPUT.file().read(&mut self.bytes),
            Method::Bytes => Descriptor::INPUT.file().read(&mut self.bytes[..1]),
            Method::Peeks(peeker) => match peeker.peek(&mut self.bytes) {
                Ok(len) => {
                    self.is_peeked = true;
                    Ok(len)
                }
                Err(error)
                    if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) =>
                {
                    Err(error)
                }
                // The system may forbid the call, and a plain read will show any other trouble.
                Err(_) => {
                    self.method = Method::Bytes;
                    self.read_soon()
                }
            },
        }
    }
}

impl Drop for Input {
    fn drop(&mut self) {
        self.give_back();
    }
}

fn is_file() -> bool {
    Descriptor::INPUT
        .file()
        .metadata()
        .is_ok_and(|metadata| metadata.is_file())
}
