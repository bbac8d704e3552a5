//! Lays the script out as one list of steps, and finds the tag that each jump takes.

use std::ops::Range;

use quintet_runtime::fault::excerpt;
use rustc_hash::{FxHashMap, FxHashSet};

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
    /// Only the nearest tag on each side can be taken. The one above is, unless fewer of the jump's
    /// macros hold it.
    fn target(&self, jump: Position, macros: &[Range<Position>]) -> Option<Position> {
        let (above, below) = self
            .positions
            .split_at(self.positions.partition_point(|&tag| tag < jump));
        let shared_macros =
            |tag: &Position| macros.partition_point(|stretch| stretch.contains(tag));
        below
            .first()
            .into_iter()
            .chain(above.last())
            .copied()
            .max_by_key(shared_macros)
    }
}

/// For each name that is jumped to and stands nowhere, the nearest that does stand, if one is
/// close.
pub(super) type MissingTags = FxHashMap<TagName, Option<String>>;

pub(super) fn steps<'a>(
    loader: &mut Loader,
    symbols: &Symbols,
    bodies: &'a Bodies,
    script: Expansion,
) -> (Vec<Step<'a>>, MissingTags) {
    let tags = find_tags(symbols, bodies, script);
    hint_shared_names(loader, symbols, &tags);
    let standing = (0..)
        .zip(&tags)
        .filter(|(_, places)| !places.positions.is_empty());
    let standing: Vec<&[u8]> = standing
        .map(|(id, _)| symbols.tag_text(TagName(id)))
        .collect();
    let mut missing = MissingTags::default();
    let mut warned = FxHashSet::default();
    let mut warn = |span: Span, tag: TagName| {
        if warned.insert((span, tag)) {
            let nearest = missing
                .entry(tag)
                .or_insert_with(|| loader.nearest(symbols.tag_text(tag), &standing));
            let warning = Problem::warning(span, no_such_tag(symbols, tag));
            loader.report(
                warning
                    .label("the script will stop if it takes this jump")
                    .suggest(nearest.as_ref()),
            );
        }
        Target::Missing(tag)
    };
    let mut steps = Vec::with_capacity(script.size);
    bodies.walk(script, |position, line, macros| {
        let mut target = |tag: TagName| {
            tags[tag.0 as usize]
                .target(position, macros)
                .map_or_else(|| warn(line.span, tag), Target::Step)
        };
        steps.push(Step {
            line,
            targets: line
                .instruction
                .jumps()
                .map(|tag| tag.map_or(Target::Next, &mut target)),
        });
    });
    (steps, missing)
}

fn find_tags(symbols: &Symbols, bodies: &Bodies, script: Expansion) -> Vec<Places> {
    let mut tags = vec![Places::default(); symbols.tag_count()];
    bodies.walk(script, |position, line, macros| {
        if let Instruction::Tag(tag) = line.instruction {
            let places = &mut tags[tag.0 as usize];
            places.positions.push(position);
            let first = if macros.is_empty() {
                &mut places.first_in_script
            } else {
                &mut places.first_in_macro
            };
            first.get_or_insert(line.span);
        }
    });
    tags
}

pub(super) fn no_such_tag(symbols: &Symbols, tag: TagName) -> String {
    format!("no tag is named `{}`", excerpt(symbols.tag_text(tag)))
}

fn hint_shared_names(loader: &mut Loader, symbols: &Symbols, tags: &[Places]) {
    for (id, places) in (0..).zip(tags) {
        if let Some((in_script, in_macro)) = places.first_in_script.zip(places.first_in_macro) {
            let name = excerpt(symbols.tag_text(TagName(id)));
            let place = loader.sources.place(in_macro);
            let hint = Problem::hint(
                in_script,
                format_args!("the tag `{name}` also stands in a macro, at {place}"),
            );
            loader.report(
                hint.help(
                    "a jump of the script takes whichever is nearest above it, so rename one",
                ),
            );
        }
    }
}
