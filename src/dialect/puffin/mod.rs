//! Puffin: indented blocks, exact hundredths, and lists and objects that are values.
//!
//! Every script is parsed before any is lowered, since how a variable or a loop is best lowered
//! depends on the assignments below it. A script that another runs becomes a function. The scripts
//! come from files that stand beside each other, or from one cartridge.

mod calls;
mod cartridge;
mod console;
mod expression;
mod files;
mod hints;
pub(super) mod lexical;
mod literal;
mod lower;
mod parse;
mod services;
mod syntax;
#[cfg(test)]
mod tests;
mod token;

pub(super) use cartridge::{is_json_object, is_likely_cartridge, load as load_cartridge};
pub(super) use files::load;
