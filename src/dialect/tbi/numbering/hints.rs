//! Blocks whose numbers are legal, but rarely meant.

use super::outline::{Block, Outline};
use crate::diagnostic::{Problem, SpanFix};
use crate::dialect::Loader;
use crate::source::File;

pub(super) fn report(loader: &mut Loader, file: &File, outline: &Outline) {
    for block in &outline.blocks {
        if let Some(hint) = hint(file, outline, block) {
            loader.report(hint);
        }
    }
}

fn hint(file: &File, outline: &Outline, block: &Block) -> Option<Problem> {
    let written = block.written_len()?;
    let room = outline.room(block);
    let indentation_shows_it = block.indented > 0 && outline.stray_indentation.is_none();
    let likely_len = if indentation_shows_it {
        block.indented
    } else {
        written.min(room)
    };
    if likely_len == written {
        return None;
    }
    let place = file.span(block.end.text);
    let hint = if written > room {
        Problem::hint(place, "this block is cut at the script's end").label(format_args!(
            "the script has {} after this one",
            instructions(room)
        ))
    } else {
        let message = format!(
            "this block holds {}, but its indentation shows {likely_len}",
            instructions(written)
        );
        Problem::hint(place, message)
    };
    let end = block.start.value + likely_len;
    let help = format!(
        "for a block of {}, write END {end}",
        instructions(likely_len)
    );
    let fix = SpanFix::guess(format!("change END to {end}"), place, end);
    Some(hint.help(help).fix(fix))
}

fn instructions(count: usize) -> String {
    let ending = if count == 1 { "" } else { "s" };
    format!("{count} instruction{ending}")
}
