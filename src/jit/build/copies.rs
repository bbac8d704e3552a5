//! Makes before a loop the copy that its first write to a shared list or object would make.
//!
//! With a copy possible inside the loop, nothing about that collection could be hoisted. No script
//! can tell when a copy is made, and the write keeps its own guards.

use quintet_runtime::Tag;
use rustc_hash::FxHashSet;

use super::Builder;
use super::registers::Slot;
use super::typed::HEAP;
use crate::ir::{Op, Operand, Pc, Reg, Use};
use crate::jit::host;

/// For a write that may never run, nothing with more items is copied.
const MAX_UNSURE_ITEMS: i64 = 4096;

impl Builder<'_> {
    /// At the header of a loop, before it is opened.
    pub(super) fn copy_ahead(&mut self) {
        let flow = self.request.analysis.flow();
        let exit_profile = self.request.exit_profile;
        let program = self.program;
        let header = flow.block_at(self.at.pc);
        let may_have_writes = exit_profile.has_early_copies() && flow.is_header(header);
        let Some(body) = may_have_writes
            .then(|| flow.loop_body(header, self.budgets().ops))
            .flatten()
        else {
            return;
        };
        let mut ops: Vec<Pc> = body.iter().flat_map(|&block| flow.ops(block)).collect();
        ops.sort_unstable();
        let mut assigned = FxHashSet::default();
        for &pc in &ops {
            program.op(pc).uses(|used| {
                assigned.extend(if let Use::Write(reg) = used {
                    Some(reg)
                } else {
                    None
                })
            });
        }
        for pc in ops.into_iter().filter(|&pc| exit_profile.copies_early(pc)) {
            if let Op::Set { base, ref path, .. } = *program.op(pc)
                && !assigned.contains(&base)
            {
                let is_fixed = |step: &&Operand| {
                    step.reg()
                        .is_none_or(|reg| reg != base && !assigned.contains(&reg))
                };
                let steps = path[..path.len() - 1].iter().take_while(is_fixed).count();
                let max_items = if flow.block_at(pc) == header {
                    i64::MAX
                } else {
                    MAX_UNSURE_ITEMS
                };
                self.unshare(pc, base, &path[..steps], max_items);
            }
        }
    }

    fn unshare(&mut self, pc: Pc, base: Reg, steps: &[Operand], max_items: i64) {
        self.secure(HEAP);
        for &operand in steps.iter().chain([&base.into()]) {
            self.flush_operand(operand);
        }
        let frame = self.frame_at(self.activation().frame);
        let args = [
            self.int(pc.into()),
            frame,
            self.int(steps.len() as i64),
            self.int(max_items),
        ];
        self.host(&host::UNSHARE, &args);
        let id = self.slot(base);
        let slot = self.state.slots[id];
        if slot != Slot::Vacant {
            self.state.slots[id] = Slot::InMemory {
                tags: slot.tags(),
                likely: slot.likely(),
            };
        }
        self.forget_contents(id, Tag::List | Tag::Object);
        self.forget_owners(HEAP);
    }
}
