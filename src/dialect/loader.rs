//! What every dialect's loader is given: the file, the options, the shared limits, and a place for
//! its problems.

use std::sync::Arc;

use quintet_runtime::MAX_NESTING;

use super::Dialect;
use super::index::{GLOBAL, Index, Kind, Role};
use crate::LoadOptions;
use crate::diagnostic::{Problem, Severity, Suggester};
use crate::ir::Executable;
use crate::source::{File, Sources, Span};

/// After includes and macros.
pub(crate) const MAX_INSTRUCTIONS: usize = 10_000_000;
/// Past this many problems a file is no script of this dialect, and more of them would only fill
/// the memory.
pub(super) const MAX_PROBLEMS: usize = 10_000;
/// How many pairs of names a front end may compare for its suggestions.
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
    /// Absent if a problem is an error, and may be if the purpose was to check.
    pub executable: Option<Box<dyn Executable>>,
    /// Empty unless the purpose was to check.
    pub index: Index,
}

pub(super) fn sort_by_place(problems: &mut [Problem]) {
    problems.sort_by_key(|problem| problem.span.map(|span| (span.file, span.start)));
}

pub(crate) struct Loader<'a> {
    /// The script.
    pub file: Arc<File>,
    pub sources: Sources,
    pub options: &'a LoadOptions,
    pub purpose: Purpose,
    pub index: Index,
    problems: Vec<Problem>,
    /// How many of the problems are hints.
    hints: usize,
    failed: bool,
    pub(super) fits: bool,
    pub(super) has_later_words: bool,
    pub(super) instructions: usize,
    suggester: Suggester,
}

impl<'a> Loader<'a> {
    pub(super) fn new(
        file: Arc<File>,
        sources: Sources,
        options: &'a LoadOptions,
        purpose: Purpose,
    ) -> Self {
        Self {
            file,
            sources,
            options,
            purpose,
            index: Index::new(purpose == Purpose::Check),
            problems: Vec::new(),
            hints: 0,
            failed: false,
            fits: true,
            has_later_words: false,
            instructions: 0,
            suggester: Suggester::new(SUGGESTION_BUDGET),
        }
    }

    /// A loader goes on after an error, so that one run shows them all.
    pub fn report(&mut self, problem: Problem) {
        let is_first_error = problem.severity.is_error() && !self.failed;
        self.failed |= problem.severity.is_error();
        let is_hint = problem.severity == Severity::Hint;
        let wanted = !is_hint || self.purpose == Purpose::Check;
        // Hints are counted apart, so that neither they nor the errors crowd the others out.
        let of_its_kind = if is_hint {
            self.hints
        } else {
            self.problems.len() - self.hints
        };
        if wanted && (of_its_kind < MAX_PROBLEMS || is_first_error) {
            self.hints += usize::from(is_hint);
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

    /// Puts a global name, which is a slice of the script's file, in the table of names.
    #[inline]
    pub fn record(&mut self, kind: Kind, name: &[u8], role: Role) {
        if self.index.is_on() {
            let span = self.file.span(name);
            self.index.record(kind, GLOBAL, name, span, role);
        }
    }

    /// Whether an error has been reported.
    pub fn failed(&self) -> bool {
        self.failed
    }

    /// Whether there is any use in lowering the script, where that would report nothing.
    pub fn wants_program(&self) -> bool {
        self.purpose != Purpose::Check && !self.failed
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
        self.suggester.nearest(name, candidates)
    }

    pub(super) fn finish(
        mut self,
        dialect: Option<Dialect>,
        executable: Option<Box<dyn Executable>>,
    ) -> Loaded {
        sort_by_place(&mut self.problems);
        self.problems
            .dedup_by(|later, first| later.span == first.span && later.message == first.message);
        Loaded {
            dialect,
            sources: self.sources,
            problems: self.problems,
            executable: executable.filter(|_| !self.failed),
            index: self.index,
        }
    }
}
