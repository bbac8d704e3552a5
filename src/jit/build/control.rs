//! Jumps, branches and switches.

use quintet_runtime::Tag;

use super::{Builder, Path};
use crate::ir::{Label, Operand};
use crate::jit::ExitReason;
use crate::jit::mir::{EVEN_ODDS, Kind, Terminator, Value, Weights};
use crate::jit::plan::Point;

impl Builder<'_> {
    /// Ends the path at a point, inside the region or not.
    pub(super) fn go_to(&mut self, point: Point) {
        let from = std::mem::replace(&mut self.at, point);
        match self.request.plan.index_of(point) {
            Some(node) if node > self.node => {
                let path = self.suspend();
                self.incoming[node].push(path);
            }
            node => node
                .and_then(|node| self.close_loop(node))
                .unwrap_or_else(|| self.exit(ExitReason::Leave)),
        }
        self.at = from;
    }

    pub(super) fn jump(&mut self, to: Label) -> Option<()> {
        self.go_to(self.at.at(to.0));
        Some(())
    }

    /// The interpreter must take such a way itself, so that its feedback has it.
    fn is_unseen(&self, point: Point) -> bool {
        self.request.plan.index_of(point).is_none() && !self.request.plan.is_border(point)
    }

    fn go_or_exit(&mut self, point: Point) {
        if self.is_unseen(point) {
            self.exit(ExitReason::Unseen)
        } else {
            self.go_to(point)
        }
    }

    /// Goes to `to` if the flag `holds` is `when`, else to the next op.
    pub(super) fn branch(&mut self, holds: Value, when: bool, to: Label) {
        let mut ways = [
            (self.at.at(to.0), true),
            (self.at.at(self.at.pc + 1), false),
        ];
        if !when {
            ways.reverse();
        }
        let [if_true, if_false] = ways.map(|(point, _)| point);
        match (
            self.as_int(holds),
            self.is_unseen(if_true),
            self.is_unseen(if_false),
        ) {
            (Some(known), ..) => self.go_or_exit(if known != 0 { if_true } else { if_false }),
            (_, true, true) => self.exit(ExitReason::Unseen),
            (_, false, true) => {
                self.guard(holds, ExitReason::Unseen);
                self.go_to(if_true);
            }
            (_, true, false) => {
                let fails = self.not(holds);
                self.guard(fails, ExitReason::Unseen);
                self.go_to(if_false);
            }
            (_, false, false) => {
                let weights =
                    Weights(ways.map(|(_, is_taken)| self.feedback().branch_count(is_taken)));
                if weights.0 != [0, 0] && !(0..2).any(|way| weights.is_below_one_in(EVEN_ODDS, way))
                {
                    let block = self.present_block();
                    self.graph()[block].end_snapshot = Some(self.snapshot());
                }
                let other = self.fork(holds, weights);
                self.go_to(if_true);
                self.resume(other);
                self.go_to(if_false);
            }
        }
    }

    /// As [`Self::branch`], for an op that must not run again. So an exit resumes where the branch
    /// leads.
    pub(super) fn branch_after_effect(&mut self, holds: Value, when: bool, to: Label) {
        let is_taken = if when { holds } else { self.not(holds) };
        let weights = Weights([true, false].map(|way| self.feedback().branch_count(way)));
        let not_taken = self.fork(is_taken, weights);
        let taken = self.suspend();
        let from = self.at;
        for (path, pc) in [(taken, to.0), (not_taken, from.pc + 1)] {
            self.resume(path);
            self.at = from.at(pc);
            self.go_or_exit(self.at);
        }
        self.at = from;
    }

    pub(super) fn switch(&mut self, index: Operand, arms: &[Label]) -> Option<()> {
        let value = match self.slot_of(index) {
            Some(id) => self.hold(id),
            None => self.read(index, Tag::Int.into())?,
        };
        let is_int = self.has_tag(value, Tag::Int.into());
        let [_, word] = self.words(value);
        let no_arm = self.int(-1);
        let index = self.emit(Kind::Select { is_float: false }, &[is_int, word, no_arm]);
        let points = arms
            .iter()
            .map(|arm| arm.0)
            .chain([self.at.pc + 1])
            .map(|pc| self.at.at(pc));
        // All that are unseen share one exit.
        let ways: Vec<Option<Point>> = points
            .map(|point| Some(point).filter(|&it| !self.is_unseen(it)))
            .collect();
        let mut blocks = std::collections::BTreeMap::new();
        let targets = ways
            .iter()
            .map(|&way| *blocks.entry(way).or_insert_with(|| self.new_block()))
            .collect();
        self.end(Terminator::Switch { index, targets });
        let state = self.state.clone();
        for (way, block) in blocks {
            self.resume(Path {
                block,
                state: state.clone(),
            });
            match way {
                Some(point) => self.go_to(point),
                None => self.exit(ExitReason::Unseen),
            }
        }
        Some(())
    }
}
