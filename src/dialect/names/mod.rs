//! What is done with the table of names once a front end has filled it.

mod guess;
mod unassigned;

use rustc_hash::FxHashSet;

use super::LoadOptions;
use super::loader::{Loaded, MAX_PROBLEMS, sort_by_place};
use crate::diagnostic::Severity;
use crate::source::Span;

/// Completes the table, and adds the hints that come from it.
pub(super) fn check(loaded: &mut Loaded, options: &LoadOptions) {
    let Some(dialect) = loaded.dialect else {
        return;
    };
    let line_of = |span: Span| (span.file, loaded.sources.file(span.file).line_number(span));
    let errors = loaded.problems.iter().filter(|it| it.severity.is_error());
    let faulty_lines: FxHashSet<_> = errors
        .filter_map(|error| error.span)
        .chain(loaded.index.skipped.iter().copied())
        .map(line_of)
        .collect();
    loaded.index.sort();
    guess::guess_names(
        &mut loaded.index,
        &faulty_lines,
        dialect,
        &loaded.sources,
        options,
    );

    let was_cut_short = loaded
        .problems
        .iter()
        .any(|it| it.severity == Severity::Limit);
    if was_cut_short || loaded.index.is_incomplete {
        return;
    }
    let is_faulty = |span| faulty_lines.contains(&line_of(span));
    let room = MAX_PROBLEMS.saturating_sub(loaded.problems.len());
    let hints = unassigned::hints(&loaded.index, dialect, is_faulty);
    loaded.problems.extend(hints.take(room));
    sort_by_place(&mut loaded.problems);
}
