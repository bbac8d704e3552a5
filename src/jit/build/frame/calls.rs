//! What calls and returns do to the frame state.

use quintet_runtime::{Tag, Tags};

use super::liveness::Frame;
use super::slot::Slot;
use super::{FrameState, Ownership};
use crate::analysis::Sharing;
use crate::ir::{FunctionId, Operand, Reg};
use crate::jit::build::ssa::{SsaWriter, Typed};
use crate::jit::host;
use crate::jit::mir::{Graph, IntOp, SlotId};
use crate::jit::register::Variable;

impl FrameState<'_> {
    /// What other functions do with the register.
    fn sharing(&self, id: SlotId) -> Sharing {
        match self.variable(id) {
            Some(Variable {
                function: FunctionId::MAIN,
                reg,
            }) => self.request.analysis.sharing(reg),
            _ => Sharing::Private,
        }
    }

    /// Before a call that is not inlined, it stores what the callee could read or free, and forgets
    /// what is dead afterwards.
    pub fn prepare_for_call(&mut self, ssa: &mut SsaWriter) {
        self.store_where(ssa, |this, id, value| {
            value.may_be_freed() || this.sharing(id) != Sharing::Private
        });
        for id in self.slots.keys() {
            if self.slots[id].unstored().is_some() && !self.is_live_afterwards(id) {
                self.slots[id] = Slot::Vacant;
            }
        }
    }

    /// Fills a register in the frame of such a call. The callee will release it.
    pub fn pass_to_callee(
        &mut self,
        ssa: &mut SsaWriter,
        id: SlotId,
        value: Typed,
        ownership: Ownership,
    ) {
        self.write(ssa, id, value, ownership);
        self.store(ssa, id);
        self.slots[id] = Slot::Vacant;
    }

    /// Notes that a host call has moved a stored register's value into the callee's frame.
    pub fn note_moved_by_host(&mut self, ssa: &mut SsaWriter, reg: Reg) {
        let id = self.slot(reg);
        self.slots[id] = Slot::Loaded {
            value: ssa.unit(Tag::Unset),
            is_stored: true,
        };
    }

    /// After such a call, it forgets the values of the registers that the callee may have changed.
    pub fn note_call_returned(&mut self) {
        for id in self.slots.keys() {
            let may_have_changed = match self.sharing(id) {
                Sharing::Private => false,
                // A subroutine that only reads a register may still move or release its value, if
                // that read is the last.
                Sharing::Read => self.may_own(id) && !self.is_live_afterwards(id),
                Sharing::Written => true,
            };
            if may_have_changed {
                self.slots[id] = Slot::InMemory {
                    tags: Tags::ANY,
                    likely: self.likely_tags(id),
                };
            }
        }
    }

    /// Releases the current activation's registers, and keeps `result` alive, which was read from
    /// `operand`. Gives whether the caller now owns that.
    pub fn release_frame(
        &mut self,
        ssa: &mut SsaWriter,
        operand: Operand,
        result: Typed,
    ) -> Ownership {
        let activation = self.activation();
        let size = self.request.program().frame_size(activation.function);
        let is_large = size > self.request.plan.budgets.frame_registers;
        let slots: Vec<SlotId> = if is_large {
            let is_in_frame = |id: &SlotId| matches!(self.locate(*id), Some((_, Frame::Current)));
            self.slots.keys().filter(is_in_frame).collect()
        } else {
            (0..size as u32)
                .map(|index| self.slot(Reg(index)))
                .collect()
        };

        let leaves_region = activation.caller.is_none();
        let could_be_freed_here = result.may_be_freed() && slots.iter().any(|&id| self.may_own(id));
        let needs_reference = result.may_be_heap() && (leaves_region || could_be_freed_here);
        if needs_reference {
            match self.slot_of(operand) {
                Some(id) if self.may_own(id) && slots.contains(&id) => self.disown(ssa, id),
                _ => ssa.retain(result),
            }
        }

        self.vacate_all(ssa, slots);
        if is_large {
            // What is left are the registers that the region has never touched. A value can only be
            // borrowed from one that it has, so no borrowed value is in danger.
            let frame = ssa.int_op_imm(IntOp::Add, Graph::FRAME, activation.frame.0.into());
            let size = ssa.int(size as i64);
            ssa.host_call_without_context(&host::RELEASE_FRAME, &[frame, size]);
        }
        if needs_reference {
            Ownership::Owned
        } else {
            Ownership::Borrowed
        }
    }
}
