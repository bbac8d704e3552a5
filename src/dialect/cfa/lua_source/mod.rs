//! The text of a Lua program, as `check` and the editor see it without running it.

pub(in crate::dialect) mod lexical;
pub(super) mod names;
