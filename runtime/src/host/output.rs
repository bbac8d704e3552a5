//! A script's buffered output.
//!
//! Invariant: only the one [`Output`] writes the buffer, and only past `len`, which it then publishes. `len` shrinks
//! only under the lock. So another thread that holds the lock can deliver what was printed, even while the script's
//! thread is stuck in a call that cannot be interrupted.

use std::cell::UnsafeCell;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::marker::PhantomData;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::fault::cause;
use crate::format::Sink;
use crate::{Fault, FaultKind, Result, heap};

const CAPACITY: usize = 64 << 10;

pub enum Destination {
    Stdout,
    Stderr,
    /// Kept in memory. It may grow to what the script's budget has left.
    Captured(Vec<u8>),
    Writer(Box<dyn Write + Send>),
}

struct Pending {
    len: AtomicUsize,
    bytes: Box<[UnsafeCell<std::mem::MaybeUninit<u8>>]>,
    drain: Mutex<Drain>,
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
    /// How full the buffer may get without a second look. It is 0 on a terminal, which is flushed at each line end.
    quick_limit: usize,
    one_thread_at_a_time: PhantomData<std::cell::Cell<()>>,
}

/// Lets another thread deliver what was printed.
#[derive(Clone)]
pub struct OutputHandle(Arc<Pending>);

impl Output {
    pub fn new(destination: Destination) -> Self {
        let is_terminal = matches!(destination, Destination::Stdout) && io::stdout().is_terminal();
        // SAFETY: a `MaybeUninit` needs no initialising, in an `UnsafeCell` or not.
        let bytes = unsafe { Box::new_uninit_slice(CAPACITY).assume_init() };
        let drain = Mutex::new(Drain { destination, delivered: 0 });
        Self {
            pending: Arc::new(Pending { len: AtomicUsize::new(0), bytes, drain }),
            quick_limit: if is_terminal { 0 } else { CAPACITY },
            one_thread_at_a_time: PhantomData,
        }
    }

    pub fn handle(&self) -> OutputHandle {
        OutputHandle(self.pending.clone())
    }

    /// Whether a child process that inherits its streams writes to the same place.
    pub fn is_inherited(&self) -> bool {
        matches!(self.pending.lock().destination, Destination::Stdout | Destination::Stderr)
    }

    #[inline]
    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        if self.try_buffer(bytes, self.quick_limit) { Ok(()) } else { self.write_slowly(bytes) }
    }

    #[inline]
    pub fn write_int(&self, int: i64) -> Result<()> {
        let len = self.pending.len.load(Ordering::Relaxed);
        if len + heap::MAX_INT_LEN > self.quick_limit {
            return self.write(itoa::Buffer::new().format(int).as_bytes());
        }
        // SAFETY: no limit is above the capacity, and by the invariant nobody reads past `len`.
        let written = unsafe { heap::write_int(int, UnsafeCell::raw_get(self.pending.bytes.as_ptr().add(len)).cast()) };
        self.pending.len.store(len + written, Ordering::Release);
        Ok(())
    }

    #[inline]
    fn try_buffer(&self, bytes: &[u8], limit: usize) -> bool {
        let len = self.pending.len.load(Ordering::Relaxed);
        let fits = len + bytes.len() <= limit;
        if fits {
            // SAFETY: no limit is above the capacity, and by the invariant nobody reads past `len`.
            unsafe { heap::copy_bytes(bytes, UnsafeCell::raw_get(self.pending.bytes.as_ptr().add(len)).cast()) };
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
        if self.quick_limit == 0 && bytes.contains(&b'\n') { self.flush() } else { Ok(()) }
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
            ErrorKind::BrokenPipe => Fault::new(FaultKind::ClosedOutput, "the output was closed"),
            ErrorKind::OutOfMemory => heap::exhausted(),
            _ => Fault::error(format_args!("cannot write the output: {}", cause(&error))),
        })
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
}

impl OutputHandle {
    /// Delivers what has been printed so far, unless the script's thread is doing so. Says whether it did.
    pub fn try_flush(&self) -> bool {
        self.0.drain.try_lock().is_ok_and(|mut drain| self.0.deliver(&mut drain).is_ok())
    }
}

impl Pending {
    fn lock(&self) -> MutexGuard<'_, Drain> {
        self.drain.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn deliver(&self, drain: &mut Drain) -> io::Result<()> {
        let len = self.len.load(Ordering::Acquire);
        // SAFETY: the bytes before `len` are initialised, and do not change while the caller holds the lock.
        let printed = unsafe { std::slice::from_raw_parts(self.bytes.as_ptr().cast::<u8>(), len) };
        let bytes = &printed[std::mem::replace(&mut drain.delivered, len)..];
        match &mut drain.destination {
            Destination::Stdout => write_to_descriptor(libc::STDOUT_FILENO, bytes),
            Destination::Stderr => write_to_descriptor(libc::STDERR_FILENO, bytes),
            Destination::Captured(all) if all.len() > heap::available() => Err(ErrorKind::OutOfMemory.into()),
            Destination::Captured(all) => all.write_all(bytes),
            Destination::Writer(writer) => writer.write_all(bytes).and_then(|()| writer.flush()),
        }
    }
}

/// Unlike `std::io::stdout`, this adds no second buffer and waits for a descriptor that is set not to block.
fn write_to_descriptor(descriptor: i32, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        // SAFETY: `write` reads at most the given length at the given place.
        match usize::try_from(unsafe { libc::write(descriptor, bytes.as_ptr().cast(), bytes.len()) }) {
            Ok(written) => bytes = &bytes[written..],
            Err(_) => match io::Error::last_os_error() {
                error if error.kind() == ErrorKind::Interrupted => {}
                error if error.kind() == ErrorKind::WouldBlock => {
                    super::input::wait_until_ready(&[descriptor], libc::POLLOUT);
                }
                error => return Err(error),
            },
        }
    }
    Ok(())
}
