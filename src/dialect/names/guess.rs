//! Finds names in the lines that a parser gave up on.
//!
//! A half-typed line may well assign a name, so that name gets no hint, and a rename should reach
//! it too.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::dialect::index::{Index, Occurrence, Role};
use crate::dialect::lexical::Class;
use crate::dialect::{Dialect, LoadOptions, lines};
use crate::source::{FileId, Sources, Span};

/// Each line is a file and a line's number. The index is sorted, before and after.
pub(super) fn guess_names(
    index: &mut Index,
    faulty_lines: &FxHashSet<(FileId, usize)>,
    dialect: Dialect,
    sources: &Sources,
    options: &LoadOptions,
) {
    let mut unplaced: Vec<(Span, &[u8])> = Vec::new();
    for &(file, number) in faulty_lines {
        let file = sources.file(file);
        let line = file.line(number);
        lines::tokens(dialect, options, file, line, &mut |text, class| {
            let span = file.span(text);
            let start = Span { len: 1, ..span };
            if class == Class::Name && index.occurrence_at(start).is_none() {
                unplaced.push((span, text));
            }
        });
    }
    if unplaced.is_empty() {
        return;
    }
    let mut namesakes: FxHashMap<&[u8], Vec<Occurrence>> = unplaced
        .iter()
        .map(|&(_, name)| (name, Vec::new()))
        .collect();
    for occurrence in &index.occurrences {
        if let Some(known) = namesakes.get_mut(&*index.symbols[occurrence.symbol].name) {
            known.push(*occurrence);
        }
    }
    for (span, name) in unplaced {
        // Of several symbols with this name, the one that is mentioned closest is the likeliest.
        let known = &namesakes[name];
        let (above, below) = known.split_at(known.partition_point(|other| other.span < span));
        let distance = |other: &&Occurrence| {
            let is_elsewhere = other.span.file != span.file;
            (is_elsewhere, other.span.start.abs_diff(span.start))
        };
        let neighbours = above.last().into_iter().chain(below.first());
        if let Some(closest) = neighbours.min_by_key(distance) {
            index.add(Occurrence {
                span,
                symbol: closest.symbol,
                role: Role::Unknown,
            });
        }
    }
    index.sort();
}
