//! Turns a signal into a stop, and ends the process when a script is stuck where nothing can stop
//! it.
//!
//! The signal's handler itself asks the run to stop. So that works even where the watchdog's thread
//! cannot start.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, OnceLock};
use std::thread::sleep;
use std::time::{Duration, Instant};

use quintet::system::{Descriptor, Reason, Supervisor, adopt_orphans, end_descendants};
use quintet::{RunOptions, Severity};

use super::{console, signals};

const TICK: Duration = Duration::from_millis(10);
/// How long a run may take to notice that it must stop.
const NOTICE_TIME: Duration = Duration::from_millis(70);
/// How long one that has noticed may take to wind up, and how long output may wait for its reader.
const WIND_UP_TIME: Duration = Duration::from_secs(5);
const CANVAS_TIME: Duration = Duration::from_secs(120);
/// `timeout` and a closing terminal each send their signal twice, which is no sign of impatience.
const ECHO_TIME: Duration = Duration::from_millis(200);
const THREAD_STACK: usize = 256 << 10;

/// A process has one run, and so one of these.
static SHARED: OnceLock<Shared> = OnceLock::new();

struct Shared {
    supervisor: Arc<Supervisor>,
    start: Instant,
    deadline: Option<Instant>,
    saves_canvas: bool,
    has_thread: AtomicBool,
    has_begun: AtomicBool,
    is_done: AtomicBool,
    /// When the first signal came, in microseconds from the start, or 0.
    first_signal: AtomicU64,
    /// A second signal ends all waiting.
    is_impatient: AtomicBool,
}

