//! One timed run, in a process of its own.
//!
//! So no run inherits another's heap, each pays for starting the compiler as a real one does, and a script that is
//! stuck where no interrupt reaches can be ended without ending the rest. The worker gets the parent's command line for
//! the options and a [`Request`] on standard input, and answers with a [`Reply`] as the last line of standard output.

use std::io::{self, Read, Write};
use std::process::{ChildStdin, Command as Process, Output, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use quintet::{Diagnostic, Dialect, JitEvent, LoadError, LoadOptions, Mode, Script, Severity};
use serde::{Deserialize, Serialize};

use super::BenchArguments;
use super::subject::{Source, Subject};
use crate::cli::arguments::{Cli, Command, jit_mode};
use crate::cli::watchdog::Watchdog;
use crate::cli::{USAGE_STATUS, console, paths};

/// The first argument of a worker. It is no clap command, so that help and completions do not offer it.
pub const MARK: &str = "--as-bench-worker";
const DEFAULT_SEED: u64 = 1;
const INTERRUPT_POLL: Duration = Duration::from_millis(50);

#[derive(Serialize, Deserialize)]
struct Request {
    name: String,
    source: Source,
    dialect: Option<String>,
    jit: bool,
    colour: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Reply {
    dialect: Option<String>,
    /// Warnings and notes, ready to be shown.
    pub remarks: Vec<String>,
    pub result: Result<Run, Failure>,
}

#[derive(Serialize, Deserialize)]
pub struct Run {
    pub time: Duration,
    pub compile_time: Duration,
    pub outcome: Outcome,
}

/// What must be the same in every run.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Outcome {
    pub status: u8,
    pub output_bytes: u64,
    pub output_crc32: u32,
}

#[derive(Serialize, Deserialize)]
pub struct Failure {
    pub status: u8,
    /// One line.
    pub summary: String,
    /// As a run would show it.
    pub rendered: String,
}

impl Reply {
    pub fn dialect(&self) -> Option<Dialect> {
        Dialect::from_name(self.dialect.as_ref()?)
    }

    fn failed(failure: Failure) -> Self {
        Self { dialect: None, remarks: Vec::new(), result: Err(failure) }
    }
}

impl Failure {
    fn of(fault: &Diagnostic, colour: bool) -> Self {
        let place = fault.place.as_ref().map_or(String::new(), |place| format!("{}:{}: ", place.file, place.line));
        Self { status: fault.severity.status(), summary: place + &fault.message, rendered: fault.render(colour) }
    }

    /// The first error stands for all, which `quintet check` shows.
    fn of_load(name: &str, error: &LoadError, colour: bool) -> Self {
        match error.diagnostics.iter().find(|diagnostic| diagnostic.severity.is_error()) {
            Some(first) => Self { status: error.status(), ..Self::of(first, colour) },
            None => Self::without_place(name, error.status(), "it does not load"),
        }
    }

    /// The run before this one was interpreted, and went well.
    pub fn with_jit(self) -> Self {
        const NOTE: &str = "with the JIT, after an interpreted run that had no fault";
        Self {
            summary: format!("{} ({NOTE})", self.summary),
            rendered: format!("{}\nnote: {NOTE}", self.rendered),
            ..self
        }
    }

    fn without_place(name: &str, status: u8, cause: impl std::fmt::Display) -> Self {
        let summary = format!("{name}: {cause}");
        Self { status, rendered: console::error_line(console::printable(&summary)), summary }
    }
}

/// Runs `subject` once in a new worker, which stops early if `interrupted` is set.
pub fn ask(subject: &Subject, jit: bool, interrupted: &AtomicBool) -> Reply {
    let request = Request {
        name: subject.name.clone(),
        source: subject.source.clone(),
        dialect: subject.dialect.map(|dialect| dialect.to_string()),
        jit,
        colour: console::has_colour(),
    };
    let failed = |status, cause: &str| Reply::failed(Failure::without_place(&subject.name, status, cause));
    if interrupted.load(Ordering::Relaxed) {
        return failed(Severity::Interrupted.status(), "interrupted");
    }
    let output = match exchange(&request, interrupted) {
        Ok(output) => output,
        Err(error) => return failed(1, &format!("cannot start a process to run it: {error}")),
    };
    let last_line = |bytes: &[u8]| String::from_utf8_lossy(bytes).lines().last().map(str::to_owned);
    last_line(&output.stdout).and_then(|line| serde_json::from_str(&line).ok()).unwrap_or_else(|| {
        // The watchdog ends a stuck worker with a line that says why.
        match output.status.code().zip(last_line(&output.stderr)) {
            Some((status @ 1.., line)) => failed(status as u8, line.trim_start_matches("error: ")),
            _ => failed(1, &format!("its process ended with {}", output.status)),
        }
    })
}

fn exchange(request: &Request, interrupted: &AtomicBool) -> io::Result<Output> {
    let mut worker = (Process::new(std::env::current_exe()?).arg(MARK).args(std::env::args_os().skip(1)))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;
    // If the worker has died before reading this, its status says more than the failed write.
    let mut lifeline = worker.stdin.take().and_then(|input| send(request, input).ok());
    let (sender, ended) = mpsc::channel();
    std::thread::Builder::new().spawn(move || sender.send(worker.wait_with_output()))?;
    loop {
        match ended.recv_timeout(INTERRUPT_POLL) {
            Ok(output) => return output,
            Err(mpsc::RecvTimeoutError::Timeout) => drop(lifeline.take_if(|_| interrupted.load(Ordering::Relaxed))),
            Err(error) => return Err(io::Error::other(error)),
        }
    }
}

fn send(request: &Request, mut input: ChildStdin) -> io::Result<ChildStdin> {
    let bytes = postcard::to_stdvec(request).map_err(io::Error::other)?;
    input.write_all(&(bytes.len() as u64).to_le_bytes())?;
    input.write_all(&bytes)?;
    Ok(input)
}

fn receive() -> Option<Request> {
    let (mut length, mut bytes) = ([0; 8], Vec::new());
    io::stdin().read_exact(&mut length).ok()?;
    io::stdin().take(u64::from_le_bytes(length)).read_to_end(&mut bytes).ok()?;
    postcard::from_bytes(&bytes).ok()
}

/// The worker's `main`.
pub fn serve() -> u8 {
    let command = Cli::read(std::env::args_os().take(1).chain(std::env::args_os().skip(2)));
    let (Command::Bench(arguments), Some(request)) = (command, receive()) else { return USAGE_STATUS };
    let watchdog = Watchdog::start(arguments.limits.timeout, arguments.load.canvas.is_some());
    // The input ends when the parent is interrupted or killed, and then no endless script must be left behind.
    _ = std::thread::Builder::new().spawn(|| {
        _ = io::copy(&mut io::stdin(), &mut io::sink());
        signal_hook::low_level::raise(signal_hook::consts::SIGINT)
    });
    let reply = answer(request, &arguments, &watchdog);
    watchdog.stand_down();
    serde_json::to_string(&reply).map_or(1, |reply| console::print(format!("\n{reply}\n").as_bytes()))
}

fn answer(request: Request, arguments: &BenchArguments, watchdog: &Watchdog) -> Reply {
    let Request { name, source, dialect, jit, colour } = request;
    let loaded = match source {
        Source::BuiltIn(text) => {
            let dialect = dialect.and_then(|name| Dialect::from_name(&name));
            Script::from_source(&name, text, &dialect.into_iter().fold(LoadOptions::new(), LoadOptions::dialect))
        }
        Source::File(path) => Script::from_file(&path, &arguments.load.options()).map_err(|mut error| {
            paths::add_help(path.as_ref(), &mut error.diagnostics);
            error
        }),
        Source::Piped(bytes) => Script::from_source(&name, bytes, &arguments.load.options()),
    };
    let script = match loaded {
        Ok(script) => script,
        Err(error) => return Reply::failed(Failure::of_load(&name, &error, colour)),
    };

    let (notes, noted) = mpsc::channel();
    let digest = Digest::default();
    let options = (arguments.limits.options().seed(arguments.limits.seed.unwrap_or(DEFAULT_SEED)))
        .mode(if jit { jit_mode(arguments.jit_threshold) } else { Mode::Interp })
        .output_to(digest.clone())
        .errors_to(io::sink())
        .on_jit_event(move |event| {
            if let JitEvent::Unavailable { .. } = event {
                _ = notes.send(format!("note: {event}"));
            }
        });
    let options = watchdog.watch(options);
    let start = Instant::now();
    let report = script.run(options);
    let time = start.elapsed();

    let outcome = Outcome { status: report.status, ..*digest.0.lock().unwrap_or_else(PoisonError::into_inner) };
    Reply {
        dialect: Some(script.dialect().to_string()),
        remarks: script
            .warnings()
            .iter()
            .take(1)
            .map(|warning| warning.render(colour))
            .chain(noted.try_iter())
            .collect(),
        result: match report.fault {
            Some(fault) => Err(Failure::of(&fault, colour)),
            None => Ok(Run { time, compile_time: report.stats.compile_time, outcome }),
        },
    }
}

/// Sums up the output, which costs less time than keeping it would, and no memory.
#[derive(Clone, Default)]
struct Digest(Arc<Mutex<Outcome>>);

impl Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut outcome = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut hasher = crc32fast::Hasher::new_with_initial(outcome.output_crc32);
        hasher.update(bytes);
        outcome.output_crc32 = hasher.finalize();
        outcome.output_bytes += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
