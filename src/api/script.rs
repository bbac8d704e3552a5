//! Loading, checking and running.

use std::fmt;
use std::io::Read;
use std::path::Path;

use crate::dialect::{self, Loaded, Purpose};
use crate::ir::Executable;
use crate::source::{self, ReadError, Sources};
use crate::{Diagnostic, Dialect, LoadOptions, Report, RunOptions, engine};

/// A loaded script. Each run starts afresh, and frees its data and its compiled code when it ends.
/// Threads can share one, and run it at the same time.
pub struct Script {
    dialect: Dialect,
    pub(super) sources: Sources,
    warnings: Vec<Diagnostic>,
    pub(super) sandbox: bool,
    pub(super) executable: Box<dyn Executable>,
}

/// Why a script did not load. `Display` renders all of its diagnostics.
///
/// ```
/// # use quintet::{LoadOptions, Script};
/// let error = Script::from_source("two.puffin", "break\ndo @log(1", &LoadOptions::new()).unwrap_err();
/// let lines: Vec<usize> = error.diagnostics.iter().flat_map(|found| &found.place).map(|place| place.line).collect();
/// assert_eq!(lines, [1, 2]);
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LoadError {
    /// Every error and warning, in the order of their places. At least one is an error.
    pub diagnostics: Vec<Diagnostic>,
}

impl LoadError {
    /// The exit status that the command line gives: 3 if a limit was passed, else 2.
    pub fn status(&self) -> u8 {
        self.diagnostics
            .iter()
            .map(|diagnostic| diagnostic.severity.status())
            .max()
            .unwrap_or(2)
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(
            &self
                .diagnostics
                .iter()
                .map(Diagnostic::to_string)
                .collect::<Vec<_>>()
                .join("\n\n"),
        )
    }
}

impl std::error::Error for LoadError {}

/// A script's bytes, and where they came from.
struct Origin<'a> {
    name: &'a str,
    path: Option<&'a Path>,
    bytes: Result<Vec<u8>, ReadError>,
}

impl Origin<'_> {
    fn load(self, options: &LoadOptions, purpose: Purpose) -> Loaded {
        let mut sources = Sources::default();
        match self
            .bytes
            .and_then(|bytes| sources.add(self.name, self.path, bytes))
        {
            Ok(file) => {
                // Folding constants makes values, whose memory goes back to the system when this
                // ends.
                let _budget = quintet_runtime::heap::Budget::begin(usize::MAX);
                engine::on_large_stack(|| dialect::load(&file, &sources, options, purpose))
            }
            Err(error) => Loaded {
                dialect: None,
                sources,
                problems: vec![error.problem(self.name, None)],
                executable: None,
                index: Default::default(),
            },
        }
    }

    fn script(self, options: &LoadOptions) -> Result<Script, LoadError> {
        let Loaded {
            dialect,
            sources,
            problems,
            executable,
            ..
        } = self.load(options, Purpose::Run);
        let diagnostics = problems
            .into_iter()
            .map(|problem| problem.resolve(&sources))
            .collect();
        match dialect.zip(executable) {
            Some((dialect, executable)) => Ok(Script {
                dialect,
                sources,
                warnings: diagnostics,
                sandbox: options.sandbox,
                executable,
            }),
            None => Err(LoadError { diagnostics }),
        }
    }

    fn check(self, options: &LoadOptions) -> Vec<Diagnostic> {
        let Loaded {
            sources, problems, ..
        } = self.load(options, Purpose::Check);
        problems
            .into_iter()
            .map(|problem| problem.resolve(&sources))
            .collect()
    }
}

impl Script {
    /// Loads a script from its text. `name` stands for it in diagnostics, and its ending can say
    /// the dialect.
    pub fn from_source(
        name: &str,
        source: impl Into<Vec<u8>>,
        options: &LoadOptions,
    ) -> Result<Self, LoadError> {
        Origin {
            name,
            path: None,
            bytes: Ok(source.into()),
        }
        .script(options)
    }

    /// As [`Self::from_source`], for all that `reader` gives.
    pub fn from_reader(
        name: &str,
        reader: impl Read,
        options: &LoadOptions,
    ) -> Result<Self, LoadError> {
        Origin {
            name,
            path: None,
            bytes: source::read_stream(reader),
        }
        .script(options)
    }

    /// Loads a script from a file.
    pub fn from_file(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Self, LoadError> {
        let path = path.as_ref();
        Origin {
            name: &path.to_string_lossy(),
            path: Some(path),
            bytes: source::read_file(path),
        }
        .script(options)
    }

    /// The dialect that it was read in.
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// What loading it had to say.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Runs it on this thread, to its end.
    pub fn run(&self, options: RunOptions) -> Report {
        engine::run(&*self.executable, &self.sources, self.sandbox, options)
    }

    /// Its IR, marked with its source lines. The text is for people, and may change in any release.
    /// Lua code that builds the program, or defines functions for it, is run to get it.
    pub fn ir(&self) -> Result<String, Box<Diagnostic>> {
        engine::list(&*self.executable, &self.sources, self.sandbox)
    }
}

impl fmt::Debug for Script {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Script")
            .field("dialect", &self.dialect)
            .finish_non_exhaustive()
    }
}

/// Every error, warning and hint of a script's text. None of the script runs.
///
/// ```
/// let found = quintet::check("a.tofu", "prnt hello", &quintet::LoadOptions::new());
/// assert_eq!(found[0].help, ["did you mean `print`?"]);
/// ```
pub fn check(name: &str, source: impl Into<Vec<u8>>, options: &LoadOptions) -> Vec<Diagnostic> {
    Origin {
        name,
        path: None,
        bytes: Ok(source.into()),
    }
    .check(options)
}

/// As [`check`], for all that `reader` gives.
pub fn check_reader(name: &str, reader: impl Read, options: &LoadOptions) -> Vec<Diagnostic> {
    Origin {
        name,
        path: None,
        bytes: source::read_stream(reader),
    }
    .check(options)
}

/// As [`check`], for a file.
pub fn check_file(path: impl AsRef<Path>, options: &LoadOptions) -> Vec<Diagnostic> {
    let path = path.as_ref();
    Origin {
        name: &path.to_string_lossy(),
        path: Some(path),
        bytes: source::read_file(path),
    }
    .check(options)
}
