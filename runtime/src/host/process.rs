//! Child processes.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use super::input::wait_until_ready;
use super::{Host, Output};
use crate::fault::{cause, excerpt};
use crate::stop::POLL_INTERVAL;
use crate::{Fault, Result};

/// Ends the child if the wait for it is cut short.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        if let Ok(None) = self.0.try_wait() {
            kill_with_descendants(self.0.id());
            let _ = self.0.wait();
        }
    }
}

impl Host {
    /// Runs a program, with no shell, until it ends. It shares the script's input, output and errors.
    pub fn run_process(&self, program: &[u8], arguments: &[impl AsRef<[u8]>]) -> Result<ExitStatus> {
        self.permit("start a process")?;
        self.output.flush()?;
        let stream = |output: &Output| if output.is_inherited() { Stdio::inherit() } else { Stdio::piped() };
        let child = Command::new(OsStr::from_bytes(program))
            .args(arguments.iter().map(|argument| OsStr::from_bytes(argument.as_ref())))
            .stdin(if self.input.borrow().is_inherited() { Stdio::inherit() } else { Stdio::null() })
            .stdout(stream(&self.output))
            .stderr(stream(&self.errors))
            .spawn()
            .map_err(|error| Fault::error(format_args!("cannot start `{}`: {}", excerpt(program), cause(&error))))?;
        let mut running = Running(child);
        self.relay([running.0.stdout.take().map(OwnedFd::from), running.0.stderr.take().map(OwnedFd::from)])?;
        self.wait_for(&mut running.0)
    }

    /// Copies the child's piped output and errors to the script's, until it closes them.
    fn relay(&self, pipes: [Option<OwnedFd>; 2]) -> Result<()> {
        let mut pipes = pipes.map(|pipe| pipe.map(File::from));
        let mut bytes = [0; 8192];
        while pipes.iter().any(Option::is_some) {
            self.stop.check()?;
            let descriptors = pipes.each_ref().map(|pipe| pipe.as_ref().map_or(-1, File::as_raw_fd));
            let ready = wait_until_ready(&descriptors, libc::POLLIN);
            for ((pipe, output), ready) in pipes.iter_mut().zip([&self.output, &self.errors]).zip(ready) {
                match pipe.as_mut().filter(|_| ready).map(|pipe| pipe.read(&mut bytes)) {
                    Some(Ok(len @ 1..)) => output.write(&bytes[..len]).and_then(|()| output.flush())?,
                    Some(_) => *pipe = None,
                    None => {}
                }
            }
        }
        Ok(())
    }

    fn wait_for(&self, child: &mut Child) -> Result<ExitStatus> {
        let mut nap = Duration::from_micros(50);
        loop {
            self.stop.check()?;
            match child.try_wait() {
                Ok(Some(status)) => return Ok(status),
                Ok(None) => std::thread::sleep(nap),
                Err(error) => return Err(Fault::error(format_args!("cannot wait for the program: {}", cause(&error)))),
            }
            nap = (nap + nap / 8).min(POLL_INTERVAL);
        }
    }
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
