//! Builds a region's graph by walking its ops with values whose tags are known, and guarding all
//! that it assumes.
//!
//! What a loop's header may assume depends on what comes back to it. So the walk is repeated, each
//! time with what the last one found at the back edges, until nothing new comes back.
//!
//! Invariant: an op's guards come before its writes, so each of them can resume at the op.

mod allocation;
mod arithmetic;
mod calls;
mod conditions;
mod control;
mod copies;
mod guards;
mod hundredths;
mod lua;
mod merge;
mod numbers;
mod paths;
mod registers;
mod scopes;
mod slow_path;
mod text;
mod typed;
mod unary;
mod writer;

use std::cell::Cell;

use guards::Detour;
use merge::Loops;
use quintet_runtime::Tag;
use registers::{Slot, Slots};
use rustc_hash::FxHashMap;

use super::context::Context;
use super::mir::{Block, Graph, SnapshotId, Value};
use super::plan::{Activation, Plan, Point};
use super::{Budgets, ExitProfile, ExitReason};
use crate::analysis::Analysis;
use crate::interp::{Detached, Feedback};
use crate::ir::{Op, Operand, Program, Reg};
use crate::machine::Registers;

#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub context: &'a Context<'a>,
    pub analysis: &'a Analysis<'a>,
    pub exit_profile: &'a ExitProfile,
    pub plan: &'a Plan,
    /// The frame in which the region is about to run. What it holds is only a hint.
    pub frame: Registers,
}

/// What compiled code points at, beside the context.
#[derive(Default)]
pub(super) struct Attachments {
    #[expect(clippy::vec_box, reason = "compiled code holds their addresses")]
    steps: Vec<Box<Detached>>,
    /// How many more ops may run without feedback, before each leaves for the interpreter to
    /// collect it.
    blind_runs: Box<Cell<i64>>,
}

pub(super) struct Built {
    pub graph: Graph,
    pub attachments: Attachments,
    /// The ops that always call the engine.
    pub host_ops: usize,
}

/// What is known at one place on one path.
#[derive(Clone, Default)]
struct State {
    slots: Vec<Slot>,
    /// A snapshot since which there has been no effect, and the clock when it was taken.
    snapshot: Option<(SnapshotId, u32)>,
    /// The same, for the present op's detours.
    detour: Option<usize>,
}

/// A block that has no end yet.
struct Path {
    block: Block,
    state: State,
}

struct Builder<'a> {
    request: Request<'a>,
    program: &'a Program,
    built: Built,
    slots: Slots,
    loops: Loops,
    /// By their words, the numbers that may be integers and whose value as a float is at hand. One
    /// that was rounded from a float, or that only starts as an integer, then stays in a float
    /// register.
    floats: FxHashMap<[Value; 2], Value>,
    /// The paths that lead to each node.
    incoming: Vec<Vec<Path>>,
    node: usize,
    at: Point,
    /// Counts the ops.
    clock: u32,
    /// The clock at the last call, to the host or to compiled code.
    called_at: Option<u32>,
    /// The present path, unless it has ended.
    block: Option<Block>,
    state: State,
    /// The paths on which the present op is done, and those that leave its fast path.
    onward: Vec<Path>,
    detours: Vec<Detour>,
}

pub(super) fn build(request: Request) -> Built {
    let mut slots = Slots::default();
    let mut loops = Loops::default();
    for walk in 1.. {
        let mut builder = Builder::new(request, slots, loops);
        builder.walk();
        if builder.loops.is_settled() {
            return builder.built;
        }
        (slots, loops) = (
            builder.slots,
            builder
                .loops
                .for_next_walk(walk >= request.plan.budgets.hopeful_walks),
        );
    }
    unreachable!("what comes back to a header only widens")
}

impl<'a> Builder<'a> {
    fn new(request: Request<'a>, slots: Slots, loops: Loops) -> Self {
        Self {
            request,
            program: request.context.interpreter.machine.program,
            built: Built {
                graph: Graph::new(),
                attachments: Attachments::default(),
                host_ops: 0,
            },
            slots,
            loops,
            floats: FxHashMap::default(),
            incoming: request.plan.nodes.iter().map(|_| Vec::new()).collect(),
            node: 0,
            at: request.plan.nodes[0].start,
            clock: 0,
            called_at: None,
            block: Some(Graph::ENTRY),
            state: State::default(),
            onward: Vec::new(),
            detours: Vec::new(),
        }
    }

    fn walk(&mut self) {
        self.slots.complete(&mut self.state);
        self.check_room_for_calls();
        let entry = self.suspend();
        self.incoming[0].push(entry);
        for (index, node) in self.request.plan.nodes.iter().enumerate() {
            let mut paths = std::mem::take(&mut self.incoming[index]);
            self.node = index;
            for pc in node.start.pc..node.end {
                if paths.is_empty() {
                    break;
                }
                self.at = node.start.at(pc);
                self.merge(paths);
                if node.is_header && pc == node.start.pc {
                    self.copy_ahead();
                    self.open_loop();
                }
                paths = self.op();
            }
            for path in paths {
                self.resume(path);
                self.go_to(node.start.at(node.end));
            }
        }
    }

