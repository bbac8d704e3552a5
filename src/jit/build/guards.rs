//! Guards. One that fails exits, unless its op is *diverted*: then it takes a detour through the
//! op's slow path, and comes back.

use quintet_runtime::rules::Relation;

use super::{Builder, Path, State};
use crate::jit::exit::Resume;
use crate::jit::mir::{
    Block, Exit, IntOp, Interval, Kind, Snapshot, SnapshotId, Terminator, Value, Weights,
};
use crate::jit::{ExitReason, Speculation};

/// Guards share a snapshot for so many ops, which saves exits but keeps old values alive.
const SNAPSHOT_OPS: u32 = 12;

/// The blocks that failed guards lead to, with a state that holds in all of them.
pub(super) struct Detour {
    blocks: Vec<Block>,
    state: State,
}

impl Builder<'_> {
    /// One that resumes at the present op, and restores nothing.
    fn bare_snapshot(&mut self) -> SnapshotId {
        let activation = self.activation();
        let resume = Resume {
            pc: self.at.pc,
            frame: activation.frame,
            calls: activation.calls.clone(),
        };
        self.graph().snapshots.push(Snapshot {
            resume,
            registers: Vec::new(),
        });
        SnapshotId(self.graph().snapshots.len() as u32 - 1)
    }

    /// One that resumes at the present op, or a little before it.
    pub(super) fn snapshot(&mut self) -> SnapshotId {
        if let Some((id, _)) = self
            .state
            .snapshot
            .filter(|&(_, taken)| self.clock - taken < SNAPSHOT_OPS)
        {
            return id;
        }
        let id = self.bare_snapshot();
        for slot in self.slot_ids() {
            if let Some(value) = self.state.slots[slot]
                .unstored()
                .filter(|_| self.is_live(slot))
            {
                let register = (self.slots.addresses[slot], [value.tag, value.payload]);
                self.graph().snapshots[id.0 as usize]
                    .registers
                    .push(register);
            }
        }
        // The guards of later ops must not resume at an op whose call has been made, or it would be
        // made again.
        self.state.snapshot = (self.called_at != Some(self.clock)).then_some((id, self.clock));
        id
    }

    /// An instruction that can exit, whether or not the op is diverted.
    pub(super) fn check(&mut self, kind: Kind, args: &[Value], reason: ExitReason) -> Value {
        let value = self.emit(kind, args);
        if !args.contains(&value) {
            let snapshot = if reason == ExitReason::Ended {
                self.bare_snapshot()
            } else {
                self.snapshot()
            };
            self.graph()[value].exit = Some(Exit {
                snapshot,
                reason,
                moved: false,
            });
        }
        value
    }

    /// Ends the path.
    pub(super) fn exit(&mut self, reason: ExitReason) {
        if reason == ExitReason::Leave {
            self.state.snapshot = None;
        }
        self.check(Kind::Exit, &[], reason);
        self.end(Terminator::Exited);
    }

    /// Whether the op may rest on this guess.
    pub(super) fn may_guess(&self, guess: ExitReason) -> bool {
        let is_bold = matches!(
            guess,
            ExitReason::Small | ExitReason::Unchanging | ExitReason::OneKind
        );
        self.request.exit_profile.may_guess(self.at.pc, guess)
            && !(is_bold && self.request.plan.speculation == Speculation::Generic)
    }

    fn diverts(&self, reason: ExitReason) -> bool {
        match reason {
            ExitReason::Room => true,
            ExitReason::Unseen | ExitReason::Merge { .. } | ExitReason::Declined => false,
            _ if self.request.plan.speculation == Speculation::Generic => reason.is_curable(),
            _ => {
                reason.is_curable()
                    && !reason.is_guess()
                    && self.request.exit_profile.is_diverted(self.at.pc)
            }
        }
    }

    /// Goes on only if `condition` is not 0. Gives a value for what relies on that to depend on.
    pub(super) fn guard(&mut self, condition: Value, reason: ExitReason) -> Value {
        if self.diverts(reason) {
            self.divert_unless(condition)
        } else {
            self.check(Kind::Guard, &[condition], reason)
        }
    }

    pub(super) fn guard_telling(
        &mut self,
        condition: Value,
        detail: Value,
        reason: ExitReason,
    ) -> Value {
        match self.diverts(reason) {
            true => self.divert_unless(condition),
            false => self.check(Kind::Guard, &[condition, detail], reason),
        }
    }

    /// `value`, guarded to lie in the interval.
    pub(super) fn within(&mut self, value: Value, interval: Interval, reason: ExitReason) -> Value {
        if !self.diverts(reason) {
            return self.check(Kind::GuardRange(interval), &[value], reason);
        }
        let fits = match interval {
            Interval::ALL => return value,
            Interval { low, high } if low == high => self.relate_to(Relation::Eq, value, low),
            Interval {
                low,
                high: i64::MAX,
            } => self.relate_to(Relation::Ge, value, low),
            Interval { low, high } => {
                let above = self.apply_to(IntOp::Sub, value, low);
                let count = self.int(high.wrapping_sub(low).wrapping_add(1));
                self.emit(Kind::Below, &[above, count])
            }
        };
        let anchor = self.divert_unless(fits);
        self.emit(Kind::Refine(interval), &[value, anchor])
    }

    /// A sum, difference or product, guarded not to overflow.
    pub(super) fn checked(&mut self, op: IntOp, a: Value, b: Value, reason: ExitReason) -> Value {
        if !self.diverts(reason) {
            return self.check(Kind::Checked(op), &[a, b], reason);
        }
        let safe = Interval::around_zero(if op == IntOp::Mul {
            i64::MAX.isqrt()
        } else {
            i64::MAX / 2
        });
        let [a, b] = [a, b].map(|operand| self.within(operand, safe, reason));
        self.apply(op, a, b)
    }

    pub(super) fn finite(&mut self, float: Value) -> Value {
        if self.diverts(ExitReason::Operands) {
            let size = self.float_op(crate::jit::mir::FloatOp::Abs, &[float]);
            let greatest = self.graph().float(f64::MAX);
            let is_finite = self.relate(Relation::Le, size, greatest);
            self.divert_unless(is_finite);
        } else {
            self.check(Kind::GuardFinite, &[float], ExitReason::Operands);
        }
        float
    }

    /// Ends the present block with a branch. Goes on where `condition` is not 0, and gives the
    /// other block.
    pub(super) fn split(&mut self, condition: Value, weights: Weights) -> Block {
        let targets = [self.new_block(), self.new_block()];
        self.end(Terminator::Branch {
            condition,
            targets,
            weights,
        });
        self.block = Some(targets[0]);
        targets[1]
    }

    /// As [`Self::split`], and gives the other path.
    pub(super) fn fork(&mut self, condition: Value, weights: Weights) -> Path {
        Path {
            block: self.split(condition, weights),
            state: self.state.clone(),
        }
    }

    fn divert_unless(&mut self, condition: Value) -> Value {
        if self.as_int(condition).is_some_and(|known| known != 0) {
            return condition;
        }
        let failed = self.split(condition, Weights([1, 0]));
        self.graph()[failed].cold = true;
        let index = self.state.detour.unwrap_or_else(|| {
            self.detours.push(Detour {
                blocks: Vec::new(),
                state: self.state.clone(),
            });
            self.detours.len() - 1
        });
        self.state.detour = Some(index);
        self.detours[index].blocks.push(failed);
        self.emit(Kind::Anchor, &[])
    }

    pub(super) fn take_detour(&mut self, Detour { blocks, state }: Detour) {
        let block = self.graph().add_block(true);
        for from in blocks {
            self.graph()[from].end = Terminator::Jump {
                to: block,
                args: Vec::new(),
            };
        }
        self.resume(Path { block, state });
    }

    /// Does the rest of the op once for each case that `subject` may be, and guards that it is one
    /// of them. `finish` is given a value for what relies on the case to depend on.
    pub(super) fn for_each_case<T: Copy>(
        &mut self,
        subject: Value,
        cases: &[(i64, T)],
        reason: ExitReason,
        mut finish: impl FnMut(&mut Self, T, Value),
    ) -> Option<()> {
        let (&(last_key, last), others) = cases.split_last()?;
        for &(key, case) in others {
            let matches = self.relate_to(Relation::Eq, subject, key);
            let rest = self.fork(matches, Weights::default());
            let anchor = self.emit(Kind::Anchor, &[]);
            finish(self, case, anchor);
            self.proceed();
            self.resume(rest);
        }
        let guard = self.within(subject, Interval::exactly(last_key), reason);
        finish(self, last, guard);
        Some(())
    }
}
