//! The flag by which another thread ends a run.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::time::Duration;

use crate::{Fault, FaultKind, Result};

/// The longest that a pause, a read or a wait for a child goes without looking at the flag.
pub const POLL_INTERVAL: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Interrupt = 1,
    Timeout = 2,
}

/// The reason is zero while the run may go on. Compiled loops read its first word directly.
#[derive(Debug, Default)]
#[repr(C)]
pub struct Stop {
    reason: AtomicU32,
    heeded: AtomicBool,
}

impl Stop {
    /// The first request wins.
    pub fn request(&self, reason: Reason) {
        let _ = self.reason.compare_exchange(0, reason as u32, Ordering::Relaxed, Ordering::Relaxed);
    }

    #[inline]
    pub fn reason(&self) -> Option<Reason> {
        match self.reason.load(Ordering::Relaxed) {
            0 => None,
            1 => Some(Reason::Interrupt),
            _ => Some(Reason::Timeout),
        }
    }

    #[inline]
    pub fn check(&self) -> Result<()> {
        self.reason().map_or(Ok(()), |reason| Err(self.heed(reason)))
    }

    #[cold]
    fn heed(&self, reason: Reason) -> Fault {
        self.heeded.store(true, Ordering::Relaxed);
        match reason {
            Reason::Interrupt => Fault::new(FaultKind::Interrupted, "interrupted"),
            Reason::Timeout => Fault::limit("the script ran past its time limit (--timeout)"),
        }
    }

    /// Whether the run has seen the request, and is on its way out.
    pub fn is_heeded(&self) -> bool {
        self.heeded.load(Ordering::Relaxed)
    }
}

thread_local! {
    static CURRENT: RefCell<Option<Arc<Stop>>> = const { RefCell::new(None) };
}

/// While this lives, [`poll`] on this thread answers for the given flag.
pub struct Watch(Option<Arc<Stop>>);

impl Watch {
    pub fn begin(stop: Arc<Stop>) -> Self {
        Self(CURRENT.replace(Some(stop)))
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}

/// For rules that can work for long and have no host at hand.
pub fn poll() -> Result<()> {
    CURRENT.with_borrow(|stop| stop.as_ref().map_or(Ok(()), |stop| stop.check()))
}
