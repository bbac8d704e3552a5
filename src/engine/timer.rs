//! A thread that does something at intervals, for as long as its owner lives.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

pub(super) struct Timer(Option<(Sender<()>, JoinHandle<()>)>);

impl Timer {
    /// Calls `tick` after each `interval`, until it gives `false`.
    pub fn repeat(interval: Duration, mut tick: impl FnMut() -> bool + Send + 'static) -> Self {
        let (cancel, cancelled) = mpsc::channel();
        let thread =
            std::thread::spawn(
                move || {
                    while cancelled.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) && tick() {}
                },
            );
        Self(Some((cancel, thread)))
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
