//! Paths of control. One is current at a time, and the others wait until they are resumed or merged.

use quintet_runtime::rules::Relation;

use super::{Lowered, Lowerer, NoFastPath};
use crate::jit::ExitReason;
use crate::jit::build::frame::Slots;
use crate::jit::build::ssa::Cursor;
use crate::jit::mir::{Block, Value, Weights};

/// A block that has no terminator yet, with the state of the registers at its end.
#[derive(Clone)]
pub(super) struct Path {
    pub cursor: Cursor,
    pub slots: Slots,
}

impl Lowerer<'_> {
    pub(super) fn suspend(&mut self) -> Path {
        Path {
            cursor: self.ssa.suspend(),
            slots: self.frame.suspend(),
        }
    }

    pub(super) fn resume(&mut self, path: Path) {
        self.ssa.resume(path.cursor);
        self.frame.resume(path.slots);
    }

    /// A path that starts in a block to which the current one branches.
    pub(super) fn path_at(&self, block: Block) -> Path {
        Path {
            cursor: self.ssa.cursor_at(block),
            slots: self.frame.copy_slots(),
        }
    }

    /// The current path goes on where `condition` is not 0. The result is the other path.
    pub(super) fn fork(&mut self, condition: Value, weights: Weights) -> Path {
        let otherwise = self.ssa.split(condition, weights);
        self.path_at(otherwise)
    }

    /// Merges a path that has split off during the current op back into the current one.
    pub(super) fn rejoin(&mut self, other: Path) {
        let current = self.suspend();
        self.merge(vec![other, current]);
    }

    /// The op is done on the current path, which goes on to the next op unless it has ended.
    pub(super) fn finish_path(&mut self) {
        if self.ssa.is_open() {
            let path = self.suspend();
            self.finished.push(path);
        }
    }

    /// A polymorphic inline cache: it compares `subject` with the key of each case, and guards that
    /// one matches. `finish` does the rest of the op for a case. It also gets the guard, or the
    /// anchor, that proves the case.
    pub(super) fn for_each_case<T: Copy>(
        &mut self,
        subject: Value,
        cases: &[(i64, T)],
        reason: ExitReason,
        mut finish: impl FnMut(&mut Self, T, Value),
    ) -> Lowered {
        let (&(last_key, last_case), others) = cases.split_last().ok_or(NoFastPath)?;
        for &(key, case) in others {
            let matches = self.ssa.compare_imm(Relation::Eq, subject, key);
            let otherwise = self.fork(matches, Weights::UNKNOWN);
            let anchor = self.ssa.anchor();
            finish(self, case, anchor);
            self.finish_path();
            self.resume(otherwise);
        }
        let guard = self.guard_equal(subject, last_key, reason);
        finish(self, last_case, guard);
        Ok(())
    }
}
