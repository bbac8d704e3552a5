//! What a program knows of its source beyond its spans. Only a trace or a fault reads it.

use super::{Advisor, FunctionId, Operand, Pc, Program};

/// An op's place while the functions are still being built.
#[derive(Clone, Copy)]
pub(super) struct OpIndex {
    pub function: FunctionId,
    pub index: u32,
}

/// What a trace shows when it comes to an op that does nothing else.
pub(crate) enum TracePoint {
    /// A line begins that assigns nothing.
    Line,
    /// A line begins that is to be shown together with what it assigns.
    AssigningLine,
    /// The line has given this value to the variable of that name.
    Assigned { name: Box<str>, value: Operand },
    /// The op before this one, a `Set` or a `Push`, has stored an item in a variable.
    StoredItem,
}

#[derive(Default)]
pub(crate) struct DebugInfo {
    /// The program is as it was written, and has trace points.
    pub is_faithful: bool,
    pub advisor: Option<Advisor>,
    pub(super) trace_points: Vec<(OpIndex, TracePoint)>,
}

impl Program {
    pub fn trace_points(&self) -> impl Iterator<Item = (Pc, &TracePoint)> {
        self.with_pcs(&self.debug_info.trace_points)
    }

    fn with_pcs<'a, T>(&'a self, table: &'a [(OpIndex, T)]) -> impl Iterator<Item = (Pc, &'a T)> {
        table
            .iter()
            .map(|(op, entry)| (self.function(op.function).ops.start + op.index, entry))
    }
}
