//! Which dialect a text was meant to be in, when it fits none.

use bstr::ByteSlice;

use super::{Dialect, Loaded};
use crate::Severity;
use crate::source::File;

/// How badly a dialect took the text. Less is nearer, and the first field counts most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Distance {
    /// The text does not fit even with its first fix applied, or there is no fix.
    is_beyond_one_fix: bool,
    faulty_lines: usize,
}

/// The index of the attempt that nearly took the text, and took it better than any other. `fits`
/// tries a changed text.
pub(super) fn find(
    file: &File,
    attempts: &[Loaded],
    fits: impl Fn(Dialect, Vec<u8>) -> bool,
) -> Option<usize> {
    let mut ranked = Vec::new();
    for (index, attempt) in attempts.iter().enumerate() {
        let dialect = attempt.dialect?;
        // Lua stops at its first error, so any text at all would seem one line away from it.
        let is_plausible = dialect != Dialect::CfaLua || file.text.contains_str("require");
        let faulty_lines = faulty_lines(file, attempt);
        if is_plausible && faulty_lines > 0 {
            let is_mended = with_first_fix(file, attempt).is_some_and(|text| fits(dialect, text));
            let distance = Distance {
                is_beyond_one_fix: !is_mended,
                faulty_lines,
            };
            ranked.push((distance, index));
        }
    }
    ranked.sort();
    let &(best, index) = ranked.first()?;
    let is_tied = ranked.get(1).is_some_and(|&(second, _)| second == best);
    let is_near = !best.is_beyond_one_fix || 2 * best.faulty_lines <= code_lines(file);
    (is_near && !is_tied).then_some(index)
}

fn code_lines(file: &File) -> usize {
    file.lines()
        .filter(|line| !matches!(line.trim_ascii(), [] | [b'#', ..]))
        .count()
}

fn faulty_lines(file: &File, attempt: &Loaded) -> usize {
    let mut lines: Vec<usize> = (attempt.problems.iter())
        .filter(|problem| problem.severity != Severity::Hint)
        .filter_map(|problem| problem.span)
        .filter(|span| span.file == file.id)
        .map(|span| file.line_number(span))
        .collect();
    lines.dedup();
    lines.len()
}

fn with_first_fix(file: &File, attempt: &Loaded) -> Option<Vec<u8>> {
    let fix = (attempt.problems.iter())
        .filter(|problem| problem.severity != Severity::Hint)
        .filter(|problem| problem.span.is_some_and(|span| span.file == file.id))
        .find_map(|problem| problem.fix.as_ref())?;
    let mut text = Vec::with_capacity(file.text.len());
    let mut done = 0;
    for (span, replacement) in &fix.edits {
        text.extend(&file.text[done..span.start as usize]);
        text.extend(replacement.as_bytes());
        done = (span.start + span.len) as usize;
    }
    text.extend(&file.text[done..]);
    Some(text)
}
