//! A thread that does something at intervals, for as long as its owner lives.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use quintet_runtime::fault::cause;
use quintet_runtime::{Fault, Result};

pub(super) struct Timer(Option<(Sender<()>, JoinHandle<()>)>);

impl Timer {
    /// Calls `tick` after each `interval`, until it gives `false`.
    pub fn repeat(
        interval: Duration,
        mut tick: impl FnMut() -> bool + Send + 'static,
    ) -> Result<Self> {
        let (cancel, cancelled) = mpsc::channel();
        let work = move || {
            while cancelled.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) && tick() {}
        };
        match std::thread::Builder::new().spawn(work) {
            Ok(thread) => Ok(Self(Some((cancel, thread)))),
            Err(error) => Err(Fault::limit(format_args!(
                "cannot start a thread to keep time: {}",
                cause(&error)
            ))),
        }
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        if let Some((cancel, thread)) = self.0.take() {
            drop(cancel);
            _ = thread.join();
        }
    }
}
