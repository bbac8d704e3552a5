//! New numbers for the blocks of a script whose instructions have moved.

use super::outline::{Block, Outline};
use crate::diagnostic::{Problem, SpanFix};
use crate::dialect::Loader;
use crate::dialect::tbi::parse::trim;
use crate::source::{File, Span};

/// Adds one fix for the whole script to the error at `error`, and hints at what it leaves in doubt.
/// The blocks are renumbered together because one that has no error may have grown, and once the
/// script loads nothing would show that.
pub(super) fn offer(loader: &mut Loader, file: &File, outline: &Outline, error: Span) {
    let edits: Vec<(Span, String)> = outline
        .blocks
        .iter()
        .flat_map(|block| edits(file, block))
        .collect();
    if edits.is_empty() {
        return;
    }
    let obstacle = obstacle(file, outline);
    let fix = SpanFix {
        title: "renumber the blocks".to_owned(),
        edits,
        is_certain: obstacle.is_none(),
    };
    let help = match obstacle {
        Some(obstacle) => format!("`quintet check --fix` can renumber the blocks once {obstacle}"),
        None => "`quintet check --fix` renumbers the blocks".to_owned(),
    };
    loader.amend(error, |problem| problem.help(help).fix(fix));
    hint_at_kept_lengths(loader, file, outline);
    hint_at_jumps(loader, file, outline);
}

/// A block's length is what is indented under it, or if nothing is, what it was.
fn edits(file: &File, block: &Block) -> Vec<(Span, String)> {
    let len = match (block.indented, block.written_len()) {
        (0, None) => return Vec::new(),
        (0, Some(written)) => written,
        (indented, _) => indented,
    };
    let start = if block.has_valid_start() {
        block.start.value
    } else {
        block.opener
    };
    [(block.start, start), (block.end, start.saturating_add(len))]
        .into_iter()
        .filter(|(old, new)| old.value != *new)
        .map(|(old, new)| (file.span(old.text), new.to_string()))
        .collect()
}

/// What has to be put right before the new numbers can be trusted.
fn obstacle(file: &File, outline: &Outline) -> Option<String> {
    let line_number = |line| file.line_number(file.span(line));
    if let Some(line) = outline.stray_comment {
        let line = line_number(line);
        return Some(format!("line {line} is an instruction or a `#` comment"));
    }
    let indentation_decides = (outline.blocks.iter())
        .any(|block| block.indented > 0 && block.written_len() != Some(block.indented));
    let line = line_number(outline.stray_indentation.filter(|_| indentation_decides)?);
    Some(format!(
        "line {line} is indented like the rest of its block"
    ))
}

/// A block that stayed in place while the next one inside it moved has had a line added or removed.
/// Without indentation, nothing says where it ends now.
fn hint_at_kept_lengths(loader: &mut Loader, file: &File, outline: &Outline) {
    let mut in_place: Vec<&Block> = Vec::new();
    for block in &outline.blocks {
        if block.has_valid_start() {
            in_place.push(block);
            continue;
        }
        for outer in in_place.drain(..) {
            let held_it = block.start.value < outer.end.value;
            if held_it && outer.indented == 0 {
                let hint = Problem::hint(
                    file.span(outer.end.text),
                    "this END may be out of date, since instructions have moved inside the block",
                );
                loader
                    .report(hint.help("indent the block, and `--fix` takes its length from that"));
            }
        }
    }
}

/// Nothing says which instruction a `jmp` meant, so each is left to the reader.
fn hint_at_jumps(loader: &mut Loader, file: &File, outline: &Outline) {
    for jump in &outline.jumps {
        let label = match outline.lines.get(jump.value) {
            Some(target) => {
                let target = file.span(trim(target));
                format!(
                    "it now goes to line {}: {}",
                    file.line_number(target),
                    loader.sources.line_excerpt(target)
                )
            }
            None if jump.value == outline.lines.len() => "it now ends the script".to_owned(),
            // That is an error of its own.
            None => continue,
        };
        let hint = Problem::hint(
            file.span(jump.text),
            "this `jmp` may be out of date, since instructions have moved",
        );
        loader.report(
            hint.label(label)
                .help("check it by hand: `--fix` never changes a `jmp`"),
        );
    }
}
