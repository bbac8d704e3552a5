//! One timed run of a script, in a process of its own.
//!
//! So no run inherits another's heap, each pays for starting the compiler as a real one does, and a
//! script that is stuck where no interrupt reaches can be ended without ending the rest. The worker
//! gets the parent's command line for the options. Its standard input and output are the script's,
//! so its standard error is a socket: a [`Request`] comes in on that, and a [`Reply`] goes out as
//! the last line.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Instant;

use quintet::system::cause;
use quintet::{Dialect, JitEvent, LoadError, Mode, Script, Severity};
use serde::{Deserialize, Serialize};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::low_level::raise;

use super::interruption::Interruption;
use super::process::{Finished, Process};
use super::run::{Digest, Failure, Run, Tier};
use super::subject::{Source, Subject};
use super::{BenchArguments, suite};
use crate::cli::arguments::jit_mode;
use crate::cli::watchdog::Watchdog;
use crate::cli::{USAGE_STATUS, console, paths};

/// The first argument of a worker. It is no clap command, so that help and completions do not offer
/// it.
pub const MARK: &str = "--as-bench-worker";
const DEFAULT_SEED: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Request {
    name: String,
    source: Source,
    dialect: Option<String>,
    arguments: Vec<OsString>,
    tier: Tier,
    colour: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Reply {
    dialect: Option<String>,
    /// Warnings and notes, ready to be shown.
    pub remarks: Vec<String>,
    /// A Lua file never handed the engine a program.
    pub is_plain_lua: bool,
    pub result: Result<Run, Failure>,
}

impl Reply {
    pub fn dialect(&self) -> Option<Dialect> {
        Dialect::from_name(self.dialect.as_ref()?)
    }

    fn failed(failure: Failure) -> Self {
        Self {
            dialect: None,
            remarks: Vec::new(),
            is_plain_lua: false,
            result: Err(failure),
        }
    }
}

/// Runs a script once in a new worker, which stops early if there is an interruption.
pub fn ask(
    subject: &Subject,
    source: &Source,
    tier: Tier,
    whole_process: bool,
    interruption: &Interruption,
) -> Reply {
    let request = Request {
        name: subject.name.clone(),
        source: source.clone(),
        dialect: subject.dialect.map(|dialect| dialect.to_string()),
        arguments: subject.words.clone(),
        tier,
        colour: console::has_colour(),
    };
    let failed = |status, message: &str| {
        Reply::failed(Failure::without_place(&subject.label(), status, message))
    };
    let finished = match exchange(subject, &request, interruption) {
        Ok(finished) => finished,
        Err(error) => {
            return failed(
                1,
                &format!("cannot run it in a process of its own: {error}"),
            );
        }
    };
    let last_line = finished.errors.lines().last();
    let Some(mut reply) = last_line.and_then(|line| serde_json::from_str::<Reply>(line).ok())
    else {
        // The watchdog ends a stuck worker with a line that says why.
        return match finished.status.code().zip(last_line) {
            Some((status @ 1.., line)) => failed(status as u8, line.trim_start_matches("error: ")),
            _ => failed(1, &format!("its process ended with {}", finished.status)),
        };
    };
    if let Ok(run) = &mut reply.result {
        run.peak_bytes = finished.peak_bytes;
        if whole_process {
            run.time = finished.time;
            run.output = finished.output;
        }
    }
    reply
}

fn exchange(
    subject: &Subject,
    request: &Request,
    interruption: &Interruption,
) -> io::Result<Finished> {
    let request = postcard::to_stdvec(request).map_err(io::Error::other)?;
    let (mut socket, its_socket) = UnixStream::pair()?;
    let mut command = std::process::Command::new(std::env::current_exe()?);
    command.arg(MARK).args(std::env::args_os().skip(1));
    command
        .stdin(subject.input.rewound()?)
        .stderr(OwnedFd::from(its_socket));
    let mut worker = Process::start(command, socket.try_clone()?)?;
    // If the worker has died before reading this, its status says more than the failed write.
    _ = socket
        .write_all(&(request.len() as u64).to_le_bytes())
        .and_then(|()| socket.write_all(&request));
    if !worker.wait_unless(|_| interruption.signal().is_some()) {
        _ = socket.shutdown(Shutdown::Write);
    }
    worker.finish()
}

/// The worker's `main`.
pub fn serve(arguments: &BenchArguments) -> u8 {
    let Ok(mut socket) = unbuffered(io::stderr()) else {
        return USAGE_STATUS;
    };
    let Some(request) = receive(&mut socket) else {
        return USAGE_STATUS;
    };
    let watchdog = Watchdog::start(arguments.limits.timeout, arguments.load.canvas.is_some());
    // The socket ends when the parent is interrupted or killed, and then no endless script must be
    // left behind.
    _ = std::thread::Builder::new().spawn(move || {
        _ = io::copy(&mut socket, &mut io::sink());
        // The parent's own parent may have set either signal to be ignored.
        _ = raise(SIGTERM).and_then(|()| raise(SIGINT));
    });
    let reply = match load(&request, arguments) {
        Ok(script) => answer(&script, &request, arguments, &watchdog),
        Err(failure) => Reply::failed(failure),
    };
    watchdog.stand_down();
    let reply = serde_json::to_string(&reply).expect("strings and numbers always serialise");
    console::say(format_args!("\n{reply}"));
    0
}

fn unbuffered(stream: impl AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

fn receive(socket: &mut File) -> Option<Request> {
    let mut length = [0; 8];
    socket.read_exact(&mut length).ok()?;
    let mut bytes = Vec::new();
    socket
        .take(u64::from_le_bytes(length))
        .read_to_end(&mut bytes)
        .ok()?;
    postcard::from_bytes(&bytes).ok()
}

fn load(request: &Request, arguments: &BenchArguments) -> Result<Script, Failure> {
    let loaded = match &request.source {
        Source::BuiltIn(text) => {
            let dialect = request
                .dialect
                .as_deref()
                .and_then(Dialect::from_name)
                .expect("a job's dialect is known");
            suite::load(&request.name, dialect, text).map_err(|error| {
                let message = format!(
                    "cannot write its scripts to a temporary folder: {}",
                    cause(&error)
                );
                Failure::without_place(&request.name, Severity::LoadError.status(), message)
            })?
        }
        Source::File(path) => {
            Script::from_file(path, &arguments.load.options()).map_err(|mut error| {
                paths::add_help(path.as_ref(), &mut error.diagnostics);
                error
            })
        }
        Source::Piped(bytes) => {
            Script::from_source(&request.name, bytes.as_slice(), &arguments.load.options())
        }
    };
    loaded.map_err(|error| load_failure(request, &error))
}

/// The first error stands for all, which `quintet check` shows.
fn load_failure(request: &Request, error: &LoadError) -> Failure {
    match error
        .diagnostics
        .iter()
        .find(|diagnostic| diagnostic.severity.is_error())
    {
        Some(first) => Failure {
            status: error.status(),
            ..Failure::of(first, request.colour)
        },
        None => Failure::without_place(&request.name, error.status(), "it does not load"),
    }
}

fn answer(
    script: &Script,
    request: &Request,
    arguments: &BenchArguments,
    watchdog: &Watchdog,
) -> Reply {
    let mode = match request.tier {
        Tier::Interp => Mode::Interp,
        Tier::Jit => jit_mode(arguments.jit_threshold),
    };
    let (notes, noted) = mpsc::channel();
    let options = (arguments
        .limits
        .options()
        .seed(arguments.limits.seed.unwrap_or(DEFAULT_SEED)))
    .mode(mode)
    .arguments(request.arguments.iter().map(|argument| argument.as_bytes()))
    .process_streams()
    .errors_to(io::sink())
    .on_jit_event(move |event| {
        if let JitEvent::Unavailable { .. } = event {
            _ = notes.send(format!("note: {event}"));
        }
    });
    // Beside a command, a script pays for writing to a pipe as the command does.
    let digest = SharedDigest::default();
    let options = match arguments
        .times_whole_processes()
        .then(|| unbuffered(io::stdout()))
    {
        None => options.output_to(digest.clone()),
        Some(Ok(pipe)) => options.output_to(pipe),
        Some(Err(error)) => {
            return Reply::failed(Failure::without_place(
                &request.name,
                Severity::RuntimeError.status(),
                error,
            ));
        }
    };
    let options = watchdog.watch(options);
    let start = Instant::now();
    let report = script.run(options);
    let time = start.elapsed();

    let first_warning = script
        .warnings()
        .first()
        .or(report.warnings.first())
        .map(|warning| warning.render(request.colour));
    let output = *digest.0.lock().unwrap_or_else(PoisonError::into_inner);
    let run = Run {
        time,
        compile_time: report.stats.compile_time,
        peak_bytes: 0,
        status: report.status,
        output,
    };
    Reply {
        dialect: Some(script.dialect().to_string()),
        remarks: first_warning.into_iter().chain(noted.try_iter()).collect(),
        is_plain_lua: script.dialect() == Dialect::CfaLua
            && report.fault.is_none()
            && report.stats.programs_run == 0,
        result: report
            .fault
            .map_or(Ok(run), |fault| Err(Failure::of(&fault, request.colour))),
    }
}

/// The run owns its output, and this lets us read the digest afterwards.
#[derive(Clone, Default)]
struct SharedDigest(Arc<Mutex<Digest>>);

impl Write for SharedDigest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
