//! Looking into a CFA program's state file.

use std::fmt;
use std::path::{Path, PathBuf};

use super::Script;
use crate::dialect::{StateView, describe_state};
use crate::{Diagnostic, RunOptions, Severity, engine};

/// What a CFA program saved at its last checkpoint. Reading it changes nothing, so the program may
/// be running.
///
/// `Display` gives its calls, variables and tables by number. The text is for people, and may
/// change in any release.
#[derive(Clone)]
pub struct SavedState {
    path: PathBuf,
    view: StateView,
}

impl SavedState {
    /// Reads the file that [`LoadOptions::state`](crate::LoadOptions::state) named.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Box<Diagnostic>> {
        let path = path.as_ref();
        let view = StateView::read(path).map_err(|fault| {
            load_error(format!(
                "cannot show the state `{}`: {fault}",
                path.display()
            ))
        })?;
        Ok(Self {
            path: path.to_owned(),
            view,
        })
    }

    /// Whether long stacks, tables and strings are cut short in its text, as they are by default.
    #[must_use]
    pub fn abridged(mut self, abridged: bool) -> Self {
        self.view.is_abridged = abridged;
        self
    }

    /// Its text, with the lines and the variables' names of the program that saved it.
    ///
    /// A Lua file is run with `options` as far as its first `cfa.run`. What it prints is dropped,
    /// unless they send that somewhere.
    pub fn describe_with(
        &self,
        program: &Script,
        options: RunOptions,
    ) -> Result<String, Box<Diagnostic>> {
        let described = describe_state(
            &self.view,
            &*program.executable,
            &program.sources,
            |executable| engine::run(executable, &program.sources, program.sandbox, options).fault,
        );
        described?.ok_or_else(|| {
            load_error(format!(
                "the state `{}` was saved by another program",
                self.path.display()
            ))
        })
    }
}

fn load_error(message: String) -> Box<Diagnostic> {
    Box::new(Diagnostic {
        severity: Severity::LoadError,
        message,
        place: None,
        help: Vec::new(),
        fix: None,
        calls: Vec::new(),
        variables: Vec::new(),
    })
}

impl fmt::Display for SavedState {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.view.describe())
    }
}

impl fmt::Debug for SavedState {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("SavedState")
            .field("path", &self.path)
            .finish_non_exhaustive()
    }
}
