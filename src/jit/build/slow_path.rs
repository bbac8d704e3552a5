//! The slow path of an op: a host call that runs the interpreter's own handler for it.

use quintet_runtime::rules::{Arithmetic, BinaryOp, Order};
use quintet_runtime::{Tag, Tags};

use super::Builder;
use super::registers::Slot;
use super::typed::{DEFINED, HEAP};
use crate::ir::{Op, Operand, Use};
use crate::jit::context::address_of;
use crate::jit::mir::{IntOp, Interval, Kind, Location, Value};
use crate::jit::{ExitReason, Speculation, host};

/// How often the ops of a region may run without feedback, where all is compiled at once.
const BLIND_RUNS: i64 = 500;

impl<'a> Builder<'a> {
    /// If only feedback is lacking, the interpreter is given the chance to collect it.
    pub(super) fn without_quick_form(&mut self, op: &'a Op) {
        let is_blind = op.has_feedback() && self.feedback().is_blank();
        match self.request.plan.speculation {
            speculation if is_blind && speculation.has_only_seen_code() => {
                return self.exit(ExitReason::Unseen);
            }
            Speculation::Eager if is_blind => self.count_blind_run(),
            _ => {}
        }
        self.built.host_ops += 1;
        self.general(op);
    }

    fn count_blind_run(&mut self) {
        self.built.attachments.blind_runs.set(BLIND_RUNS);
        let counter = self.int(address_of(&*self.built.attachments.blind_runs));
        let left = self.load(counter, 0, Location::Volatile);
        let left = self.within(left, Interval::POSITIVE, ExitReason::Unseen);
        let left = self.apply_to(IntOp::Sub, left, 1);
        self.store(counter, 0, Location::Volatile, left);
    }

    pub(super) fn general(&mut self, op: &'a Op) {
        if matches!(op, Op::Lua { .. } | Op::LuaBranch { .. }) {
            return self.call_real_lua(op);
        }
        op.uses(|used| match used {
            Use::Read(operand) => self.flush_operand(operand),
            Use::Update(reg) => self.flush_operand(reg.into()),
            _ => {}
        });
        match *op {
            Op::Branch { when, to, .. } | Op::Test { when, to, .. } => {
                let args = [
                    self.int(self.at.pc.into()),
                    self.frame_at(self.activation().frame),
                ];
                let answer = self.host(&host::DECIDE, &args);
                let answer = self.within(answer, Interval::FLAG, ExitReason::Finish);
                self.branch(answer, when, to);
            }
            Op::Call {
                passing,
                dst,
                ref arguments,
                ..
            } => self.call_any(passing, dst, arguments),
            Op::Jump { .. }
            | Op::Switch { .. }
            | Op::CallSub { .. }
            | Op::ReturnSub {}
            | Op::Return { .. } => {
                self.exit(ExitReason::Finish);
            }
            _ => self.step(op),
        }
    }

    pub(super) fn flush_operand(&mut self, operand: Operand) {
        if let Some(id) = self.slot_of(operand) {
            self.flush(id);
        }
    }

    fn step(&mut self, op: &Op) {
        match op {
            Op::Print { .. } => {}
            Op::Checkpoint {} => self.show_call_stack(None),
            _ => self.secure(HEAP),
        }
        let may_run_lua = matches!(
            op,
            Op::Print { .. } | Op::Service { .. } | Op::Checkpoint {}
        );
        if may_run_lua {
            self.before_lua();
        }
        let detached = self.request.context.interpreter.detach(self.at.pc);
        let args = [
            self.int(address_of(&*detached)),
            self.frame_at(self.activation().frame),
            self.depth(0),
        ];
        self.built.attachments.steps.push(detached);
        let goes_on = self.host(&host::STEP, &args);
        self.end_unless(goes_on);
        if may_run_lua {
            self.after_lua();
        }

        let result = self.result_tags(op);
        op.uses(|used| {
            let (operand, tags) = match used {
                Use::Write(reg) => (reg.into(), result),
                Use::WriteGlobal(reg) => (Operand::Global(reg), Tags::ANY),
                Use::Update(reg) if matches!(op, Op::Move { .. }) => {
                    (reg.into(), Tag::Unset.into())
                }
                Use::Update(reg) if matches!(*op, Op::Take { dst, .. } if dst == reg) => return,
                Use::Update(reg) => (
                    reg.into(),
                    self.slot_of(reg.into())
                        .map_or(DEFINED, |id| self.state.slots[id].tags()),
                ),
                _ => return,
            };
            let Some(id) = self.slot_of(operand) else {
                return;
            };
            let likely = if matches!(used, Use::Update(_)) {
                self.state.slots[id].likely()
            } else {
                self.feedback().result()
            };
            self.state.slots[id] = Slot::InMemory {
                tags,
                likely: likely & tags,
            };
            self.forget_contents(id, tags);
        });
        match *op {
            Op::SetCaptured { index, .. } => {
                (0..2).for_each(|word| self.forget(Location::Captured { index, word }))
            }
            Op::Print { .. } | Op::Concat { .. } | Op::Binary { .. } | Op::Compare { .. } => return,
            _ => {}
        }
        self.forget_owners(if matches!(op, Op::Unary { .. }) {
            Tag::Text.into()
        } else {
            HEAP
        });
    }

    /// For a host call that can end the program.
    pub(super) fn end_unless(&mut self, goes_on: Value) {
        self.check(Kind::Guard, &[goes_on], ExitReason::Ended);
    }

    fn result_tags(&self, op: &Op) -> Tags {
        match op {
            Op::Unary { op, .. } => op.result_tags(),
            Op::Binary { op, .. } => binary_result_tags(*op),
            Op::Compare { comparison, .. } if comparison.order == Order::Finite => Tag::Int.into(),
            Op::Compare { .. } => Tag::Bool.into(),
            Op::Concat { .. } => Tag::Text.into(),
            Op::NewList { .. } => Tag::List.into(),
            Op::NewObject { .. } => Tag::Object.into(),
            Op::NewScope { .. } => Tag::Scope.into(),
            Op::NewClosure { .. } => Tag::Closure.into(),
            Op::Service { service, .. } => service.result_tags(),
            _ => DEFINED,
        }
    }
}

fn binary_result_tags(op: BinaryOp) -> Tags {
    match op.arithmetic() {
        Some((Arithmetic::Wrapping, _)) => Tag::Int.into(),
        Some((Arithmetic::Finite | Arithmetic::Lua, _)) => Tag::Int | Tag::Float,
        Some((Arithmetic::Hundredths, _)) => Tag::Int | Tag::Hundredths,
        None if op == BinaryOp::ByteAt => Tag::Int | Tag::Nil,
        None => Tag::Bool.into(),
    }
}
