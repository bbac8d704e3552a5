//! Child processes.
//!
//! Where a result has two layers, the outer error ends the run, and the inner one is the script's
//! to handle.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::rc::Rc;
use std::time::Duration;

use super::children::Children;
use super::descriptor::poll;
use super::{Host, Output};
use crate::fault::{cause, excerpt};
use crate::stop::POLL_INTERVAL;
use crate::{Fault, Result};

/// Ctrl-C reaches a child at once, and the stop flag a little later. The script must not run on in
/// between.
const INTERRUPT_DELAY: Duration = Duration::from_millis(100);

/// Ends the child if the wait for it is cut short.
struct Running {
    child: Child,
    /// Its output and its errors, where it cannot inherit the script's.
    output: Option<File>,
    errors: Option<File>,
    siblings: Rc<Children>,
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Ok(None) = self.child.try_wait() {
            self.siblings.end(self.child.id());
            // It may have become another user's, as under `sudo`, and then a wait would not end.
            if self.child.kill().is_ok() {
                _ = self.child.wait();
            }
        }
        self.siblings.remove(self.child.id());
    }
}

/// A shell command that runs beside the script, which reads its output or writes its input.
pub struct Piped {
    // It is dropped first, so that the child's trap can still write to the pipe.
    running: Running,
    pipe: File,
}

fn file(pipe: impl Into<OwnedFd>) -> File {
    pipe.into().into()
}

impl Host {
    /// Runs a program, with no shell, until it ends. It shares the script's input, output and
    /// errors.
    pub fn run_process(&self, program: &[u8], arguments: &[impl AsRef<[u8]>]) -> Result<()> {
        let mut command = self.command(OsStr::from_bytes(program));
        command.args(
            arguments
                .iter()
                .map(|argument| OsStr::from_bytes(argument.as_ref())),
        );
        match self.start(command)? {
            // A wait fails only for a child that is gone, where SIGCHLD is ignored.
            Ok(running) => self.wait_for(running).map(drop),
            Err(error) => Err(Fault::error(format_args!(
                "cannot start `{}`: {}",
                excerpt(program),
                cause(&error)
            ))),
        }
    }

    /// As C's `system`.
    pub fn run_shell(&self, line: &[u8]) -> Result<io::Result<ExitStatus>> {
        match self.start(self.shell(line))? {
            Ok(running) => self.wait_for(running),
            Err(error) => Ok(Err(error)),
        }
    }

    /// As C's `popen`.
    pub fn start_piped(&self, line: &[u8], reads: bool) -> Result<io::Result<Piped>> {
        let (reader, writer) = match io::pipe() {
            Ok(ends) => ends,
            Err(error) => return Ok(Err(error)),
        };
        let mut command = self.shell(line);
        let pipe = if reads {
            command.stdout(writer);
            file(reader)
        } else {
            command.stdin(reader);
            file(writer)
        };
        Ok(self.start(command)?.map(|running| Piped { running, pipe }))
    }

    pub fn read_piped(&self, piped: &mut Piped, bytes: &mut [u8]) -> Result<io::Result<usize>> {
        while !self.relay(&mut piped.running, Some((&piped.pipe, libc::POLLIN)))? {}
        let read = piped.pipe.read(bytes);
        // The signal that stops the run may be what ended the child.
        self.stop.check()?;
        Ok(read)
    }

    pub fn write_piped(&self, piped: &mut Piped, bytes: &[u8]) -> Result<io::Result<()>> {
        self.output.flush()?;
        // A pipe that is ready takes this much without blocking.
        for piece in bytes.chunks(libc::PIPE_BUF) {
            while !self.relay(&mut piped.running, Some((&piped.pipe, libc::POLLOUT)))? {}
            if let Err(error) = piped.pipe.write_all(piece) {
                return Ok(Err(error));
            }
        }
        Ok(Ok(()))
    }

