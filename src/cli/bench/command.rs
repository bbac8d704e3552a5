//! `--command`: one timed run of another program.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::time::Duration;

use quintet::Severity;
use quintet::system::cause;

use super::interruption::Interruption;
use super::process::{Finished, Process};
use super::run::{Failure, Run};
use super::subject::Subject;
use crate::cli::console::printable;

/// How long a command that is asked to end may take, before it is killed.
const GRACE: Duration = Duration::from_millis(500);

/// Unlike a script, a command fails if its status is not 0, since that is the only sign of its
/// faults.
pub fn run(
    subject: &Subject,
    timeout: Option<Duration>,
    interruption: &Interruption,
) -> Result<Run, Failure> {
    let failure = |severity: Severity, message: String| {
        Failure::without_place(&subject.label(), severity.status(), message)
    };
    let mut process = start(subject).map_err(|error| {
        failure(
            Severity::LoadError,
            format!(
                "cannot start `{}`: {}",
                subject.words[0].display(),
                cause(&error)
            ),
        )
    })?;
    let is_late = |process: &Process| timeout.is_some_and(|timeout| process.elapsed() > timeout);
    let has_ended =
        process.wait_unless(|process| is_late(process) || interruption.signal().is_some());
    if !has_ended {
        process.signal_group(interruption.signal().unwrap_or(libc::SIGTERM));
        let deadline = process.elapsed() + GRACE;
        process.wait_unless(|process| process.elapsed() > deadline);
    }
    // What it has left running would slow the runs after it.
    process.signal_group(libc::SIGKILL);
    let finished = process
        .finish()
        .map_err(|error| failure(Severity::RuntimeError, error.to_string()))?;

    let Finished {
        time,
        peak_bytes,
        status,
        output,
        errors,
    } = finished;
    if !has_ended {
        return Err(failure(
            Severity::Limit,
            "the command ran past its time limit (--timeout)".to_owned(),
        ));
    }
    if !status.success() {
        let mut failure = failure(
            Severity::RuntimeError,
            format!("the command ended with {status}"),
        );
        failure.rendered += &quote(&errors);
        return Err(failure);
    }
    Ok(Run {
        time,
        compile_time: Duration::ZERO,
        peak_bytes,
        status: 0,
        output,
    })
}

/// The last lines of a command's standard error, to follow a message.
fn quote(errors: &str) -> String {
    const MAX_LINES: usize = 10;
    const MAX_CHARS: usize = 200;
    let lines: Vec<&str> = errors.trim_end().lines().collect();
    let mut text = String::new();
    for line in &lines[lines.len().saturating_sub(MAX_LINES)..] {
        let start: String = line.replace('\t', "    ").chars().take(MAX_CHARS).collect();
        text += &format!("\n  | {}", printable(&start));
    }
    text
}

/// It gets a process group of its own, so that it can be ended together with its children.
fn start(subject: &Subject) -> io::Result<Process> {
    let (errors, its_errors) = io::pipe()?;
    let mut command = Command::new(&subject.words[0]);
    command
        .args(&subject.words[1..])
        .stdin(subject.input.rewound()?)
        .stderr(its_errors)
        .process_group(0);
    #[cfg(target_os = "linux")]
    end_with_parent(&mut command);
    Process::start(command, errors)
}

/// So that an endless command does not outlive a `bench` that is killed.
#[cfg(target_os = "linux")]
fn end_with_parent(command: &mut Command) {
    let ask = || {
        // SAFETY: this option takes a signal's number, and touches no memory.
        unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong) };
        Ok(())
    };
    // SAFETY: the closure makes one system call, which is allowed between `fork` and `exec`.
    unsafe { command.pre_exec(ask) };
}
