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
    Interrupt,
    Timeout,
    /// The user has closed the run's window, which ends it with status 0.
    WindowClosed,
    /// The process got the signal with this number. If a terminal sent it, so did its whole process
    /// group.
    Signal {
        number: u8,
        is_from_terminal: bool,
    },
}

impl Reason {
    fn to_word(self) -> u32 {
        u32::from_le_bytes(match self {
            Self::Interrupt => [1, 0, 0, 0],
            Self::Timeout => [2, 0, 0, 0],
            Self::WindowClosed => [3, 0, 0, 0],
            Self::Signal {
                number,
                is_from_terminal,
            } => [4, number, is_from_terminal.into(), 0],
        })
    }

    #[inline]
    fn from_word(word: u32) -> Option<Self> {
        match word.to_le_bytes() {
            [0, ..] => None,
            [1, ..] => Some(Self::Interrupt),
            [2, ..] => Some(Self::Timeout),
            [3, ..] => Some(Self::WindowClosed),
            [_, number, terminal, _] => Some(Self::Signal {
                number,
                is_from_terminal: terminal != 0,
            }),
        }
    }

    /// What the run ends with.
    pub fn fault(self) -> Fault {
        let message = match self {
            Self::Timeout => return Fault::limit("the script ran past its time limit (--timeout)"),
            Self::WindowClosed => return Fault::new(FaultKind::Exit(0), "the window was closed"),
            Self::Signal { number, .. } if i32::from(number) == libc::SIGTERM => {
                "interrupted by SIGTERM"
            }
            Self::Signal { number, .. } if i32::from(number) == libc::SIGHUP => {
                "interrupted by SIGHUP"
            }
            Self::Interrupt | Self::Signal { .. } => "interrupted",
        };
        Fault::new(FaultKind::Interrupted, message)
    }
}

/// Compiled loops read `reason` directly, so it comes first.
#[derive(Debug, Default)]
#[repr(C)]
pub struct Stop {
    /// Zero while the run may go on.
    reason: AtomicU32,
    /// Whether the run has seen the request.
    heeded: AtomicBool,
    /// Not zero if Lua's interpreter is to call the host.
    attention: AtomicU32,
}

impl Stop {
    /// The first request wins. A signal handler may call this.
    pub fn request(&self, reason: Reason) {
        let _ =
            self.reason
                .compare_exchange(0, reason.to_word(), Ordering::SeqCst, Ordering::SeqCst);
        self.ask_for_attention();
    }

    /// The word that Lua reads at every jump and call. While it is set, Lua calls on the host at
    /// once.
    pub(crate) fn attention(&self) -> &AtomicU32 {
        &self.attention
    }

    pub fn ask_for_attention(&self) {
        self.attention.store(1, Ordering::SeqCst);
    }

    /// Look for a request afterwards: one that came meanwhile is then either seen, or sets the word
    /// again.
    pub(crate) fn clear_attention(&self) {
        self.attention.swap(0, Ordering::SeqCst);
    }

    #[inline]
    pub fn reason(&self) -> Option<Reason> {
        Reason::from_word(self.reason.load(Ordering::Relaxed))
    }

    #[inline]
    pub fn check(&self) -> Result<()> {
        self.reason()
            .map_or(Ok(()), |reason| Err(self.heed(reason)))
    }

    #[cold]
    fn heed(&self, reason: Reason) -> Fault {
        self.heeded.store(true, Ordering::Relaxed);
        reason.fault()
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
