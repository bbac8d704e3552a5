//! Copy-on-write, done before a loop in place of the loop's first write to a shared list or object.
//!
//! While a copy is possible inside the loop, nothing about that collection can be hoisted. No script
//! can tell when a copy is made, and the write keeps its own guards.

use rustc_hash::FxHashSet;

use super::Lowerer;
use crate::ir::{Op, Operand, Pc, Reg, Use};
use crate::jit::build::ssa::HEAP;
use crate::jit::host;

/// For a write that may never run, no collection with more items is copied.
const MAX_UNSURE_ITEMS: i64 = 4096;

impl Lowerer<'_> {
    /// For the header of a loop, before that is opened.
    pub(super) fn copy_before_loop(&mut self) {
        let flow = self.request.analysis.flow();
        let exit_profile = self.request.exit_profile;
        let header = flow.block_at(self.pc());
        if !exit_profile.has_early_copies() || !flow.is_header(header) {
            return;
        }
        let Some(body) = flow.loop_body(header, self.plan.budgets.ops) else {
            return;
        };
        let mut ops: Vec<Pc> = body.iter().flat_map(|&block| flow.ops(block)).collect();
        ops.sort_unstable();
        let assigned = self.assigned_registers(&ops);

        for pc in ops.into_iter().filter(|&pc| exit_profile.copies_early(pc)) {
            if let Op::Set { base, ref path, .. } = *self.program.op(pc)
                && !assigned.contains(&base)
            {
                // The copies follow the access path for as long as its indexes stay the same.
                let is_invariant = |step: &&Operand| {
                    step.reg()
                        .is_none_or(|reg| reg != base && !assigned.contains(&reg))
                };
                let steps = path[..path.len() - 1]
                    .iter()
                    .take_while(is_invariant)
                    .count();
                let is_sure_to_run = flow.block_at(pc) == header;
                let max_items = if is_sure_to_run {
                    i64::MAX
                } else {
                    MAX_UNSURE_ITEMS
                };
                self.unshare(pc, base, &path[..steps], max_items);
            }
        }
    }

    fn assigned_registers(&self, ops: &[Pc]) -> FxHashSet<Reg> {
        let mut assigned = FxHashSet::default();
        for &pc in ops {
            self.program.op(pc).uses(|used| {
                if let Use::Write(reg) = used {
                    assigned.insert(reg);
                }
            });
        }
        assigned
    }

    fn unshare(&mut self, pc: Pc, base: Reg, steps: &[Operand], max_items: i64) {
        self.frame.store_borrowed(&mut self.ssa, HEAP);
        for &operand in steps.iter().chain([&base.into()]) {
            self.frame.store_operand(&mut self.ssa, operand);
        }
        let frame = self.frame_address();
        let args = [
            self.ssa.int(pc.into()),
            frame,
            self.ssa.int(steps.len() as i64),
            self.ssa.int(max_items),
        ];
        self.ssa.host_call(&host::UNSHARE, &args);
        let id = self.frame.slot(base);
        self.frame.note_changed_by_host(id);

        self.ssa.invalidate_ref_counts(HEAP);
    }
}
