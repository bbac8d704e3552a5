//! Puffin: indented blocks, exact hundredths, and lists and objects that are values.
//!
//! The whole script is parsed before any of it is lowered, since how a variable or a loop is best lowered depends on
//! the assignments below it.

mod expression;
mod literal;
mod lower;
mod parse;
mod syntax;
#[cfg(test)]
mod tests;
mod token;

use super::Loader;
use crate::ir::Executable;

pub(super) fn load(loader: &mut Loader) -> Option<Box<dyn Executable>> {
    let file = loader.file.clone();
    let script = parse::script(loader, &file);
    (!loader.failed()).then(|| Box::new(lower::program(&script, file.start())) as _)
}
