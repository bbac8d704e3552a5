//! What is timed.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use quintet::Dialect;
use serde::{Deserialize, Serialize};

use crate::cli::paths;

/// A script to be timed.
pub struct Subject {
    pub name: String,
    pub source: Source,
    /// As far as it is known before loading.
    pub dialect: Option<Dialect>,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Source {
    BuiltIn(String),
    File(OsString),
    /// What a pipe gave, which cannot be read again for each run.
    Piped(Vec<u8>),
}

/// A file that cannot be read is a subject too, and fails when its turn comes.
pub fn find(given: &[PathBuf]) -> Result<Vec<Subject>, String> {
    paths::expand(given)?.iter().map(|path| subject(path).map_err(|error| paths::unreadable(path, &error))).collect()
}

fn subject(path: &Path) -> io::Result<Subject> {
    let (name, source) = if paths::is_stdin(path) {
        (paths::STDIN_NAME.into(), Source::Piped(paths::read(io::stdin())?))
    } else if path.exists() && !path.is_file() {
        (path.to_string_lossy(), Source::Piped(paths::read(File::open(path)?)?))
    } else {
        (path.to_string_lossy(), Source::File(path.into()))
    };
    Ok(Subject { name: name.into_owned(), source, dialect: Dialect::from_path(path) })
}
