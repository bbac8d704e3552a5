//! Lays the script out as one list of steps, and finds the tag that each jump takes.

use std::ops::Range;

use quintet_runtime::fault::excerpt;
use rustc_hash::FxHashSet;

use super::bodies::{Bodies, Expansion, Position};
use super::symbols::Symbols;
use super::syntax::{Instruction, Line, TagName};
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    Next,
    Step(Position),
    Missing(TagName),
}

pub(super) struct Step<'a> {
    pub line: &'a Line,
    /// One for each of [`Instruction::jumps`].
    pub targets: [Target; 2],
}

/// Where one tag's name stands.
#[derive(Clone, Default)]
struct Places {
    positions: Vec<Position>,
    first_in_script: Option<Span>,
    first_in_macro: Option<Span>,
}

impl Places {
    /// Only the nearest tag on each side can be taken. The one above is, unless fewer of the jump's macros hold it.
    fn target(&self, jump: Position, macros: &[Range<Position>]) -> Option<Position> {
        let (above, below) = self.positions.split_at(self.positions.partition_point(|&tag| tag < jump));
        let shared_macros = |tag: &Position| macros.partition_point(|stretch| stretch.contains(tag));
        below.first().into_iter().chain(above.last()).copied().max_by_key(shared_macros)
    }
}

pub(super) fn steps<'a>(
    loader: &mut Loader,
    symbols: &Symbols,
    bodies: &'a Bodies,
    script: Expansion,
) -> Vec<Step<'a>> {
    let mut tags = vec![Places::default(); symbols.tag_count()];
    bodies.walk(script, |position, line, macros| {
        if let Instruction::Tag(tag) = line.instruction {
            let places = &mut tags[tag.0 as usize];
            places.positions.push(position);
            let first = if macros.is_empty() { &mut places.first_in_script } else { &mut places.first_in_macro };
            first.get_or_insert(line.span);
        }
    });
    hint_shared_names(loader, symbols, &tags);

    let (mut steps, mut warned) = (Vec::with_capacity(script.size), FxHashSet::default());
    let standing: Vec<TagName> =
        (0..).zip(&tags).filter(|(_, places)| !places.positions.is_empty()).map(|(id, _)| TagName(id)).collect();
    bodies.walk(script, |position, line, macros| {
        let mut target = |tag: TagName| {
            tags[tag.0 as usize].target(position, macros).map(Target::Step).unwrap_or_else(|| {
                if warned.insert((line.span, tag)) {
                    let nearest =
                        loader.nearest(symbols.tag_text(tag), standing.iter().map(|&tag| symbols.tag_text(tag)));
                    let warning = Problem::warning(line.span, no_such_tag(symbols, tag));
                    loader.report(warning.label("the script will stop if it takes this jump").suggest(nearest));
                }
                Target::Missing(tag)
            })
        };
        steps.push(Step { line, targets: line.instruction.jumps().map(|tag| tag.map_or(Target::Next, &mut target)) });
    });
    steps
}

pub(super) fn no_such_tag(symbols: &Symbols, tag: TagName) -> String {
    format!("no tag is named `{}`", excerpt(symbols.tag_text(tag)))
}

fn hint_shared_names(loader: &mut Loader, symbols: &Symbols, tags: &[Places]) {
    for (id, places) in (0..).zip(tags) {
        if let Some((in_script, in_macro)) = places.first_in_script.zip(places.first_in_macro) {
            let (name, place) = (excerpt(symbols.tag_text(TagName(id))), loader.sources.place(in_macro));
            let hint = Problem::hint(in_script, format_args!("the tag `{name}` also stands in a macro, at {place}"));
            loader.report(hint.help("a jump of the script takes whichever is nearest above it, so rename one"));
        }
    }
}
