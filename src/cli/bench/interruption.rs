//! Lets a signal, such as Ctrl-C's, end the runs and not the report of those so far.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI32};

use quintet::system::Reason;

use crate::cli::signals;

/// Once it is dropped, a signal ends the process at once.
pub struct Interruption(Arc<Shared>);

#[derive(Default)]
struct Shared {
    /// 0 until one comes.
    signal: AtomicI32,
    is_dropped: AtomicBool,
}

impl Interruption {
    pub fn watch() -> Self {
        let shared = Arc::<Shared>::default();
        let interruption = Self(shared.clone());
        let action = move |reason| {
            if let Reason::Signal { number, .. } = reason {
                shared.signal.store(number.into(), Relaxed);
            }
            if shared.is_dropped.load(Relaxed) {
                signals::die_if_caught();
            }
        };
        // SAFETY: the action uses atomics and may end the process, both of which a handler may.
        unsafe { signals::catch(action) };
        interruption
    }

    /// The signal that has come, if one has.
    pub fn signal(&self) -> Option<libc::c_int> {
        Some(self.0.signal.load(Relaxed)).filter(|&signal| signal != 0)
    }
}

impl Drop for Interruption {
    fn drop(&mut self) {
        self.0.is_dropped.store(true, Relaxed);
    }
}
