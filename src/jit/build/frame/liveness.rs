//! Which of the program's registers a slot stands for, and whether that is live.
//!
//! The frames of inlined calls lie one above the other, as real ones would. So one slot is a
//! different register in different activations.

use super::FrameState;
use crate::ir::{FunctionId, Op, Operand, Reg, Use};
use crate::jit::mir::SlotId;
use crate::jit::plan::Point;
use crate::jit::register::{Address, Variable};

/// Whose frame a slot is in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Frame {
    /// The current activation's.
    Current,
    /// The frame of an activation that is waiting in this call.
    Caller(Point),
    /// Main's, which is outside the region.
    Globals,
}

impl FrameState<'_> {
    /// `None` for a field, and for a slot above the current frame.
    pub(super) fn locate(&self, id: SlotId) -> Option<(Variable, Frame)> {
        let offset = match self.address(id) {
            Address::Frame(offset) => offset,
            Address::Field(_) => return None,
            Address::Global(offset) => {
                let variable = Variable {
                    function: FunctionId::MAIN,
                    reg: Reg(offset.index() as u32),
                };
                return Some((variable, Frame::Globals));
            }
        };
        let mut activation = self.activation();
        let mut frame = Frame::Current;
        while activation.frame.0 > offset.0 {
            let call = activation.caller?;
            activation = &self.request.plan.activations[call.activation];
            frame = Frame::Caller(call);
        }
        let program = self.request.program();
        let index = offset.index() - activation.frame.index();
        let variable = Variable {
            function: program.frame_owner(activation.function),
            reg: Reg(index as u32),
        };
        (index < program.frame_size(activation.function)).then_some((variable, frame))
    }

    pub fn variable(&self, id: SlotId) -> Option<Variable> {
        self.locate(id).map(|(variable, _)| variable)
    }

    /// Whether what the slot holds before the current op may still be read.
    pub(super) fn is_live(&self, id: SlotId) -> bool {
        self.is_live_before(id, self.at)
    }

    /// For an op that falls through.
    pub(super) fn is_live_afterwards(&self, id: SlotId) -> bool {
        self.is_live_before(id, self.at.next())
    }

    /// Whether nothing reads the operand's value after the current op, which may overwrite it.
    pub(super) fn is_last_read(&self, operand: Operand, id: SlotId) -> bool {
        let mut is_overwritten = false;
        self.request.program().op(self.at.pc).uses(|used| {
            is_overwritten |= matches!(used, Use::Write(dst) if operand.reg() == Some(dst));
        });
        is_overwritten || !self.is_live_afterwards(id)
    }

    /// Whether a fault in the current op's host call could show the slot as a live variable. The
    /// op's own operands are left out, since the host has them. So each of these values outlives
    /// the call anyway, and the path that does not fail pays nothing for it.
    pub(super) fn is_restored_for_report(&self, id: SlotId) -> bool {
        let Some((Variable { function, reg }, frame)) = self.locate(id) else {
            return self.is_field(id);
        };
        let program = self.request.program();
        let is_named = program.register_name(function, reg).is_some();
        let is_in_view = frame == Frame::Current || function == FunctionId::MAIN;
        let is_lent = frame == Frame::Current
            && matches!(program.op(self.at.pc), Op::Service { arguments, .. }
                if arguments.iter().any(|argument| argument.reg() == Some(reg)));
        is_named && is_in_view && !is_lent && self.is_live(id) && self.is_live_afterwards(id)
    }

    /// `point` is in the current activation.
    fn is_live_before(&self, id: SlotId, point: Point) -> bool {
        let Some((Variable { function, reg }, frame)) = self.locate(id) else {
            return self.is_field(id);
        };
        let is_live_at = |point: Point| self.request.analysis.is_live(function, reg, point.pc);
        match frame {
            Frame::Current => is_live_at(point),
            // That leaves out the call's result, and the arguments that only the call reads.
            Frame::Caller(call) => is_live_at(call) && is_live_at(call.next()),
            Frame::Globals => true,
        }
    }
}
