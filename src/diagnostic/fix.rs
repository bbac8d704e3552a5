//! Changes to a script's text that a diagnostic offers.

use std::collections::BTreeMap;
use std::fmt::Display;

use bstr::ByteSlice;

use crate::source::{self, Sources, Span};

/// A change that would mend what a [`Diagnostic`](super::Diagnostic) reports.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fix {
    /// What it does, for a menu.
    pub title: String,
    /// They are all in the file of the diagnostic's place, in order, and do not overlap.
    pub edits: Vec<Edit>,
    /// Whether it can be applied with nobody looking, as `quintet check --fix` does.
    pub is_certain: bool,
}

/// Replaces a part of one line. Lines and columns count as in a [`Place`](super::Place).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edit {
    /// The editor's line, from 1.
    pub line: usize,
    /// The first character that is replaced, from 1.
    pub column: usize,
    /// The character after the last one that is replaced.
    pub end_column: usize,
    /// The new text, which holds no line end.
    pub replacement: String,
}

/// A [`Fix`] while its places are still spans.
#[derive(Clone, Debug)]
pub(crate) struct SpanFix {
    pub title: String,
    /// They are in order, and each span lies within one line.
    pub edits: Vec<(Span, String)>,
    pub is_certain: bool,
}

impl SpanFix {
    /// A fix that a person has to choose.
    pub fn guess(title: impl Display, span: Span, replacement: impl Display) -> Self {
        Self {
            title: title.to_string(),
            edits: vec![(span, replacement.to_string())],
            is_certain: false,
        }
    }

    pub(super) fn resolve(self, sources: &Sources) -> Fix {
        let edits = self.edits.into_iter().map(|(span, replacement)| {
            let file = sources.file(span.file);
            let columns = file.columns(span);
            Edit {
                line: file.line_number(span),
                column: columns.start,
                end_column: columns.end,
                replacement,
            }
        });
        Fix {
            title: self.title,
            edits: edits.collect(),
            is_certain: self.is_certain,
        }
    }
}

/// Applies fixes to the bytes of the file that they were found in. Its encoding, byte-order mark
/// and line ends are kept. A fix that overlaps an earlier one is left out whole.
///
/// ```
/// let saved = "prnt hello\r\n";
/// let found = quintet::check("a.tofu", saved, &quintet::LoadOptions::new());
/// let fixes = found.iter().flat_map(|diagnostic| &diagnostic.fix);
/// assert_eq!(quintet::apply_fixes(saved.as_bytes(), fixes), b"print hello\r\n");
/// ```
pub fn apply_fixes<'a>(saved: &[u8], fixes: impl IntoIterator<Item = &'a Fix>) -> Vec<u8> {
    let mut by_line: BTreeMap<usize, Vec<&Edit>> = BTreeMap::new();
    for fix in fixes {
        let conflicts = fix.edits.iter().any(|edit| {
            let mut taken = by_line.get(&edit.line).into_iter().flatten();
            taken.any(|other| edit.overlaps(other))
        });
        if !conflicts {
            for edit in &fix.edits {
                by_line.entry(edit.line).or_default().push(edit);
            }
        }
    }
    source::rewrite_lines(saved, |number, line| {
        let edits = by_line.remove(&number)?;
        Some(edit_line(line, edits))
    })
}

impl Edit {
    fn overlaps(&self, other: &Self) -> bool {
        let start_together = self.column == other.column;
        start_together || (self.column < other.end_column && other.column < self.end_column)
    }
}

fn edit_line(line: &[u8], mut edits: Vec<&Edit>) -> Vec<u8> {
    edits.sort_by_key(|edit| edit.column);
    let offset = |column: usize| {
        let char = line.char_indices().nth(column.saturating_sub(1));
        char.map_or(line.len(), |(start, ..)| start)
    };
    let mut edited = Vec::with_capacity(line.len());
    let mut done = 0;
    for edit in edits {
        // The fields are public, so an edit may have been changed to run backwards.
        let start = offset(edit.column).max(done);
        edited.extend(&line[done..start]);
        edited.extend(edit.replacement.as_bytes());
        done = offset(edit.end_column).max(start);
    }
    edited.extend(&line[done..]);
    edited
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fix(edits: &[(usize, usize, usize, &str)]) -> Fix {
        let edits = edits.iter().map(|&(line, column, end_column, text)| Edit {
            line,
            column,
            end_column,
            replacement: text.to_owned(),
        });
        Fix {
            title: String::new(),
            edits: edits.collect(),
            is_certain: true,
        }
    }

    #[test]
    fn columns_count_characters_and_bytes_that_are_not_utf8() {
        let fixes = [fix(&[(2, 3, 5, "X"), (2, 6, 6, "!")])];
        assert_eq!(
            apply_fixes(b"ab\r\xc3\xa9\xffabc\n", &fixes),
            b"ab\r\xc3\xa9\xffXc!\n"
        );
    }

    #[test]
    fn a_fix_that_overlaps_an_earlier_one_is_left_out_whole() {
        let fixes = [
            fix(&[(1, 1, 3, "X")]),
            fix(&[(1, 2, 4, "Y"), (2, 1, 2, "Y")]),
            fix(&[(1, 3, 4, "Z")]),
        ];
        assert_eq!(apply_fixes(b"abc\nd", &fixes), b"XZ\nd");
    }
}
