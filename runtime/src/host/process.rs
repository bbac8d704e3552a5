//! Child processes.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use super::input::wait_until_ready;
use super::{Host, Output};
use crate::fault::{cause, excerpt};
use crate::stop::POLL_INTERVAL;
use crate::{Fault, Result};

/// Ctrl-C reaches a child at once, and the stop flag a little later. The script must not run on in between.
const INTERRUPT_DELAY: Duration = Duration::from_millis(100);

/// Ends the child if the wait for it is cut short.
struct Running {
    child: Child,
    /// Its output and its errors, where it cannot inherit the script's.
    relayed: [Option<File>; 2],
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Ok(None) = self.child.try_wait() {
            kill_with_descendants(self.child.id());
            let _ = self.child.wait();
        }
    }
}

/// A shell command that runs beside the script, which reads its output or writes its input.
pub struct Piped {
    running: Running,
    pipe: File,
}

fn file(pipe: impl Into<OwnedFd>) -> File {
    pipe.into().into()
}

impl Host {
    /// Runs a program, with no shell, until it ends. It shares the script's input, output and errors.
    pub fn run_process(&self, program: &[u8], arguments: &[impl AsRef<[u8]>]) -> Result<ExitStatus> {
        self.wait_for(self.start(program, arguments, |command| command)?)
    }

    pub fn start_piped(&self, command: &[u8], reads: bool) -> Result<Piped> {
        let (reader, writer) =
            io::pipe().map_err(|error| Fault::error(format_args!("cannot make a pipe: {}", cause(&error))))?;
        let (ours, theirs) = if reads { (file(reader), file(writer)) } else { (file(writer), file(reader)) };
        let running =
            self.start(b"/bin/sh", &[b"-c", command], |it| if reads { it.stdout(theirs) } else { it.stdin(theirs) })?;
        Ok(Piped { running, pipe: ours })
    }

    /// The outer error ends the run, and the inner one is the script's to handle.
    pub fn read_piped(&self, piped: &mut Piped, bytes: &mut [u8]) -> Result<io::Result<usize>> {
        while !self.relay(&mut piped.running, Some(&piped.pipe))? {}
        Ok(piped.pipe.read(bytes))
    }

    /// As for [`Self::read_piped`].
    pub fn write_piped(&self, piped: &mut Piped, bytes: &[u8]) -> Result<io::Result<()>> {
        self.output.flush()?;
        // A pipe that is ready takes this much without blocking.
        for piece in bytes.chunks(libc::PIPE_BUF) {
            while !self.relay(&mut piped.running, Some(&piped.pipe))? {}
            if let Err(error) = piped.pipe.write_all(piece) {
                return Ok(Err(error));
            }
        }
        Ok(Ok(()))
    }

    pub fn close_piped(&self, Piped { running, pipe }: Piped) -> Result<ExitStatus> {
        self.output.flush()?;
        drop(pipe);
        self.wait_for(running)
    }

    fn start(
        &self,
        program: &[u8],
        arguments: &[impl AsRef<[u8]>],
        redirect: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Result<Running> {
        self.permit("start a process")?;
        self.output.flush()?;
        let stream = |output: &Output| if output.is_inherited() { Stdio::inherit() } else { Stdio::piped() };
        let mut command = Command::new(OsStr::from_bytes(program));
        command
            .args(arguments.iter().map(|argument| OsStr::from_bytes(argument.as_ref())))
            .stdin(if self.input.borrow().is_inherited() { Stdio::inherit() } else { Stdio::null() })
            .stdout(stream(&self.output))
            .stderr(stream(&self.errors));
        let mut child = redirect(&mut command)
            .spawn()
            .map_err(|error| Fault::error(format_args!("cannot start `{}`: {}", excerpt(program), cause(&error))))?;
        Ok(Running { relayed: [child.stdout.take().map(file), child.stderr.take().map(file)], child })
    }

    /// Copies what the child has written within one poll interval to the script's output and errors. Says whether
    /// `awaited` is ready.
    fn relay(&self, running: &mut Running, awaited: Option<&File>) -> Result<bool> {
        self.stop.check()?;
        let [output, errors] = running.relayed.each_ref().map(Option::as_ref);
        let descriptors = [output, errors, awaited].map(|pipe| pipe.map_or(-1, File::as_raw_fd));
        let ready = wait_until_ready(&descriptors, libc::POLLIN | libc::POLLOUT);
        let mut bytes = [0; 8192];
        for ((pipe, output), ready) in running.relayed.iter_mut().zip([&self.output, &self.errors]).zip(ready) {
            match pipe.as_mut().filter(|_| ready).map(|pipe| pipe.read(&mut bytes)) {
                Some(Ok(len @ 1..)) => output.write(&bytes[..len]).and_then(|()| output.flush())?,
                Some(_) => *pipe = None,
                None => {}
            }
        }
        Ok(ready[2])
    }

    fn wait_for(&self, mut running: Running) -> Result<ExitStatus> {
        while running.relayed.iter().any(Option::is_some) {
            self.relay(&mut running, None)?;
        }
        let mut nap = Duration::from_micros(50);
        loop {
            self.stop.check()?;
            match running.child.try_wait() {
                Ok(Some(status)) if was_interrupted(status) => return self.pause(INTERRUPT_DELAY).map(|()| status),
                Ok(Some(status)) => return Ok(status),
                Ok(None) => std::thread::sleep(nap),
                Err(error) => return Err(Fault::error(format_args!("cannot wait for the program: {}", cause(&error)))),
            }
            nap = (nap + nap / 8).min(POLL_INTERVAL);
        }
    }
}

/// A shell gives 128 and the number of the signal that ended its command.
fn was_interrupted(status: ExitStatus) -> bool {
    status.signal() == Some(libc::SIGINT) || status.code() == Some(128 + libc::SIGINT)
}

/// A shell's own children would keep the output open after it. They stay in our process group, so that they can use
/// the terminal, and are therefore found one by one, where the system lists them.
fn kill_with_descendants(process: u32) {
    // SAFETY: `kill` touches no memory. The process is our unreaped child or the child of a halted one, so the id is its own.
    let signal = |signal| unsafe { libc::kill(process as libc::pid_t, signal) };
    signal(libc::SIGSTOP);
    for thread in std::fs::read_dir(format!("/proc/{process}/task")).into_iter().flatten().flatten() {
        let children = std::fs::read_to_string(thread.path().join("children")).unwrap_or_default();
        children.split_whitespace().filter_map(|id| id.parse().ok()).for_each(kill_with_descendants);
    }
    signal(libc::SIGKILL);
}
