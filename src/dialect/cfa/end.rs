//! How a CFA run ends.

use quintet_runtime::Fault;

use crate::diagnostic::{Problem, Severity};
use crate::ir::Ending;
use crate::source::Span;

/// How a run ends. As an error, it ends the run early.
pub(super) type End = Result<Ending, Problem>;

/// What a fault means for the run, where an error is one of this severity.
pub(super) fn end_of(fault: &Fault, span: Option<Span>, severity: Severity) -> End {
    Ending::of(fault, span).map_err(|mut problem| {
        if problem.severity == Severity::RuntimeError {
            problem.severity = severity;
        }
        problem
    })
}
