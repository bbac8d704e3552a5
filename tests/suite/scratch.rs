//! A folder of scripts, and real `quintet` processes that run in it.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Output, Stdio};
use std::time::Duration;

use tempfile::TempDir;

use crate::support::{quintet, text};

/// Only so that a hang fails a test, instead of stopping all of them.
const PATIENCE: Duration = Duration::from_secs(300);

pub struct Scratch(TempDir);

/// How a process ended. It has no status if a signal ended it.
#[derive(Debug)]
pub struct Ended {
    pub status: Option<i32>,
    pub signal: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ended {
    fn from(output: Output) -> Self {
        let Output {
            status,
            stdout,
            stderr,
        } = output;
        Self {
            status: status.code(),
            signal: status.signal(),
            stdout: text(&stdout),
            stderr: text(&stderr),
        }
    }
}

impl Ended {
    pub fn of(command: Command, input: &str) -> Self {
        assert_cmd::Command::from_std(command)
            .write_stdin(input)
            .timeout(PATIENCE)
            .output()
            .unwrap()
            .into()
    }

    #[track_caller]
    pub fn ends(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        self
    }

    /// `part` is on standard output.
    #[track_caller]
    pub fn prints(self, part: &str) -> Self {
        assert!(
            self.stdout.contains(part),
            "no {part:?} in:\n{}",
            self.stdout
        );
        self
    }

    /// `part` is on standard error.
    #[track_caller]
    pub fn says(self, part: &str) -> Self {
        assert!(
            self.stderr.contains(part),
            "no {part:?} in:\n{}",
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn assert(&self, status: i32, stdout: &str, stderr_has: &str) {
        let says_it = if stderr_has.is_empty() {
            self.stderr.is_empty()
        } else {
            self.stderr.contains(stderr_has)
        };
        assert!(
            self.status == Some(status) && self.stdout == stdout && says_it,
            "expected {status}, {stdout:?} and {stderr_has:?}, but got {self:#?}"
        );
    }

    /// It said that it was interrupted, and then died of the signal.
    #[track_caller]
    pub fn assert_stopped_by(&self, signal: i32, stdout: &str) {
        assert!(
            self.signal == Some(signal)
                && self.stdout == stdout
                && self.stderr.contains("interrupted"),
            "expected signal {signal} and {stdout:?}, but got {self:#?}"
        );
    }
}

impl Scratch {
    /// Where the system has such a place: a disk takes long over each checkpoint.
    pub fn in_memory() -> Self {
        Self(
            TempDir::new_in("/dev/shm")
                .or_else(|_| TempDir::new())
                .unwrap(),
        )
    }

    pub fn with(files: &[(&str, &str)]) -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        for (name, content) in files.iter() {
            scratch.write(name, content);
        }
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The names directly in the folder, in order.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<String> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = quintet();
        command.current_dir(&self.0).args(arguments);
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Ended {
        Ended::of(self.command(arguments), "")
    }

    /// Runs with the words of `line` as arguments.
    pub fn enter(&self, line: &str) -> Ended {
        self.feed(line, "")
    }

    pub fn feed(&self, line: &str, input: &str) -> Ended {
        Ended::of(
            self.command(&line.split_whitespace().collect::<Vec<_>>()),
            input,
        )
    }

    /// Runs a shell command in which `$quintet` is the binary.
    pub fn shell(&self, command: &str) -> Ended {
        let mut shell = Command::new("sh");
        shell
            .current_dir(&self.0)
            .env("quintet", quintet().get_program())
            .args(["-c", command]);
        shell.output().unwrap().into()
    }

    /// Its input stays open and empty, so a read blocks.
    pub fn start(&self, arguments: &[&str]) -> Running {
        Running::of(&mut self.command(arguments))
    }
}

/// `disposition` is `SIG_IGN` or `SIG_DFL`.
pub fn set_disposition(command: &mut Command, signal: i32, disposition: libc::sighandler_t) {
    // SAFETY: `signal` may be called between a fork and an exec, and this installs no handler.
    unsafe {
        command.pre_exec(move || {
            libc::signal(signal, disposition);
            Ok(())
        })
    };
}

/// It is killed if its test fails.
pub struct Running {
    child: Child,
    stdout: Option<BufReader<ChildStdout>>,
    seen: String,
}

impl Running {
    pub fn of(command: &mut Command) -> Self {
        // Under `nohup`, or in a shell's background, it would inherit these as ignored.
        for signal in [libc::SIGINT, libc::SIGHUP] {
            set_disposition(command, signal, libc::SIG_DFL);
        }
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        Self {
            stdout: child.stdout.take().map(BufReader::new),
            child,
            seen: String::new(),
        }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn await_line(&mut self) -> &str {
        let start = self.seen.len();
        assert_ne!(
            self.stdout
                .as_mut()
                .unwrap()
                .read_line(&mut self.seen)
                .unwrap(),
            0,
            "{:#?}",
            self.end()
        );
        self.seen[start..].trim_end()
    }

    pub fn close_output(&mut self) {
        self.stdout = None;
    }

    pub fn press_ctrl_c(&mut self) -> Ended {
        self.stop_with(libc::SIGINT)
    }

    pub fn stop_with(&mut self, signal: i32) -> Ended {
        send(signal, self.id() as i32);
        self.end()
    }

    /// As `kill -9` does.
    pub fn kill(&mut self) -> Ended {
        self.child.kill().unwrap();
        self.end()
    }

    /// Waits until the process, and every child that shares its output, has ended.
    pub fn end(&mut self) -> Ended {
        let mut stderr = String::new();
        if let Some(stdout) = &mut self.stdout {
            _ = stdout.read_to_string(&mut self.seen).unwrap();
        }
        self.child
            .stderr
            .as_mut()
            .unwrap()
            .read_to_string(&mut stderr)
            .unwrap();
        let status = self.child.wait().unwrap();
        Ended {
            status: status.code(),
            signal: status.signal(),
            stdout: self.seen.clone(),
            stderr,
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// The process is one that the test started, or a descendant of that.
#[track_caller]
pub fn send(signal: i32, process: i32) {
    assert!(process > 1);
    // SAFETY: `kill` touches no memory.
    assert_eq!(unsafe { libc::kill(process, signal) }, 0);
}

/// Whether the process was there to get the signal.
pub fn signal(name: &str, process: u32) -> bool {
    Command::new("sh")
        .args(["-c", &format!("kill -s {name} {process}")])
        .output()
        .unwrap()
        .status
        .success()
}

/// Gives up only after so long that nothing but a hang explains it.
pub fn wait_until(holds: impl Fn() -> bool) {
    let mut naps = std::iter::repeat_n(Duration::from_millis(2), 60_000);
    while !holds() {
        std::thread::sleep(naps.next().expect("it never happened"));
    }
}
