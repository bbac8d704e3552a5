//! The two ways in which the compiler names one of the script's registers.

use crate::ir::{FunctionId, Reg};
use crate::machine::Offset;

/// Where a register is in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Address {
    /// From the frame in which the region was entered.
    Frame(Offset),
    /// From main's frame, if the region was entered in another.
    Global(Offset),
    /// At this index among the fields of [virtual values](super::recipe).
    Field(usize),
}

/// A register as the program knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Variable {
    /// The function whose frame has it.
    pub function: FunctionId,
    pub reg: Reg,
}