    pub fn close_piped(&self, piped: Piped) -> Result<io::Result<ExitStatus>> {
        self.output.flush()?;
        self.stop.check()?;
        drop(piped.pipe);
        self.wait_for(piped.running)
    }

    fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let stream = |output: &Output| {
            if output.is_inherited() {
                Stdio::inherit()
            } else {
                Stdio::piped()
            }
        };
        let mut command = Command::new(program);
        command.stdin(if self.input.borrow().is_inherited() {
            Stdio::inherit()
        } else {
            Stdio::null()
        });
        command
            .stdout(stream(&self.output))
            .stderr(stream(&self.errors));
        command
    }

    fn shell(&self, line: &[u8]) -> Command {
        let mut command = self.command("/bin/sh");
        command.arg0("sh").arg("-c").arg(OsStr::from_bytes(line));
        command
    }

    fn start(&self, mut command: Command) -> Result<io::Result<Running>> {
        self.permit("start a process")?;
        self.output.flush()?;
        self.stop.check()?;
        self.input.borrow_mut().give_back();
        self.children.prepare();
        Ok(command.spawn().map(|mut child| {
            self.children.add(child.id());
            self.note_other_writer();
            let output = child.stdout.take().map(file);
            let errors = child.stderr.take().map(file);
            Running {
                child,
                output,
                errors,
                siblings: self.children.clone(),
            }
        }))
    }

    fn note_other_writer(&self) {
        self.output.note_other_writer();
        self.errors.note_other_writer();
    }

    /// Copies what the child has written within one poll interval to the script's output and
    /// errors. Says whether `awaited` is ready for its events.
    fn relay(&self, running: &mut Running, awaited: Option<(&File, i16)>) -> Result<bool> {
        self.stop.check()?;
        let readable =
            |pipe: &Option<File>| (pipe.as_ref().map_or(-1, File::as_raw_fd), libc::POLLIN);
        let awaited = awaited.map_or((-1, 0), |(pipe, events)| (pipe.as_raw_fd(), events));
        let [has_output, has_errors, is_ready] = poll(
            [
                readable(&running.output),
                readable(&running.errors),
                awaited,
            ],
            POLL_INTERVAL,
        );
        let mut bytes = [0; 8192];
        if has_output {
            self.output
                .write(read_or_close(&mut running.output, &mut bytes))?;
            self.output.flush()?;
        }
        if has_errors {
            _ = self.write_errors(read_or_close(&mut running.errors, &mut bytes))?;
        }
        if !is_ready {
            self.children.reap_orphans();
        }
        Ok(is_ready)
    }

    fn wait_for(&self, mut running: Running) -> Result<io::Result<ExitStatus>> {
        while running.output.is_some() || running.errors.is_some() {
            self.relay(&mut running, None)?;
        }
        let mut delay = Duration::from_micros(50);
        let status = loop {
            self.stop.check()?;
            if let Some(status) = running.child.try_wait().transpose() {
                break status;
            }
            if delay == POLL_INTERVAL {
                self.children.reap_orphans();
            }
            std::thread::sleep(delay);
            delay = (delay + delay / 8).min(POLL_INTERVAL);
        };
        self.note_other_writer();
        if status.as_ref().is_ok_and(was_interrupted) {
            self.pause(INTERRUPT_DELAY)?;
        }
        self.stop.check()?;
        Ok(status)
    }
}

/// Reads a pipe that is ready. At its end it is closed.
fn read_or_close<'a>(pipe: &mut Option<File>, bytes: &'a mut [u8]) -> &'a [u8] {
    let len = pipe
        .as_mut()
        .and_then(|pipe| pipe.read(bytes).ok())
        .unwrap_or(0);
    if len == 0 {
        *pipe = None;
    }
    &bytes[..len]
}

/// A shell gives 128 and the number of the signal that ended its command.
fn was_interrupted(status: &ExitStatus) -> bool {
    status.signal() == Some(libc::SIGINT) || status.code() == Some(128 + libc::SIGINT)
}
