//! Copy-on-write, done before a loop in place of the loop's first write to a shared list or object.
//!
//! While a copy is possible inside the loop, nothing about that collection can be hoisted. No script
//! can tell when a copy is made, and the write keeps its own guards.

use quintet_runtime::rules::Relation;
use quintet_runtime::{Tag, layout};
use rustc_hash::FxHashSet;

use super::Lowerer;
use crate::ir::{Op, Operand, Pc, Reg, Use};
use crate::jit::build::ssa::HEAP;
use crate::jit::host;
use crate::jit::mir::{Location, SlotId, Value, Weights};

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
        let id = self.frame.slot(base);
        let [pc, max_items] = [pc.into(), max_items].map(|int| self.ssa.int(int));
        if steps.is_empty() {
            // Most often an outer loop, or an earlier round of one, has made the copy already.
            let is_shared = self.is_shared_collection(id);
            let unshared = self.fork(is_shared, Weights::UNKNOWN);
            let register = self.frame.address_in_memory(&mut self.ssa, id);
            self.ssa
                .host_call(&host::UNSHARE_REGISTER, &[pc, register, max_items]);
            self.rejoin(unshared);
        } else {
            let steps = self.ssa.int(steps.len() as i64);
            let args = [pc, self.frame_address(), steps, max_items];
            self.ssa.host_call(&host::UNSHARE, &args);
        }
        self.frame.note_changed_by_host(id);
        self.ssa.invalidate_ref_counts(HEAP);
    }

    /// The flag for whether the register holds a list or an object that has another owner.
    fn is_shared_collection(&mut self, id: SlotId) -> Value {
        static SINGLE_OWNER: usize = 1;
        let value = self.frame.load(&mut self.ssa, id);
        let is_collection = self.ssa.has_tag(value, Tag::List | Tag::Object);
        let payload = self.ssa.payload_word(value);
        let stand_in = self.ssa.address(&SINGLE_OWNER);
        let header = self.ssa.select(is_collection, payload, stand_in);
        let ref_count = self.ssa.load(header, layout::COUNT, Location::Volatile);
        self.ssa.compare_imm(Relation::Ne, ref_count, 1)
    }
}