#[derive(Clone, Copy)]
pub struct Watchdog(&'static Shared);

impl Watchdog {
    /// The `timeout` counts from now, so it covers loading too.
    pub fn start(timeout: Option<Duration>, saves_canvas: bool) -> Self {
        let start = Instant::now();
        let shared = SHARED.get_or_init(|| Shared {
            supervisor: Arc::default(),
            start,
            deadline: timeout.map(|timeout| start + timeout),
            saves_canvas,
            has_thread: AtomicBool::new(false),
            has_begun: AtomicBool::new(false),
            is_done: AtomicBool::new(false),
            first_signal: AtomicU64::new(0),
            is_impatient: AtomicBool::new(false),
        });
        adopt_orphans();
        // SAFETY: this call touches no memory.
        let script_thread = unsafe { libc::pthread_self() } as usize;
        let thread = std::thread::Builder::new()
            .stack_size(THREAD_STACK)
            .spawn(move || shared.watch(script_thread));
        shared.has_thread.store(thread.is_ok(), Relaxed);
        // SAFETY: the action reads the clock, uses atomics and may end the process, all of which a
        // handler may.
        unsafe { signals::catch(move |reason| shared.on_signal(reason)) };
        Self(shared)
    }

    pub fn watch(&self, options: RunOptions) -> RunOptions {
        self.0.has_begun.store(true, Relaxed);
        let options = self.0.supervisor.watch(options);
        match self.0.deadline {
            Some(deadline) => options.timeout(deadline.saturating_duration_since(Instant::now())),
            None => options,
        }
    }

    /// The run has come back.
    pub fn stand_down(&self) {
        self.0.is_done.store(true, Relaxed);
    }

    /// Whether the last line of standard error may lack its end.
    pub fn may_have_left_line_open(&self) -> bool {
        self.0.supervisor.may_have_left_line_open()
    }
}

/// Ends the process as a passed limit does, and allocates nothing.
pub fn exit_without_memory() -> ! {
    if let Some(shared) = SHARED.get() {
        shared.supervisor.deliver_output();
    }
    _ = Descriptor::ERRORS.send(b"error: the system has no more memory\n");
    signals::die_if_caught();
    signal_hook::low_level::exit(Severity::Limit.status().into())
}

impl Shared {
    fn on_signal(&self, reason: Reason) {
        let now = (self.start.elapsed().as_micros() as u64).max(1);
        let earlier = self
            .first_signal
            .compare_exchange(0, now, Relaxed, Relaxed)
            .err();
        let is_repeated = earlier
            .is_some_and(|earlier| Duration::from_micros(now.saturating_sub(earlier)) > ECHO_TIME);
        self.is_impatient.fetch_or(is_repeated, Relaxed);
        self.supervisor.stop(reason);

        let has_nothing_to_wind_up =
            self.is_done.load(Relaxed) && (earlier.is_none() || is_repeated);
        let nobody_will_act =
            !self.has_thread.load(Relaxed) && (is_repeated || !self.has_begun.load(Relaxed));
        if has_nothing_to_wind_up || nobody_will_act {
            signals::die_if_caught();
        }
    }

    fn watch(&self, script_thread: usize) {
        let reason = self.await_stop();
        let asked = Instant::now();
        let is_patient =
            |time: Duration| asked.elapsed() < time && !self.is_impatient.load(Relaxed);
        let mut may_drop_output = self.saves_canvas;
        while is_patient(self.time_to_end()) {
            sleep(TICK);
            if may_drop_output
                && asked.elapsed() > WIND_UP_TIME
                && !Descriptor::OUTPUT.is_writable_soon()
            {
                drop_output(script_thread);
                may_drop_output = false;
            }
        }

        // The delivery may block for good, so it has a thread of its own.
        let supervisor = self.supervisor.clone();
        let delivery = std::thread::Builder::new()
            .stack_size(THREAD_STACK)
            .spawn(move || {
                while !supervisor.deliver_output() {
                    sleep(TICK);
                }
            });
        if delivery.is_err() && Descriptor::OUTPUT.is_writable_soon() {
            self.supervisor.deliver_output();
        }
        while delivery.as_ref().is_ok_and(|thread| !thread.is_finished())
            && is_patient(WIND_UP_TIME)
        {
            sleep(TICK / 10);
        }
        // The run may have come to notice meanwhile, and then it says more than we can.
        while self.supervisor.is_heeded() && is_patient(self.time_to_end()) {
            sleep(TICK);
        }

        if self.is_done.load(Relaxed) {
            // Only its messages are left, which wait for their reader unless a signal has come.
            return signals::die_if_caught();
        }
        end_descendants(reason);
        let (severity, label) = match reason {
            Reason::Timeout => (Severity::Limit, "error"),
            Reason::Interrupt | Reason::Signal { .. } => (Severity::Interrupted, "stopped"),
            Reason::WindowClosed => {
                signals::die_if_caught();
                signal_hook::low_level::exit(0);
            }
        };
        if Descriptor::ERRORS.is_writable_soon() {
            console::say(format_args!("{label}: {}", reason.fault()));
        }
        signals::die_if_caught();
        signal_hook::low_level::exit(severity.status().into());
    }

    fn await_stop(&self) -> Reason {
        loop {
            sleep(TICK);
            if self
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
            {
                self.supervisor.stop(Reason::Timeout);
            }
            if let Some(reason) = self.supervisor.reason() {
                return reason;
            }
        }
    }

    /// How long after the request to stop the process may still end by itself.
    fn time_to_end(&self) -> Duration {
        let is_winding_up = self.supervisor.is_heeded() || self.is_done.load(Relaxed);
        let has_canvas_to_save = self.saves_canvas && self.has_begun.load(Relaxed);
        match (is_winding_up, has_canvas_to_save) {
            (true, true) => CANVAS_TIME,
            (true, false) => WIND_UP_TIME,
            // A script that draws has no Lua, so only its output can hold it up, and that is
            // dropped in time.
            (false, true) => WIND_UP_TIME * 2,
            (false, false) => NOTICE_TIME,
        }
    }
}

/// Frees a run that waits for its output's reader, so that it can still save its canvas.
fn drop_output(script_thread: usize) {
    let Ok(nowhere) = File::options().write(true).open("/dev/null") else {
        return;
    };
    // The write that this signal interrupts starts again, on the new descriptor.
    signals::do_nothing_at(libc::SIGURG);
    // SAFETY: standard output stays open, and the thread is the main one, which outlives this one.
    unsafe {
        libc::dup2(nowhere.as_raw_fd(), libc::STDOUT_FILENO);
        libc::pthread_kill(script_thread as libc::pthread_t, libc::SIGURG);
    }
}
