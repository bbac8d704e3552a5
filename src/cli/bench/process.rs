//! Starts a process, and measures it from outside: its wall time, its peak memory and its output.
//!
//! Invariant: a process is reaped only by [`Process::finish`]. Until then its id cannot be given to
//! another, so it is safe to signal.

use std::io::{self, Read};
use std::mem::MaybeUninit;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{Builder, JoinHandle};
use std::time::{Duration, Instant};

use super::run::Digest;

/// How soon a wait notices that it should give up. The end of the process is noticed at once.
const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// How long its streams may stay open after a process has ended, held by something that it started.
const STREAM_PATIENCE: Duration = Duration::from_secs(5);
/// Room for a worker's reply, which holds a rendered fault.
const MAX_TAIL: usize = 1 << 20;
const RSS_UNIT: u64 = if cfg!(target_vendor = "apple") {
    1
} else {
    1024
};

pub struct Process {
    id: libc::pid_t,
    started: Instant,
    ended: Option<Instant>,
    end: Receiver<Instant>,
    output: JoinHandle<Digest>,
    errors: JoinHandle<Vec<u8>>,
}

pub struct Finished {
    pub time: Duration,
    pub peak_bytes: u64,
    pub status: ExitStatus,
    pub output: Digest,
    /// The end of its standard error.
    pub errors: String,
}

impl Process {
    /// `errors` is the other end of the command's standard error.
    pub fn start(mut command: Command, errors: impl Read + Send + 'static) -> io::Result<Self> {
        // With a closure to run, `spawn` forks. Otherwise the child would borrow our memory until
        // it executes, and Linux would count all of that in its peak.
        // SAFETY: the closure does nothing.
        unsafe { command.pre_exec(|| Ok(())) };
        let errors = Builder::new().spawn(move || tail(errors))?;
        let (mut reader, writer) = io::pipe()?;
        let output = Builder::new().spawn(move || {
            let mut digest = Digest::default();
            _ = io::copy(
                &mut io::BufReader::with_capacity(1 << 16, &mut reader),
                &mut digest,
            );
            digest
        })?;
        let (send_id, id) = mpsc::channel();
        let (send_end, end) = mpsc::channel();
        Builder::new().spawn(move || {
            if let Ok(id) = id.recv() {
                wait_without_reaping(id);
                _ = send_end.send(Instant::now());
            }
        })?;

        command.stdout(Stdio::from(writer));
        let started = Instant::now();
        let id = command.spawn()?.id();
        _ = send_id.send(id);
        Ok(Self {
            id: id.cast_signed(),
            started,
            ended: None,
            end,
            output,
            errors,
        })
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Waits until it ends or `gives_up` holds, and says whether it has ended.
    pub fn wait_unless(&mut self, gives_up: impl Fn(&Self) -> bool) -> bool {
        while self.ended.is_none() {
            match self.end.recv_timeout(POLL_INTERVAL) {
                Ok(ended) => self.ended = Some(ended),
                Err(RecvTimeoutError::Timeout) if gives_up(self) => return false,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => self.ended = Some(Instant::now()),
            }
        }
        true
    }

    /// For a process that was started as the leader of a new group.
    pub fn signal_group(&self, signal: libc::c_int) {
        // SAFETY: `kill` touches no memory, and by the module's invariant the group's id is still
        // this process's.
        unsafe { libc::kill(-self.id, signal) };
    }

    /// Waits until it ends.
    pub fn finish(mut self) -> io::Result<Finished> {
        self.wait_unless(|_| false);
        let time = self
            .ended
            .map_or(Duration::ZERO, |ended| ended - self.started);
        let (status, usage) = reap(self.id)?;
        let reaped = Instant::now();
        while !(self.output.is_finished() && self.errors.is_finished()) {
            if reaped.elapsed() > STREAM_PATIENCE {
                return Err(io::Error::other(
                    "it left a process running that keeps its output open",
                ));
            }
            std::thread::sleep(Duration::from_micros(200));
        }
        Ok(Finished {
            time,
            peak_bytes: u64::try_from(usage.ru_maxrss).unwrap_or(0) * RSS_UNIT,
            status,
            output: self.output.join().unwrap_or_default(),
            errors: String::from_utf8_lossy(&self.errors.join().unwrap_or_default()).into_owned(),
        })
    }
}

/// Reads to the end, and keeps at least the last [`MAX_TAIL`] bytes.
fn tail(mut stream: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    while stream
        .by_ref()
        .take(MAX_TAIL as u64)
        .read_to_end(&mut bytes)
        .is_ok_and(|read| read == MAX_TAIL)
    {
        bytes.drain(..bytes.len() - MAX_TAIL);
    }
    bytes
}

fn wait_without_reaping(id: u32) {
    let mut details = MaybeUninit::<libc::siginfo_t>::uninit();
    // SAFETY: `waitid` writes one `siginfo_t`, for which there is room.
    let wait = || unsafe {
        libc::waitid(
            libc::P_PID,
            id as _,
            details.as_mut_ptr(),
            libc::WEXITED | libc::WNOWAIT,
        )
    };
    _ = retry_if_interrupted(wait);
}

/// The standard library's `wait` drops what the process used.
fn reap(id: libc::pid_t) -> io::Result<(ExitStatus, libc::rusage)> {
    let mut status = 0;
    // SAFETY: an `rusage` is only integers.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: `wait4` writes one value through each pointer, and both come from live variables.
    retry_if_interrupted(|| unsafe { libc::wait4(id, &raw mut status, 0, &raw mut usage) })?;
    Ok((ExitStatus::from_raw(status), usage))
}

fn retry_if_interrupted(mut system_call: impl FnMut() -> libc::c_int) -> io::Result<()> {
    while system_call() < 0 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    Ok(())
}
