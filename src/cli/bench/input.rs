//! `--input`: the standard input that every run gets from its start.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use crate::cli::paths;

/// A stream is copied to the disk, which an endless one must not fill.
const MAX_STREAM: u64 = 1 << 30;

pub enum Input {
    Empty,
    File(PathBuf),
    /// A copy, in a file with no name, of what can be read only once.
    Spooled(File),
}

impl Input {
    pub fn open(path: &Path) -> io::Result<Self> {
        if paths::is_stdin(path) {
            return Self::spool(io::stdin());
        }
        let file = File::open(path)?;
        if file.metadata()?.is_file() {
            Ok(Self::File(path.to_owned()))
        } else {
            Self::spool(file)
        }
    }

    fn spool(stream: impl Read) -> io::Result<Self> {
        let mut copy = tempfile::tempfile()?;
        if io::copy(&mut stream.take(MAX_STREAM + 1), &mut copy)? > MAX_STREAM {
            return Err(io::Error::other(
                "a stream may hold at most 1 GiB; save it to a file",
            ));
        }
        Ok(Self::Spooled(copy))
    }

    /// For one run. Runs never overlap, so they can share a file's position.
    pub fn rewound(&self) -> io::Result<Stdio> {
        let mut file = match self {
            Self::Empty => return Ok(Stdio::null()),
            Self::File(path) => File::open(path)?,
            Self::Spooled(copy) => copy.try_clone()?,
        };
        file.rewind()?;
        Ok(file.into())
    }
}