    /// Gives the paths that go on to the next op.
    fn op(&mut self) -> Vec<Path> {
        let op = self.program.op(self.at.pc);
        self.clock += 1;
        self.state.detour = None;
        self.trim();
        if self.quick(op).is_none() {
            self.without_quick_form(op);
        }
        self.proceed();
        for detour in std::mem::take(&mut self.detours) {
            self.take_detour(detour);
            self.general(op);
            self.proceed();
        }
        std::mem::take(&mut self.onward)
    }

    /// `None` if there is no native form for what the op has been seen to do.
    fn quick(&mut self, op: &'a Op) -> Option<()> {
        match *op {
            Op::Copy { dst, src } => self.copy(dst.into(), src),
            Op::Move { dst, src } => self.move_value(dst, src),
            Op::SetGlobal { global, src } => self.copy(Operand::Global(global), src),
            Op::Clear { dst } => {
                let unset = self.only(Tag::Unset);
                self.assign(dst, unset)
            }
            Op::Unary { op, dst, src } => self.unary(op, dst, src),
            Op::Binary { op, dst, lhs, rhs } => self.binary(op, dst, lhs, rhs),
            Op::Compare {
                comparison,
                dst,
                lhs,
                rhs,
            } => self.compare(comparison, dst, lhs, rhs),
            Op::Jump { to } => self.jump(to),
            Op::Branch {
                when,
                comparison,
                lhs,
                rhs,
                to,
            } => self
                .comparison(comparison, lhs, rhs)
                .map(|holds| self.branch(holds, when, to)),
            Op::Test {
                when,
                predicate,
                src,
                to,
            } => self
                .test(predicate, src)
                .map(|holds| self.branch(holds, when, to)),
            Op::Switch { index, ref targets } => self.switch(index, targets),
            Op::Concat { dst, ref parts } => match parts.split_first() {
                Some((&first, rest)) if first.reg() == Some(dst) => self.append(dst, first, rest),
                _ => self.new_text(dst, parts),
            },
            Op::Print { ref parts } => self.print(parts),
            Op::NewList { dst, ref items } => self.new_list(dst, items),
            Op::NewObject {
                dst,
                ref keys,
                ref values,
            } => self.new_object(dst, keys, values),
            Op::NewScope { dst, ref values } => self.new_scope(dst, values),
            Op::NewClosure {
                dst,
                function,
                scope,
            } => self.new_closure(dst, function, scope),
            Op::Get {
                dst,
                base,
                ref path,
                ..
            } => self.get(dst, base, path),
            Op::Take {
                dst,
                base,
                ref path,
            } => self.take(dst, base, path),
            Op::Set {
                base,
                ref path,
                value,
                ..
            } => self.set(base, path, value),
            Op::Push {
                base,
                ref path,
                value,
                ..
            } => self.push(base, path, value),
            Op::GetCaptured { index, dst, scope } => self.get_captured(index, dst, scope),
            Op::SetCaptured { index, scope, src } => self.set_captured(index, scope, src),
            Op::CallSub { .. } => self.call_subroutine(),
            Op::ReturnSub {} => self.return_from_subroutine(),
            Op::Call {
                passing,
                dst,
                callee,
                ref arguments,
            } => self.call(passing, dst, callee, arguments),
            Op::Return { value } => self.return_value(value),
            Op::Fail { .. } | Op::Halt { .. } => {
                self.exit(ExitReason::Finish);
                Some(())
            }
            Op::Service {
                ref service,
                dst,
                ref arguments,
            } => self.serve(service, dst, arguments),
            Op::Lua {
                op,
                dst,
                ref operands,
                ..
            } => self.lua_op(op, dst, operands),
            Op::LuaBranch {
                when,
                test,
                ref operands,
                to,
                ..
            } => self.lua_branch(when, test, operands, to),
            Op::Pop { .. } | Op::Checkpoint {} => None,
        }
    }

    fn copy(&mut self, dst: Operand, src: Operand) -> Option<()> {
        let value = self.read(src, self.feedback().first())?;
        let slot = self.slot_of(dst)?;
        // Where the value would be stored anyway, it is moved if it can be, so that it keeps its
        // one owner.
        let is_owned = value.may_be_freed()
            && self.state.slots[slot].may_own()
            && self.slot_of(src) != Some(slot);
        if is_owned {
            self.own(src, value, |this, id| !this.is_live_afterwards(id));
        }
        self.write(slot, value, is_owned);
        Some(())
    }

    fn move_value(&mut self, dst: Reg, src: Reg) -> Option<()> {
        let value = self.read(src.into(), self.feedback().first())?;
        let is_owned = self.give_up(src);
        let slot = self.slot(dst);
        self.write(slot, value, is_owned);
        Some(())
    }

    fn feedback(&self) -> &'a Feedback {
        self.request.context.interpreter.feedback(self.at.pc)
    }

    fn budgets(&self) -> Budgets {
        self.request.plan.budgets
    }

    fn activation(&self) -> &'a Activation {
        &self.request.plan.activations[self.at.activation]
    }

    fn suspend(&mut self) -> Path {
        Path {
            block: self.block.take().expect("there is a path"),
            state: std::mem::take(&mut self.state),
        }
    }

    fn resume(&mut self, path: Path) {
        (self.block, self.state) = (Some(path.block), path.state);
        self.slots.complete(&mut self.state);
    }

    /// The op is done on the present path.
    fn proceed(&mut self) {
        if self.block.is_some() {
            let path = self.suspend();
            self.onward.push(path);
        }
    }
}
