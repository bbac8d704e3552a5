//! The slow path of an op: a host call that runs the interpreter's own code for it, on registers
//! that are in memory.

use quintet_runtime::{Tag, Tags};

use super::Lowerer;
use super::comparisons::answer_tag;
use crate::ir::{Label, Op, Use};
use crate::jit::build::ssa::{DEFINED, HEAP};
use crate::jit::mir::{IntOp, Interval, Location, ValueWord};
use crate::jit::{ExitReason, Speculation, host};

/// How often the ops of a region that was compiled before it ran may run without feedback.
const RUNS_WITHOUT_FEEDBACK: i64 = 500;

impl<'a> Lowerer<'a> {
    /// If only feedback is lacking, the interpreter is given the chance to collect it.
    pub(super) fn lower_without_fast_path(&mut self, op: &'a Op) {
        let lacks_feedback = op.has_feedback() && self.feedback().is_blank();
        if lacks_feedback && self.plan.speculation.has_only_seen_code() {
            return self.exit(ExitReason::Unseen);
        }
        if lacks_feedback && self.plan.speculation == Speculation::Eager {
            self.count_run_without_feedback();
        }
        self.host_ops += 1;
        self.slow_path(op);
    }

    fn count_run_without_feedback(&mut self) {
        let counter = &*self.attachments.runs_without_feedback;
        counter.set(RUNS_WITHOUT_FEEDBACK);
        let counter = self.ssa.address(counter);
        let left = self.ssa.load(counter, 0, Location::Volatile);
        let left = self.guard_range(left, Interval::POSITIVE, ExitReason::Unseen);
        let left = self.ssa.int_op_imm(IntOp::Sub, left, 1);
        self.ssa.store(counter, 0, Location::Volatile, left);
    }

    pub(super) fn slow_path(&mut self, op: &'a Op) {
        if !matches!(op, Op::Lua { .. } | Op::LuaBranch { .. }) {
            self.store_operands(op);
        }
        match *op {
            Op::Lua {
                op,
                dst,
                ref operands,
                ..
            } => self.lua_op_slow_path(op, dst, operands),
            Op::LuaBranch {
                when,
                ref operands,
                to,
                ..
            } => self.lua_branch_slow_path(when, operands, to),
            Op::Branch { when, to, .. } | Op::Test { when, to, .. } => {
                self.branch_by_host(when, to)
            }
            Op::Call {
                passing,
                dst,
                ref arguments,
                ..
            } => self.call_any_function(passing, dst, arguments),
            // These leave their fast paths only to end the program.
            Op::Jump { .. }
            | Op::Switch { .. }
            | Op::CallSub { .. }
            | Op::ReturnSub {}
            | Op::Return { .. } => self.exit(ExitReason::Finish),

            Op::Unary { op: rule, .. } => {
                self.run_handler(op, rule.result_tags(), Tag::Text.into())
            }
            Op::Binary { op: rule, .. } => self.run_handler(op, rule.result_tags(), Tags::NONE),
            Op::Compare { comparison, .. } => {
                self.run_handler(op, answer_tag(comparison).into(), Tags::NONE)
            }
            Op::Concat { .. } => self.run_handler(op, Tag::Text.into(), Tags::NONE),
            Op::Print { .. } => self.run_handler(op, Tags::NONE, Tags::NONE),
            Op::NewList { .. } => self.run_handler(op, Tag::List.into(), HEAP),
            Op::NewObject { .. } => self.run_handler(op, Tag::Object.into(), HEAP),
            Op::NewScope { .. } => self.run_handler(op, Tag::Scope.into(), HEAP),
            Op::NewClosure { .. } => self.run_handler(op, Tag::Closure.into(), HEAP),
            Op::Service { ref service, .. } => self.run_handler(op, service.result_tags(), HEAP),
            Op::Clear { .. } => self.run_handler(op, Tag::Unset.into(), HEAP),
            Op::SetCaptured { index, .. } => {
                self.run_handler(op, Tags::NONE, HEAP);
                for word in ValueWord::BOTH {
                    self.ssa.invalidate(Location::Captured { index, word });
                }
            }
            Op::Copy { .. }
            | Op::Move { .. }
            | Op::SetGlobal { .. }
            | Op::Get { .. }
            | Op::Take { .. }
            | Op::Set { .. }
            | Op::Push { .. }
            | Op::Pop { .. }
            | Op::GetCaptured { .. }
            | Op::Checkpoint {}
            | Op::Fail { .. }
            | Op::Halt { .. } => self.run_handler(op, DEFINED, HEAP),
        }
    }

    fn store_operands(&mut self, op: &Op) {
        op.uses(|used| match used {
            Use::Read(operand) => self.frame.store_operand(&mut self.ssa, operand),
            Use::Update(reg) => self.frame.store_operand(&mut self.ssa, reg.into()),
            Use::Write(_)
            | Use::WriteGlobal(_)
            | Use::Target(_)
            | Use::Key(_)
            | Use::Function(_) => {}
        });
    }

    fn branch_by_host(&mut self, when: bool, to: Label) {
        let args = [self.ssa.int(self.pc().into()), self.frame_address()];
        let answer = self.ssa.host_call(&host::DECIDE, &args);
        // There is no answer if the test faults. The interpreter then runs it, and raises the fault.
        let answer = self.guard_range(answer, Interval::FLAG, ExitReason::Finish);
        self.branch(answer, when, to);
    }

    /// Calls the interpreter's handler for an op that falls through. The op's result has one of the
    /// tags in `result`. It may add an owner to an existing value with one of the tags in `shares`.
    fn run_handler(&mut self, op: &Op, result: Tags, shares: Tags) {
        if matches!(op, Op::Checkpoint {}) {
            self.publish_call_stack(None);
        } else if !matches!(op, Op::Print { .. }) {
            // Any other op may release the value that it replaces.
            self.frame.store_borrowed(&mut self.ssa, HEAP);
        }
        let may_run_lua = matches!(
            op,
            Op::Print { .. } | Op::Service { .. } | Op::Checkpoint {}
        );
        if may_run_lua {
            self.before_lua();
        }
        let handler = self.request.interpreter().detach(self.pc());
        let args = [
            self.ssa.address(&*handler),
            self.frame_address(),
            self.depth(0),
        ];
        self.attachments.handlers.push(handler);
        let goes_on = self.ssa.host_call(&host::STEP, &args);
        self.exit_if_ended(goes_on);
        if may_run_lua {
            self.after_lua();
        }
        op.uses(|used| self.note_write_by_handler(op, used, result));
        self.ssa.invalidate_ref_counts(shares);
    }

    fn note_write_by_handler(&mut self, op: &Op, used: Use, result: Tags) {
        let seen = self.feedback().result();
        let (id, tags, likely) = match (used, op) {
            (Use::Write(reg), _) => (self.frame.slot(reg), result, seen),
            (Use::WriteGlobal(reg), _) => (self.frame.global_slot(reg), Tags::ANY, seen),
            (Use::Update(reg), &Op::Take { dst, .. }) if dst == reg => return,
            (Use::Update(reg), _) => {
                let id = self.frame.slot(reg);
                // A move empties its source. Any other update keeps the register's type.
                let tags = if matches!(op, Op::Move { .. }) {
                    Tag::Unset.into()
                } else {
                    self.frame.tags(id)
                };
                (id, tags, self.frame.likely_tags(id))
            }
            (Use::Read(_) | Use::Target(_) | Use::Key(_) | Use::Function(_), _) => return,
        };
        self.frame.note_written_by_host(id, tags, likely);
    }
}
