//! How a script is read.

use std::path::PathBuf;
use std::time::Duration;

use super::Dialect;

/// How Tofu's `calcint` groups its operators.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Calcint {
    /// `2 + 3 * 4` is 20.
    #[default]
    LeftToRight,
    /// `2 + 3 * 4` is 14, as in later versions of Tofu.
    Precedence,
}

/// What a script means and what it may touch. A dialect ignores the options of the others.
///
/// ```
/// # use quintet::{Dialect, LoadOptions, RunOptions, Script};
/// let options = LoadOptions::new().dialect(Dialect::Tofu).sandbox(true);
/// let report = Script::from_source("upload", "exec ls", &options)?.run(RunOptions::new());
/// assert!(report.fault.unwrap().message.contains("sandbox"));
/// # Ok::<(), quintet::LoadError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct LoadOptions {
    pub(crate) dialect: Option<Dialect>,
    pub(crate) sandbox: bool,
    pub(crate) faithful: bool,
    pub(crate) calcint: Option<Calcint>,
    pub(crate) separator: Option<char>,
    pub(crate) canvas: Option<PathBuf>,
    pub(crate) frames: Option<u64>,
    pub(crate) buttons: Option<PathBuf>,
    pub(crate) window: bool,
    pub(crate) interactive: bool,
    pub(crate) files: Option<PathBuf>,
    pub(crate) lua: Option<PathBuf>,
    pub(crate) state: Option<PathBuf>,
    pub(crate) checkpoint_every: Duration,
}

impl LoadOptions {
    /// The defaults: the dialect comes from the name's ending, else from the content, and there is
    /// no sandbox.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the script in this dialect, whatever its name.
    pub fn dialect(self, dialect: Dialect) -> Self {
        Self {
            dialect: Some(dialect),
            ..self
        }
    }

    /// The script can start no process and touch no file, but for those that these options name and
    /// the scripts that it includes or runs from under its own folder.
    pub fn sandbox(self, sandbox: bool) -> Self {
        Self { sandbox, ..self }
    }

    /// Keeps the script as it was written: no line is folded, fused or moved, and no Lua function
    /// is translated. It then does the same more slowly, and can be
    /// [traced](crate::RunOptions::trace).
    pub fn faithful(self, faithful: bool) -> Self {
        Self { faithful, ..self }
    }

    /// Tofu: how `calcint` groups its operators. Once this is set, [`check`](crate::check) gives no
    /// hint for an expression whose value depends on it.
    pub fn calcint(self, calcint: Calcint) -> Self {
        Self {
            calcint: Some(calcint),
            ..self
        }
    }

    /// Turtel: the character that ends each field, instead of `:`.
    pub fn separator(self, separator: char) -> Self {
        Self {
            separator: Some(separator),
            ..self
        }
    }

    /// Turtel and cartridges: the PNG file that the last canvas, or the last whole frame, is saved
    /// to when the run ends.
    pub fn canvas(self, file: impl Into<PathBuf>) -> Self {
        Self {
            canvas: Some(file.into()),
            ..self
        }
    }

    /// Cartridges: how many frames to run. Without this it is 1,000, or in a window until that is
    /// closed.
    pub fn frames(self, frames: u64) -> Self {
        Self {
            frames: Some(frames),
            ..self
        }
    }

    /// Cartridges: a file of lines `FRAME BUTTON…`, which says what is held from each of those
    /// frames on.
    pub fn buttons(self, file: impl Into<PathBuf>) -> Self {
        Self {
            buttons: Some(file.into()),
            ..self
        }
    }

    /// Turtel and cartridges: shows the canvas or the screen in a window, and closing that ends the
    /// run with status 0. Without the crate's feature `window`, or without a display, the run fails
    /// when it comes to open one.
    pub fn window(self, window: bool) -> Self {
        Self { window, ..self }
    }

    /// Cartridges: a person is there to play, so a window opens unless [`Self::frames`] is set. The
    /// command does so.
    pub fn interactive(self, interactive: bool) -> Self {
        Self {
            interactive,
            ..self
        }
    }

    /// TBI: the folder whose real files the script reads and writes.
    pub fn files(self, folder: impl Into<PathBuf>) -> Self {
        Self {
            files: Some(folder.into()),
            ..self
        }
    }

    /// CFA: a Lua file that runs first, to define more functions.
    pub fn lua(self, file: impl Into<PathBuf>) -> Self {
        Self {
            lua: Some(file.into()),
            ..self
        }
    }

    /// CFA: the file that checkpoints are saved to, and that a run goes on from.
    pub fn state(self, file: impl Into<PathBuf>) -> Self {
        Self {
            state: Some(file.into()),
            ..self
        }
    }

    /// CFA: leaves out a `call_more`'s checkpoint if the last one is more recent than this, so a
    /// kill may repeat several of them, in order. A `call_less` always has its checkpoint. The
    /// default, zero, leaves out none.
    pub fn checkpoint_every(self, interval: Duration) -> Self {
        Self {
            checkpoint_every: interval,
            ..self
        }
    }
}
