//! Turns Ctrl-C into an interrupt, and ends the process when a script is stuck where nothing can stop it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread::sleep;
use std::time::{Duration, Instant};

use quintet::{Interrupt, RunOptions, Severity};
use signal_hook::consts::{SIGINT, SIGXFSZ};

use super::console;

const TICK: Duration = Duration::from_millis(10);
/// How long a run may take to notice that it must stop.
const NOTICE_TIME: Duration = Duration::from_millis(70);
/// How long one that has noticed may take to wind up, and how long output may wait for its reader.
const WIND_UP_TIME: Duration = Duration::from_secs(5);
const CANVAS_TIME: Duration = Duration::from_secs(120);

#[derive(Default)]
struct Shared {
    interrupt: Interrupt,
    running: AtomicBool,
    done: AtomicBool,
}

pub struct Watchdog {
    shared: Arc<Shared>,
    deadline: Option<Instant>,
}

impl Watchdog {
    /// The `timeout` counts from now, so it covers loading too.
    pub fn start(timeout: Option<Duration>, saves_canvas: bool) -> Self {
        let signals = Arc::new(AtomicUsize::new(0));
        // Without a handler Ctrl-C still ends the process, only without its output.
        _ = signal_hook::flag::register_usize(SIGINT, signals.clone(), 1);
        // A file that passes the size limit is then a failed write, like a full disk.
        _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
        let watchdog = Self { shared: Arc::default(), deadline: timeout.map(|timeout| Instant::now() + timeout) };
        let (shared, deadline) = (watchdog.shared.clone(), watchdog.deadline);
        let wind_up_time = if saves_canvas { CANVAS_TIME } else { WIND_UP_TIME };
        _ = std::thread::Builder::new().spawn(move || shared.watch(&signals, deadline, wind_up_time));
        watchdog
    }

    pub fn watch(&self, options: RunOptions) -> RunOptions {
        self.shared.running.store(true, Relaxed);
        let left = self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        left.into_iter().fold(options.interrupt(&self.shared.interrupt), RunOptions::timeout)
    }

    /// The run has come back.
    pub fn stand_down(&self) {
        self.shared.done.store(true, Relaxed);
    }
}

impl Shared {
    fn watch(&self, signals: &AtomicUsize, deadline: Option<Instant>, wind_up_time: Duration) {
        let (severity, message) = loop {
            sleep(TICK);
            if signals.swap(0, Relaxed) != 0 {
                self.interrupt.interrupt();
                break (Severity::Interrupted, "stopped: interrupted");
            } else if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                break (Severity::Limit, "error: the script ran past its time limit (--timeout)");
            }
        };
        let asked = Instant::now();
        let is_stuck = || !self.running.load(Relaxed) || self.interrupt.has_unheeding_run();
        // A second Ctrl-C ends the waiting.
        let is_patient = |time: Duration| asked.elapsed() < time && signals.load(Relaxed) == 0;
        while is_patient(if is_stuck() { NOTICE_TIME } else { wind_up_time }) {
            sleep(TICK);
        }
        let interrupt = self.interrupt.clone();
        let delivery = std::thread::Builder::new().spawn(move || {
            while !interrupt.deliver_output() {
                sleep(TICK);
            }
        });
        while delivery.as_ref().is_ok_and(|thread| !thread.is_finished()) && is_patient(WIND_UP_TIME) {
            sleep(TICK / 10);
        }
        if !self.done.load(Relaxed) {
            console::say(message);
            signal_hook::low_level::exit(severity.status().into());
        }
    }
}
