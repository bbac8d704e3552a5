//! Faults, warnings and hints, which are data until someone renders them.

mod backtrace;
mod fix;
mod lookalike;
mod name;
mod nearest;
mod problem;
mod render;

pub(crate) use backtrace::{Backtrace, CallSite};
pub use backtrace::{Call, CallKind, Variable};
pub(crate) use fix::SpanFix;
pub use fix::{Edit, Fix, apply_fixes};
pub(crate) use name::quoted_name;
pub(crate) use nearest::{Suggester, nearest};
pub(crate) use problem::Problem;

/// What a [`Diagnostic`] means for the script.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// A line that is legal but rarely meant. Only [`check`](crate::check) gives these.
    Hint,
    /// The script still runs.
    Warning,
    /// Nothing of the script runs.
    LoadError,
    /// The script stopped there.
    RuntimeError,
    /// A stated limit on size, nesting, call depth, memory or time was passed.
    Limit,
    /// The run was stopped through its [`Interrupt`](crate::Interrupt).
    Interrupted,
}

impl Severity {
    /// Whether this keeps a script from running, or from running on.
    pub fn is_error(self) -> bool {
        !matches!(self, Self::Hint | Self::Warning)
    }

    /// The exit status that the command line gives for it.
    pub fn status(self) -> u8 {
        match self {
            Self::Hint | Self::Warning => 0,
            Self::RuntimeError => 1,
            Self::LoadError => 2,
            Self::Limit => 3,
            Self::Interrupted => 130,
        }
    }
}

/// A message about a script. `Display` renders it as the command line does, without colour.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// What it means for the script.
    pub severity: Severity,
    /// The cause, in the script's own terms.
    pub message: String,
    /// Where it is. A file that cannot be read, for one, has no place.
    pub place: Option<Place>,
    /// Ways out, such as the nearest name.
    pub help: Vec<String>,
    /// A change to the text that would mend it.
    pub fix: Option<Fix>,
    /// For a fault of a run: the calls that led to it, the innermost first.
    pub calls: Vec<Call>,
    /// For a runtime error: the variables on its line whose values are still known, by name.
    pub variables: Vec<Variable>,
}

/// A place in a source file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file's name, as it was given.
    pub file: String,
    /// The editor's line, from 1.
    pub line: usize,
    /// The character in that line, from 1.
    pub column: usize,
    /// The character after the marked text, in the same line.
    pub end_column: usize,
    /// The line, or of a long one the part around the place.
    pub text: String,
    marked: std::ops::Range<usize>,
    label: Option<String>,
}

impl std::fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.render(false))
    }
}

impl std::error::Error for Diagnostic {}
