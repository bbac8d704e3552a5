//! Where the script of `run` and `dump` comes from: a file, `-e`, or a pipe.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use quintet::system::Descriptor;
use quintet::{LoadError, LoadOptions, Script};

use super::paths;

/// What diagnostics call the text of `-e`.
pub const TEXT_NAME: &str = "<text>";

pub enum Origin<'a> {
    /// A path, or `-`.
    File(&'a Path),
    Text(Vec<u8>),
    /// What standard input held, when no script was named.
    Piped(Vec<u8>),
}

impl<'a> Origin<'a> {
    /// Gives the script's arguments too. `words` are the positional ones, of which the first is the
    /// script unless `-e` gave its `lines`.
    pub fn choose(lines: &[OsString], words: &'a [OsString]) -> Option<(Self, &'a [OsString])> {
        if !lines.is_empty() {
            return Some((Self::Text(join_lines(lines)), words));
        }
        match words.split_first() {
            Some((file, arguments)) => Some((Self::File(Path::new(file)), arguments)),
            None => Some((Self::Piped(piped_script()?), &[])),
        }
    }

    pub fn load(self, options: &LoadOptions) -> Result<Script, LoadError> {
        match self {
            Self::File(file) if paths::is_stdin(file) => {
                Script::from_reader(paths::STDIN_NAME, Descriptor::INPUT, options)
            }
            Self::File(file) => Script::from_file(file, options).map_err(|mut error| {
                paths::add_help(file, &mut error.diagnostics);
                error
            }),
            Self::Text(text) => Script::from_source(TEXT_NAME, text, options),
            Self::Piped(text) => Script::from_source(paths::STDIN_NAME, text, options),
        }
    }
}

pub fn join_lines(lines: &[OsString]) -> Vec<u8> {
    bstr::join("\n", lines.iter().map(|line| line.as_bytes()))
}

/// An empty input is no script. It is what a job without a terminal has, and there a FILE that was
/// left out must still be bad usage.
fn piped_script() -> Option<Vec<u8>> {
    if std::io::stdin().is_terminal() {
        return None;
    }
    let text = paths::read(Descriptor::INPUT).ok()?;
    (!text.is_empty()).then_some(text)
}
