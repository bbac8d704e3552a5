//! How a dialect fills in a program's [`DebugInfo`](crate::ir::DebugInfo).

use super::Builder;
use crate::ir::debug_info::{FoldedRead, OpIndex};
use crate::ir::{Advisor, Note, Operand, Reg, TracePoint};
use crate::source::Span;

impl Builder {
    /// A faithful builder leaves jumps as they are given, and emits trace points. Its dialect must
    /// then fold nothing, and keep each line's ops to that line.
    pub fn faithful(mut self, is_faithful: bool) -> Self {
        self.debug_info.is_faithful = is_faithful;
        self
    }

    pub fn advisor(mut self, advisor: Advisor) -> Self {
        self.debug_info.advisor = Some(advisor);
        self
    }

    pub fn is_faithful(&self) -> bool {
        self.debug_info.is_faithful
    }

    /// The position in the expanded script of the ops that follow. A dialect that calls this does
    /// so before its first op.
    pub fn at_position(&mut self, position: u32) {
        self.position = Some(position);
    }

    /// Adds a fact about the next op.
    pub fn note(&mut self, note: Note) {
        let op = self.next_op();
        self.debug_info.notes.push((op, note));
    }

    /// Says that the source reads a variable at `span`, where the ops have its constant value. The
    /// variable's only assignment must be a `Copy` of that constant.
    pub fn note_folded_read(&mut self, variable: Reg, span: Span) {
        let function = self.current;
        self.debug_info.folded_reads.push(FoldedRead {
            function,
            variable,
            span,
        });
    }

    /// The line of the current span begins here. If it `assigns`, a call of
    /// [`Self::trace_assignment`] or [`Self::trace_stored_item`] is to follow.
    pub fn trace_line(&mut self, assigns: bool) {
        if self.is_faithful() {
            self.trace_point(if assigns {
                TracePoint::AssigningLine
            } else {
                TracePoint::Line
            });
        }
    }

    /// The line has assigned a variable that has a register in this frame.
    pub fn trace_assignment(&mut self, variable: Reg) {
        if self.is_faithful()
            && let Some(name) = self.frame().registers[variable.0 as usize].clone()
        {
            self.trace_named_assignment(&name, variable.into());
        }
    }

    /// The line has assigned `value` to a variable, wherever that lives.
    pub fn trace_named_assignment(&mut self, name: &str, value: Operand) {
        if self.is_faithful() {
            self.trace_point(TracePoint::Assigned {
                name: name.into(),
                value,
            });
        }
    }

    /// The last op was the line's `Set` or `Push`.
    pub fn trace_stored_item(&mut self) {
        if self.is_faithful() {
            self.trace_point(TracePoint::StoredItem);
        }
    }

    /// A trace point is a jump to the next op, so the tiers need not know of it.
    fn trace_point(&mut self, point: TracePoint) {
        let op = self.next_op();
        self.debug_info.trace_points.push((op, point));
        let next = self.label();
        self.jump(next);
        self.bind(next);
    }

    fn next_op(&mut self) -> OpIndex {
        OpIndex {
            function: self.current,
            index: self.body().ops.len() as u32,
        }
    }
}
