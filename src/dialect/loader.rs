//! What every dialect's loader is given: the file, the options, the shared limits, and a place for
//! its problems.

use std::cell::Cell;
use std::sync::Arc;

use quintet_runtime::MAX_NESTING;

use super::Dialect;
use crate::LoadOptions;
use crate::diagnostic::{Problem, Severity, nearest};
use crate::ir::Executable;
use crate::source::{File, Sources, Span};

/// After includes and macros.
pub(crate) const MAX_INSTRUCTIONS: usize = 10_000_000;
/// Past this many problems a file is no script of this dialect, and more of them would only fill
/// the memory.
const MAX_PROBLEMS: usize = 10_000;
/// How many pairs of names one load may compare for its suggestions, so that it never takes
/// quadratic time.
const SUGGESTION_BUDGET: usize = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Run,
    /// Hints are wanted, and the result is never run.
    Check,
}

pub(crate) struct Loaded {
    pub dialect: Option<Dialect>,
    pub sources: Sources,
    /// In the order of their places.
    pub problems: Vec<Problem>,
    /// Absent if a problem is an error.
    pub executable: Option<Box<dyn Executable>>,
}

pub(crate) struct Loader<'a> {
    /// The script.
    pub file: Arc<File>,
    pub sources: Sources,
    pub options: &'a LoadOptions,
    pub purpose: Purpose,
    problems: Vec<Problem>,
    failed: bool,
    pub(super) fits: bool,
    pub(super) has_later_words: bool,
    pub(super) instructions: usize,
    comparisons_left: Cell<usize>,
}

impl<'a> Loader<'a> {
    pub(super) fn new(
        file: Arc<File>,
        sources: Sources,
        options: &'a LoadOptions,
        purpose: Purpose,
    ) -> Self {
        let comparisons_left = Cell::new(SUGGESTION_BUDGET);
        Self {
            file,
            sources,
            options,
            purpose,
            problems: Vec::new(),
            failed: false,
            fits: true,
            has_later_words: false,
            instructions: 0,
            comparisons_left,
        }
    }

    /// A loader goes on after an error, so that one run shows them all.
    pub fn report(&mut self, problem: Problem) {
        let is_first_error = problem.severity.is_error() && !self.failed;
        self.failed |= problem.severity.is_error();
        let wanted = problem.severity != Severity::Hint || self.purpose == Purpose::Check;
        if wanted && (self.problems.len() < MAX_PROBLEMS || is_first_error) {
            self.problems.push(problem);
        }
    }

    /// Adds to the problem that was reported at `span`, with what only the whole script shows.
    pub fn amend(&mut self, span: Span, amend: impl FnOnce(Problem) -> Problem) {
        let mut reported = self.problems.iter_mut();
        if let Some(problem) = reported.find(|problem| problem.span == Some(span)) {
            *problem = amend(problem.clone());
        }
    }

    /// Whether an error has been reported.
    pub fn failed(&self) -> bool {
        self.failed
    }

    /// The text may load, but should not be recognised as this dialect by its content.
    pub fn does_not_fit(&mut self) {
        self.fits = false;
    }

    /// The text uses something that this dialect lacked in Quintet's first release. If it fits
    /// another dialect without such a word, it was recognised as that one then, and still is.
    pub fn uses_later_word(&mut self) {
        self.has_later_words = true;
    }

    /// Counts instructions of the script. Once this gives `false` the limit has been reported, and
    /// loading should stop.
    #[must_use]
    pub fn count_instructions(&mut self, count: usize, span: Span) -> bool {
        let was_within = self.instructions <= MAX_INSTRUCTIONS;
        self.instructions = self.instructions.saturating_add(count);
        if was_within && self.instructions > MAX_INSTRUCTIONS {
            self.report(Problem::limit(
                span,
                "the script has more than the limit of 10 million instructions",
            ));
        }
        self.instructions <= MAX_INSTRUCTIONS
    }

    /// The problem for blocks, brackets or operators (`what`) that nest deeper than
    /// [`MAX_NESTING`].
    pub fn too_deep(span: Span, what: &str) -> Problem {
        Problem::limit(
            span,
            format_args!("{what} nest deeper than the limit of {MAX_NESTING}"),
        )
    }

    /// The candidate that `name` is most likely a misspelling of, for [`Problem::suggest`].
    pub fn nearest(
        &self,
        name: &[u8],
        candidates: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Option<String> {
        let affordable = |_: &_| {
            self.comparisons_left
                .replace(self.comparisons_left.get().saturating_sub(1))
                > 0
        };
        nearest(name, candidates.into_iter().take_while(affordable))
    }

    pub(super) fn finish(
        mut self,
        dialect: Option<Dialect>,
        executable: Option<Box<dyn Executable>>,
    ) -> Loaded {
        self.problems
            .sort_by_key(|problem| problem.span.map(|span| (span.file, span.start)));
        self.problems
            .dedup_by(|later, first| later.span == first.span && later.message == first.message);
        Loaded {
            dialect,
            sources: self.sources,
            problems: self.problems,
            executable: executable.filter(|_| !self.failed),
        }
    }
}
