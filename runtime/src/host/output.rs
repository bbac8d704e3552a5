//! A script's buffered output.
//!
//! Invariant: only the one [`Output`] writes the buffer, and only past `len`, which it then
//! publishes. `len` shrinks only under the lock. So another thread that holds the lock can deliver
//! what was printed, even while the script's thread is stuck in a call that cannot be interrupted.

use std::cell::{Cell, UnsafeCell};
use std::io::{self, ErrorKind, IsTerminal, Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::descriptor::{Descriptor, not_seekable};
use crate::fault::cause;
use crate::format::{CLOSURE_PREFIX, Sink};
use crate::{Fault, FaultKind, Result, heap};

const CAPACITY: usize = 64 << 10;

pub enum Destination {
    Stdout,
    Stderr,
    /// Kept in memory. It may grow to what the script's budget has left.
    Captured(Vec<u8>),
    Writer(Box<dyn Write + Send>),
}

/// When the buffer is flushed, beside when it is full.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Buffering {
    Full,
    /// At each line end.
    Lines,
    /// At each write.
    None,
}

struct Pending {
    len: AtomicUsize,
    bytes: Box<[UnsafeCell<std::mem::MaybeUninit<u8>>]>,
    drain: Mutex<Drain>,
    /// Whether the destination's last line may lack its end.
    is_mid_line: AtomicBool,
}

// SAFETY: by the module's invariant no byte is read and written at once.
unsafe impl Sync for Pending {}

struct Drain {
    destination: Destination,
    /// So many bytes at the buffer's start have been delivered by another thread.
    delivered: usize,
}

pub struct Output {
    pending: Arc<Pending>,
    buffering: Cell<Buffering>,
    /// How full the buffer may get without a second look. It is 0 unless the buffering is full.
    fast_path_limit: Cell<usize>,
    closure_prefix: Cell<&'static str>,
}

/// Lets another thread deliver what was printed.
#[derive(Clone)]
pub struct OutputHandle(Arc<Pending>);

impl Output {
    pub fn new(destination: Destination) -> Self {
        let is_terminal = matches!(destination, Destination::Stdout) && io::stdout().is_terminal();
        // SAFETY: a `MaybeUninit` needs no initialising, in an `UnsafeCell` or not.
        let bytes = unsafe { Box::new_uninit_slice(CAPACITY).assume_init() };
        let drain = Mutex::new(Drain {
            destination,
            delivered: 0,
        });
        let pending = Pending {
            len: AtomicUsize::new(0),
            bytes,
            drain,
            is_mid_line: AtomicBool::new(false),
        };
        let output = Self {
            pending: Arc::new(pending),
            buffering: Cell::new(Buffering::Full),
            fast_path_limit: Cell::new(0),
            closure_prefix: Cell::new(CLOSURE_PREFIX),
        };
        output.set_buffering(if is_terminal {
            Buffering::Lines
        } else {
            Buffering::Full
        });
        output
    }

    pub fn set_buffering(&self, buffering: Buffering) {
        self.buffering.set(buffering);
        self.fast_path_limit.set(if buffering == Buffering::Full {
            CAPACITY
        } else {
            0
        });
    }

    pub(crate) fn set_closure_prefix(&self, prefix: &'static str) {
        self.closure_prefix.set(prefix);
    }

    pub fn handle(&self) -> OutputHandle {
        OutputHandle(self.pending.clone())
    }

    /// Whether a child process that inherits its streams writes to the same place.
    pub fn is_inherited(&self) -> bool {
        self.descriptor().is_some()
    }

    fn descriptor(&self) -> Option<Descriptor> {
        match self.pending.lock().destination {
            Destination::Stdout => Some(Descriptor::OUTPUT),
            Destination::Stderr => Some(Descriptor::ERRORS),
            Destination::Captured(_) | Destination::Writer(_) => None,
        }
    }

    /// A child process has had the destination, so nobody knows how its last line ends.
    pub(super) fn note_other_writer(&self) {
        self.pending.is_mid_line.store(true, Ordering::Relaxed);
    }

    /// The outer error ends the run, and the inner one is the script's to handle.
    pub fn seek(&self, to: SeekFrom) -> Result<io::Result<u64>> {
        self.flush()?;
        Ok(self
            .descriptor()
            .ok_or_else(not_seekable)
            .and_then(|descriptor| descriptor.file().seek(to)))
    }

