//! An empty folder to put scripts in and to run the real binary from.

use std::path::PathBuf;
use std::process::{Command, Output};
use std::time::Duration;

use tempfile::TempDir;

use crate::support::{quintet, text};

/// Only so that a hang fails a test, instead of stopping all of them.
const PATIENCE: Duration = Duration::from_secs(300);

pub struct Playground(TempDir);

#[derive(Debug)]
pub struct Finished {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Playground {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let playground = Self(tempfile::tempdir().unwrap());
        for (name, content) in files {
            let path = playground.path(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, content).unwrap();
        }
        playground
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, words: &[&str]) -> Command {
        let mut command = quintet();
        command.current_dir(&self.0).args(words);
        command
    }

    /// `line` is split at blanks.
    pub fn run(&self, line: &str) -> Finished {
        self.feed(line, "")
    }

    pub fn feed(&self, line: &str, input: &str) -> Finished {
        Finished::of(self.command(&line.split_whitespace().collect::<Vec<_>>()), input)
    }
}

impl Finished {
    pub fn of(command: Command, input: &str) -> Self {
        assert_cmd::Command::from_std(command).write_stdin(input).timeout(PATIENCE).output().unwrap().into()
    }

    #[track_caller]
    pub fn ends(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        self
    }

    /// `part` is on standard output.
    #[track_caller]
    pub fn prints(self, part: &str) -> Self {
        assert!(self.stdout.contains(part), "no {part:?} in:\n{}", self.stdout);
        self
    }

    /// `part` is on standard error.
    #[track_caller]
    pub fn says(self, part: &str) -> Self {
        assert!(self.stderr.contains(part), "no {part:?} in:\n{}", self.stderr);
        self
    }
}

impl From<Output> for Finished {
    fn from(Output { status, stdout, stderr }: Output) -> Self {
        let (stdout, stderr) = (text(&stdout), text(&stderr));
        Self { status: status.code().unwrap_or_else(|| panic!("ended with {status}:\n{stderr}")), stdout, stderr }
    }
}
