//! TBI: fields between backticks, registers that hold text, and `ng` for arithmetic.
//!
//! Invariant: a register holds a number in the place of a text only where no script can tell the
//! two apart.

mod expression;
mod flow;
pub(super) mod lexical;
mod lower;
mod numbering;
mod parse;
mod paste;
mod services;
mod step;
#[cfg(test)]
mod tests;
mod usage;

use super::Loader;
use crate::ir::Executable;

pub(super) fn load(loader: &mut Loader) -> Option<Box<dyn Executable>> {
    let file = loader.file.clone();
    let script = parse::script(loader, &file)?;
    lexical::link_jumps(loader, &file);
    numbering::review(loader, &file, script.first_numbering_error);
    if !loader.wants_program() {
        return None;
    }
    Some(Box::new(lower::program(loader, &script)))
}
