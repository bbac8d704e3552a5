//! Jumps, branches and switches.
//!
//! A way that was never taken is not compiled. Its exit resumes before the branch, so that the
//! interpreter takes that way itself and notes it in the feedback.

use std::collections::BTreeMap;

use quintet_runtime::Tag;

use super::{Lowered, Lowerer};
use crate::ir::{Label, Operand};
use crate::jit::ExitReason;
use crate::jit::mir::{Terminator, Value, Weights};
use crate::jit::plan::Point;

impl Lowerer<'_> {
    /// Ends the current path with a jump to a point, inside the region or outside it.
    pub(super) fn go_to(&mut self, point: Point) {
        match self.plan.node_starting_at(point) {
            Some(node) if node > self.node => {
                let path = self.suspend();
                self.incoming[node].push(path);
            }
            Some(node) => self.standing_at(point, |this| this.close_loop(node)),
            None => self.standing_at(point, |this| this.exit(ExitReason::Leave)),
        }
    }

    fn go_to_if_seen(&mut self, point: Point) {
        if self.plan.is_unseen(point) {
            self.exit(ExitReason::Unseen);
        } else {
            self.go_to(point);
        }
    }

    /// Goes to `to` if the flag `holds` is `when`, and else to the next op.
    pub(super) fn branch(&mut self, holds: Value, when: bool, to: Label) {
        let target = self.at().at(to.0);
        let next = self.at().next();
        let [if_true, if_false] = if when { [target, next] } else { [next, target] };
        if let Some(known) = self.ssa.as_int(holds) {
            return self.go_to_if_seen(if known != 0 { if_true } else { if_false });
        }
        match (self.plan.is_unseen(if_true), self.plan.is_unseen(if_false)) {
            (true, true) => self.exit(ExitReason::Unseen),
            (false, true) => {
                self.guard(holds, ExitReason::Unseen);
                self.go_to(if_true);
            }
            (true, false) => {
                let fails = self.ssa.not(holds);
                self.guard(fails, ExitReason::Unseen);
                self.go_to(if_false);
            }
            (false, false) => {
                let weights =
                    Weights([when, !when].map(|is_taken| self.feedback().branch_count(is_taken)));
                // If-conversion replaces such a branch by selects, and moves its arms' guards here.
                if weights != Weights::UNKNOWN && !weights.is_predictable() {
                    self.take_end_snapshot();
                }
                let otherwise = self.fork(holds, weights);
                self.go_to(if_true);
                self.resume(otherwise);
                self.go_to(if_false);
            }
        }
    }

    /// As [`Self::branch`], for an op that has had an effect and must not run again. So even the
    /// exit for an unseen way resumes after the branch.
    pub(super) fn branch_after_effect(&mut self, holds: Value, when: bool, to: Label) {
        let is_taken = if when { holds } else { self.ssa.not(holds) };
        let weights = Weights([true, false].map(|is_taken| self.feedback().branch_count(is_taken)));
        let not_taken = self.fork(is_taken, weights);
        let taken = self.suspend();
        for (path, point) in [(taken, self.at().at(to.0)), (not_taken, self.at().next())] {
            self.resume(path);
            self.standing_at(point, |this| this.go_to_if_seen(point));
        }
    }

    pub(super) fn switch(&mut self, index: Operand, arms: &[Label]) -> Lowered {
        let value = match self.frame.slot_of(index) {
            Some(id) => self.frame.load(&mut self.ssa, id),
            None => self.read(index, Tag::Int)?,
        };
        let is_int = self.ssa.has_tag(value, Tag::Int);
        let word = self.ssa.payload_word(value);
        let no_arm = self.ssa.int(-1);
        let index = self.ssa.select(is_int, word, no_arm);

        // Arms that lead to one point share a block. All that are unseen share the one for `None`.
        let mut blocks = BTreeMap::new();
        let mut targets = Vec::new();
        for pc in arms.iter().map(|arm| arm.0).chain([self.pc() + 1]) {
            let point = Some(self.at().at(pc)).filter(|&point| !self.plan.is_unseen(point));
            targets.push(*blocks.entry(point).or_insert_with(|| self.ssa.new_block()));
        }
        self.ssa.terminate(Terminator::Switch { index, targets });
        let paths: Vec<_> = blocks
            .into_iter()
            .map(|(point, block)| (point, self.path_at(block)))
            .collect();
        for (point, path) in paths {
            self.resume(path);
            match point {
                Some(point) => self.go_to(point),
                None => self.exit(ExitReason::Unseen),
            }
        }
        Ok(())
    }
}