    #[inline]
    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        if self.try_buffer(bytes, self.fast_path_limit.get()) {
            Ok(())
        } else {
            self.write_slowly(bytes)
        }
    }

    #[inline]
    pub fn write_int(&self, int: i64) -> Result<()> {
        let len = self.pending.len.load(Ordering::Relaxed);
        if len + heap::MAX_INT_LEN > self.fast_path_limit.get() {
            return self.write(itoa::Buffer::new().format(int).as_bytes());
        }
        // SAFETY: no limit is above the capacity, and by the invariant nobody reads past `len`.
        let written = unsafe {
            heap::write_int(
                int,
                UnsafeCell::raw_get(self.pending.bytes.as_ptr().add(len)).cast(),
            )
        };
        self.pending.len.store(len + written, Ordering::Release);
        Ok(())
    }

    #[inline]
    fn try_buffer(&self, bytes: &[u8], limit: usize) -> bool {
        let len = self.pending.len.load(Ordering::Relaxed);
        let fits = len + bytes.len() <= limit;
        if fits {
            // SAFETY: no limit is above the capacity, and by the invariant nobody reads past `len`.
            unsafe {
                heap::copy_bytes(
                    bytes,
                    UnsafeCell::raw_get(self.pending.bytes.as_ptr().add(len)).cast(),
                )
            };
            self.pending.len.store(len + bytes.len(), Ordering::Release);
        }
        fits
    }

    #[cold]
    fn write_slowly(&self, bytes: &[u8]) -> Result<()> {
        for piece in bytes.chunks(CAPACITY) {
            if !self.try_buffer(piece, CAPACITY) {
                self.flush()?;
                self.try_buffer(piece, CAPACITY);
                crate::stop::poll()?;
            }
        }
        match self.buffering.get() {
            Buffering::None => self.flush(),
            Buffering::Lines if bytes.contains(&b'\n') => self.flush(),
            Buffering::Lines | Buffering::Full => Ok(()),
        }
    }

    pub fn flush(&self) -> Result<()> {
        if self.pending.len.load(Ordering::Relaxed) == 0 {
            return Ok(());
        }
        let mut drain = self.pending.lock();
        let delivered = self.pending.deliver(&mut drain);
        drain.delivered = 0;
        self.pending.len.store(0, Ordering::Relaxed);
        delivered.map_err(|error| match error.kind() {
            // Ctrl-C ends the reader too, and then the stop is the cause.
            ErrorKind::BrokenPipe => crate::stop::poll()
                .err()
                .unwrap_or_else(|| Fault::new(FaultKind::ClosedOutput, "the output was closed")),
            ErrorKind::OutOfMemory => heap::exhausted(),
            _ => Fault::error(format_args!("cannot write the output: {}", cause(&error))),
        })
    }

    /// Writes past the buffer, which must be empty. The outer error ends the run, and the inner one
    /// need not.
    pub fn write_through(&self, bytes: &[u8]) -> Result<io::Result<()>> {
        match self
            .pending
            .send(&mut self.pending.lock().destination, bytes)
        {
            Err(error) if error.kind() == ErrorKind::OutOfMemory => Err(heap::exhausted()),
            written => Ok(written),
        }
    }

    /// What was flushed to a `Captured` destination.
    pub fn take_captured(&self) -> Vec<u8> {
        match &mut self.pending.lock().destination {
            Destination::Captured(bytes) => std::mem::take(bytes),
            _ => Vec::new(),
        }
    }
}

impl Sink for &Output {
    #[inline]
    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.write(bytes)
    }

    #[inline]
    fn put_int(&mut self, int: i64) -> Result<()> {
        self.write_int(int)
    }

    fn closure_prefix(&self) -> &'static str {
        self.closure_prefix.get()
    }
}

impl OutputHandle {
    /// Delivers what has been printed so far, unless the script's thread is doing so. Says whether
    /// nothing is left to wait for. It allocates nothing.
    pub fn try_flush(&self) -> bool {
        let Ok(mut drain) = self.0.drain.try_lock() else {
            return false;
        };
        // What cannot be written now never will be.
        _ = self.0.deliver(&mut drain);
        true
    }

    /// Whether the last line that was delivered may lack its end.
    pub fn is_mid_line(&self) -> bool {
        self.0.is_mid_line.load(Ordering::Relaxed)
    }
}

impl Pending {
    fn lock(&self) -> MutexGuard<'_, Drain> {
        self.drain.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn deliver(&self, drain: &mut Drain) -> io::Result<()> {
        let len = self.len.load(Ordering::Acquire);
        // SAFETY: the bytes before `len` are initialised, and do not change while the caller holds
        // the lock.
        let printed = unsafe { std::slice::from_raw_parts(self.bytes.as_ptr().cast::<u8>(), len) };
        let bytes = &printed[std::mem::replace(&mut drain.delivered, len)..];
        self.send(&mut drain.destination, bytes)
    }

    fn send(&self, destination: &mut Destination, bytes: &[u8]) -> io::Result<()> {
        if let Some(&last) = bytes.last() {
            self.is_mid_line.store(last != b'\n', Ordering::Relaxed);
        }
        match destination {
            Destination::Stdout => Descriptor::OUTPUT.send(bytes),
            Destination::Stderr => Descriptor::ERRORS.send(bytes),
            Destination::Captured(all) if all.len() > heap::available() => {
                Err(ErrorKind::OutOfMemory.into())
            }
            Destination::Captured(all) => all.write_all(bytes),
            Destination::Writer(writer) => writer.write_all(bytes).and_then(|()| writer.flush()),
        }
    }
}
