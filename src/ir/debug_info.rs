//! What a program knows of its source beyond its spans. Only a fault's report and a trace read it.
//!
//! Most ops need no entry, since the names of their registers say enough. So an optimised program
//! has entries only where an optimisation has hidden a variable.

use super::{Advisor, FunctionId, Operand, Pc, Program, Reg};
use crate::diagnostic::CallSite;
use crate::source::{Sources, Span};

/// An op's place while the functions are still being built.
#[derive(Clone, Copy)]
pub(super) struct OpIndex {
    pub function: FunctionId,
    pub index: u32,
}

/// A fact about one op that its fields do not show.
pub(crate) enum Note {
    /// This `GetCaptured` reads the variable of that name.
    Loads(Box<str>),
    /// The op does the work of several lines. Its own line reads only these variables, whose values
    /// are in these operands.
    Reads(Box<[(Reg, Operand)]>),
    /// The host makes this call, and no line of the script.
    CalledByHost,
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

/// A variable that a line reads, and that lowering has replaced by the one constant that it holds.
pub(crate) struct FoldedRead {
    pub function: FunctionId,
    pub variable: Reg,
    pub span: Span,
}

#[derive(Default)]
pub(crate) struct DebugInfo {
    /// The program is as it was written, and has trace points.
    pub is_faithful: bool,
    pub advisor: Option<Advisor>,
    pub folded_reads: Vec<FoldedRead>,
    /// For each op, the position of its line in the script once that is expanded. It is empty
    /// unless the program has [`Expansions`], and then main is its only function.
    pub positions: Vec<u32>,
    pub(super) notes: Vec<(OpIndex, Note)>,
    pub(super) trace_points: Vec<(OpIndex, TracePoint)>,
}

/// The macros and included files whose lines were put in the place of the lines that name them.
pub(crate) trait Expansions {
    /// Those that hold the line at this position of the expanded script, the innermost first.
    fn around(&self, position: u32, sources: &Sources) -> Vec<CallSite>;
}

impl Program {
    pub fn notes(&self) -> impl Iterator<Item = (Pc, &Note)> {
        self.with_pcs(&self.debug_info.notes)
    }

    pub fn trace_points(&self) -> impl Iterator<Item = (Pc, &TracePoint)> {
        self.with_pcs(&self.debug_info.trace_points)
    }

    fn with_pcs<'a, T>(&'a self, table: &'a [(OpIndex, T)]) -> impl Iterator<Item = (Pc, &'a T)> {
        table
            .iter()
            .map(|(op, entry)| (self.function(op.function).ops.start + op.index, entry))
    }
}
