//! What a run counts outside the compiler, for `--stats`.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// One run has one of these.
#[derive(Default)]
pub struct Counters {
    /// The program's calls that Lua's own interpreter ran.
    pub lua_calls: Counter,
    /// The checkpoints that were saved.
    pub checkpoints: Counter,
}

/// How often something happened, and how long it took in all.
#[derive(Default)]
pub struct Counter {
    count: Cell<u64>,
    time: Cell<Duration>,
}

impl Counter {
    #[inline]
    pub fn add(&self, count: u64, time: Duration) {
        self.count.set(self.count.get() + count);
        self.time.set(self.time.get() + time);
    }

    /// Counts `work` once, with its time.
    pub fn measure<T>(&self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.add(1, start.elapsed());
        result
    }

    pub fn count(&self) -> u64 {
        self.count.get()
    }

    pub fn time(&self) -> Duration {
        self.time.get()
    }
}
