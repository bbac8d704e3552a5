//! How the owner of a process watches a run from another thread or from a signal handler.

use std::sync::{Arc, OnceLock};

use quintet_runtime::Host;
use quintet_runtime::host::{Descriptor, OutputHandle};
use quintet_runtime::stop::{Reason, Stop};

/// Watches one run from outside its thread. No method waits for a lock or allocates, so a signal
/// handler may stop the run, and an allocator that has failed may deliver its output.
#[derive(Default)]
pub struct Supervisor {
    pub(crate) stop: Arc<Stop>,
    streams: OnceLock<Streams>,
}

struct Streams {
    output: OutputHandle,
    errors: OutputHandle,
}

impl Supervisor {
    pub(crate) fn attach(&self, host: &Host) {
        _ = self.streams.set(Streams {
            output: host.output.handle(),
            errors: host.errors.handle(),
        });
    }

    /// Asks the run to stop, even if it has not begun. The first reason wins.
    pub fn stop(&self, reason: Reason) {
        self.stop.request(reason);
    }

    /// Why the run must stop, if it must.
    pub fn reason(&self) -> Option<Reason> {
        self.stop.reason()
    }

    /// Whether the run has noticed that it must stop.
    pub fn is_heeded(&self) -> bool {
        self.stop.is_heeded()
    }

    /// Delivers what the run has printed so far, even if it is stuck. Gives `false` if it is itself
    /// in a write.
    pub fn deliver_output(&self) -> bool {
        self.streams
            .get()
            .is_none_or(|streams| streams.output.try_flush())
    }

    /// Whether the last line of the process's standard error may lack its end, by the run's doing.
    pub fn may_have_left_line_open(&self) -> bool {
        self.streams
            .get()
            .is_some_and(|Streams { output, errors }| {
                errors.is_mid_line()
                    || output.is_mid_line() && Descriptor::OUTPUT.is_same_as(Descriptor::ERRORS)
            })
    }
}
