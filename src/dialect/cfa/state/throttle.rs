//! `--checkpoint-every`: decides whether a `call_more` gets its checkpoint.
//!
//! The program asks before the `Checkpoint` op, so one that is left out costs a look at the clock
//! and nothing more.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use quintet_runtime::{Host, Result, Tag, Tags, Value};

use crate::ir::Service;

/// As a service it takes no arguments, and gives whether a checkpoint is due.
pub(super) struct Throttle {
    interval: Duration,
    start: Instant,
    /// In nanoseconds from `start`. It begins at 0, so a run's first checkpoint is always made.
    next_due: AtomicU64,
}

impl Throttle {
    pub fn new(interval: Duration) -> Self {
        Self {
            interval,
            start: Instant::now(),
            next_due: AtomicU64::new(0),
        }
    }

    /// The interval counts from the end of a checkpoint, so the program gets that long to work
    /// however slow the disk is.
    pub fn note_checkpoint(&self) {
        let due = self.start.elapsed().saturating_add(self.interval);
        self.next_due
            .store(due.as_nanos().try_into().unwrap_or(u64::MAX), Relaxed);
    }
}

impl Service for Throttle {
    fn name(&self) -> &str {
        "checkpoint_is_due"
    }

    fn call(&self, _: &Host, _: &[Value]) -> Result<Value> {
        let is_due = self.start.elapsed() >= Duration::from_nanos(self.next_due.load(Relaxed));
        Ok(is_due.into())
    }

    fn result_tags(&self) -> Tags {
        Tag::Bool.into()
    }
}
