//! Guards. One that fails leads to one of two places:
//! - an *exit*, which hands the script back to the interpreter. It costs the fast path least;
//! - the op's *slow path*, after which compiled code goes on. That is for a guard which is expected
//!   to fail now and then, most often because an earlier version of the region exited there.
//!
//! The methods that emit a guard give a value which stands for it. An instruction that is safe only
//! after the guard must depend on that value.

use quintet_runtime::rules::Relation;

use super::Lowerer;
use super::path::Path;
use crate::jit::exit::Resume;
use crate::jit::mir::{
    Block, Exit, FloatOp, IntOp, Interval, Kind, Snapshot, SnapshotId, Terminator, Value, Weights,
};
use crate::jit::register::Address;
use crate::jit::{ExitReason, Speculation};

/// The failed guards of one op between which there is no effect. They share one copy of the op's
/// slow path.
pub(super) struct SlowPath {
    entries: Vec<Block>,
    /// The state at the first guard. It is valid for the later ones, since no effect lies between.
    path: Path,
}

impl Lowerer<'_> {
    /// A snapshot that resumes at the current op.
    fn new_snapshot(&mut self, registers: Vec<(Address, [Value; 2])>) -> SnapshotId {
        let activation = self.frame.activation();
        let resume = Resume {
            pc: self.pc(),
            frame: activation.frame,
            calls: activation.calls.clone(),
        };
        self.ssa
            .graph
            .snapshots
            .push(Snapshot { resume, registers })
    }

    /// A snapshot that resumes at the current op, or at an earlier one with no effect in between.
    fn snapshot(&mut self) -> SnapshotId {
        if let Some(shared) = self.ssa.shared_snapshot() {
            return shared;
        }
        let snapshot = self.new_snapshot(self.frame.unstored_registers());
        self.ssa.share_snapshot(snapshot);
        snapshot
    }

    /// Lets the passes move guards to the end of the current block.
    pub(super) fn take_end_snapshot(&mut self) {
        let snapshot = self.snapshot();
        let block = self.ssa.block();
        self.ssa.graph[block].end_snapshot = Some(snapshot);
    }

    /// Emits an instruction that can exit. It never leads to the slow path.
    pub(super) fn emit_with_exit(
        &mut self,
        kind: Kind,
        args: &[Value],
        reason: ExitReason,
    ) -> Value {
        self.emit_with_snapshot(kind, args, reason, Self::snapshot)
    }

    fn emit_with_snapshot(
        &mut self,
        kind: Kind,
        args: &[Value],
        reason: ExitReason,
        take_snapshot: fn(&mut Self) -> SnapshotId,
    ) -> Value {
        let value = self.ssa.emit(kind, args);
        // A guard that cannot fail is simplified to one of its arguments.
        if args.contains(&value) {
            return value;
        }
        let snapshot = take_snapshot(self);
        let may_move = self.request.exit_profile.may_move(self.pc(), reason);
        self.ssa.graph[value].exit = Some(Exit {
            snapshot,
            reason,
            may_move,
            was_moved: false,
        });
        value
    }

    /// Ends the current path.
    pub(super) fn exit(&mut self, reason: ExitReason) {
        if reason == ExitReason::Leave {
            // Another region may start at exactly this op, so the exit must not resume earlier.
            self.ssa.stop_sharing_snapshot();
        }
        self.emit_with_exit(Kind::Exit, &[], reason);
        self.ssa.terminate(Terminator::Unreachable);
    }

    /// For the result of a host call that can end the program. The exit writes only what the
    /// fault's report may show.
    pub(super) fn exit_if_ended(&mut self, goes_on: Value) {
        self.emit_with_snapshot(Kind::Guard, &[goes_on], ExitReason::Ended, |this| {
            this.new_snapshot(this.frame.unstored_variables_for_report())
        });
    }

    /// Likewise for a host call that prints, whose fault shows no variable.
    pub(super) fn exit_if_output_failed(&mut self, goes_on: Value) {
        self.emit_with_snapshot(Kind::Guard, &[goes_on], ExitReason::Ended, |this| {
            this.new_snapshot(Vec::new())
        });
    }

    pub(super) fn poll(&mut self) {
        self.emit_with_exit(Kind::Poll, &[], ExitReason::Stop);
    }

    /// Whether the op's fast path may make the guess whose failure exits with this reason.
    pub(super) fn may_guess(&self, guess: ExitReason) -> bool {
        // A generic region is never compiled again, so it makes no guess that is often wrong.
        let often_fails = matches!(
            guess,
            ExitReason::Small | ExitReason::Unchanging | ExitReason::OneKind
        );
        let is_too_risky = often_fails && self.plan.speculation == Speculation::Generic;
        !is_too_risky && self.request.exit_profile.may_guess(self.pc(), guess)
    }

    /// Whether a guard of this op has failed in a way that its feedback does not explain.
    pub(super) fn needs_slow_path(&self) -> bool {
        self.request.exit_profile.needs_slow_path(self.pc())
    }

    fn leads_to_slow_path(&self, reason: ExitReason) -> bool {
        match reason {
            ExitReason::Room => true,
            // These guards stand between ops, or after an effect, where no slow path can redo the op.
            ExitReason::Unseen | ExitReason::Merge { .. } | ExitReason::Declined => false,
            _ if !reason.is_curable() => false,
            _ if self.plan.speculation == Speculation::Generic => true,
            // A guess that has failed needs no slow path, since the next version does not make it.
            _ => !reason.is_guess() && self.needs_slow_path(),
        }
    }

    /// Goes on only if `condition` is not 0.
    pub(super) fn guard(&mut self, condition: Value, reason: ExitReason) -> Value {
        if self.leads_to_slow_path(reason) {
            self.slow_path_unless(condition)
        } else {
            self.emit_with_exit(Kind::Guard, &[condition], reason)
        }
    }

    /// As [`Self::guard`], for a condition on `tag`. An exit records the tag that it found.
    pub(super) fn guard_on_tag(
        &mut self,
        condition: Value,
        tag: Value,
        reason: ExitReason,
    ) -> Value {
        if self.leads_to_slow_path(reason) {
            self.slow_path_unless(condition)
        } else {
            self.emit_with_exit(Kind::Guard, &[condition, tag], reason)
        }
    }

    /// `value`, guarded to lie in the interval.
    pub(super) fn guard_range(
        &mut self,
        value: Value,
        interval: Interval,
        reason: ExitReason,
    ) -> Value {
        if !self.leads_to_slow_path(reason) {
            return self.emit_with_exit(Kind::GuardRange(interval), &[value], reason);
        }
        let Interval { low, high } = interval;
        let is_inside = if interval == Interval::ALL {
            return value;
        } else if low == high {
            self.ssa.compare_imm(Relation::Eq, value, low)
        } else if high == i64::MAX {
            self.ssa.compare_imm(Relation::Ge, value, low)
        } else {
            let above_low = self.ssa.int_op_imm(IntOp::Sub, value, low);
            let width = self.ssa.int(high.wrapping_sub(low).wrapping_add(1));
            self.ssa.below(above_low, width)
        };
        let anchor = self.slow_path_unless(is_inside);
        self.ssa.refine(value, interval, Some(anchor))
    }

    /// `value`, guarded to be `expected`.
    pub(super) fn guard_equal(&mut self, value: Value, expected: i64, reason: ExitReason) -> Value {
        self.guard_range(value, Interval::exactly(expected), reason)
    }

    /// A sum, difference or product, guarded not to overflow. The guard may also reject large
    /// operands whose result would fit.
    pub(super) fn checked(&mut self, op: IntOp, a: Value, b: Value, reason: ExitReason) -> Value {
        if !self.leads_to_slow_path(reason) {
            return self.emit_with_exit(Kind::Checked(op), &[a, b], reason);
        }
        // The graph has no branch on overflow, so operands that could overflow take the slow path.
        let safe = Interval::around_zero(if op == IntOp::Mul {
            i64::MAX.isqrt()
        } else {
            i64::MAX / 2
        });
        let a = self.guard_range(a, safe, reason);
        let b = self.guard_range(b, safe, reason);
        self.ssa.int_op(op, a, b)
    }

    pub(super) fn guard_finite(&mut self, float: Value) {
        if self.leads_to_slow_path(ExitReason::Operands) {
            let magnitude = self.ssa.float_op(FloatOp::Abs, &[float]);
            let greatest = self.ssa.float(f64::MAX);
            let is_finite = self.ssa.compare(Relation::Le, magnitude, greatest);
            self.slow_path_unless(is_finite);
        } else {
            self.emit_with_exit(Kind::GuardFinite, &[float], ExitReason::Operands);
        }
    }

    fn slow_path_unless(&mut self, condition: Value) -> Value {
        let always_holds = self.ssa.as_int(condition).is_some_and(|known| known != 0);
        if always_holds {
            return condition;
        }
        let failed = self.ssa.split(condition, Weights::LIKELY);
        self.ssa.graph[failed].is_cold = true;
        if let Some(shared) = self.ssa.shared_slow_path() {
            self.slow_paths[shared].entries.push(failed);
        } else {
            let slow_path = SlowPath {
                entries: vec![failed],
                path: self.path_at(failed),
            };
            let id = self.slow_paths.push(slow_path);
            self.ssa.share_slow_path(id);
        }
        self.ssa.anchor()
    }

    /// Joins the failed guards in one cold block, and makes that the current path.
    pub(super) fn enter_slow_path(&mut self, slow_path: SlowPath) {
        let SlowPath { entries, mut path } = slow_path;
        let block = self.ssa.graph.add_block(true);
        for entry in entries {
            self.ssa.graph[entry].terminator = Terminator::Jump {
                to: block,
                args: Vec::new(),
            };
        }
        path.cursor.block = block;
        self.resume(path);
    }
}
