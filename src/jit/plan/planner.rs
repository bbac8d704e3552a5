//! Chooses a region's blocks and the calls to inline, from the flow graph and the feedback.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cranelift_entity::PrimaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::{Activation, ActivationId, CallTarget, Node, Plan, Point};
use crate::RegionKind;
use crate::analysis::Analysis;
use crate::interp::Interpreter;
use crate::ir::{FunctionId, Op, Pc, Program};
use crate::jit::{Budgets, Speculation};
use crate::machine::Offset;

const MAX_CALLEE_OPS: usize = 120;
const MAX_CALLEE_REGISTERS: usize = 48;
const MAX_INLINE_DEPTH: usize = 6;
/// A function is inlined into itself only while all inlined code stays below this.
const MAX_RECURSIVE_OPS: usize = 140;

pub(crate) struct Planner<'a> {
    interpreter: &'a Interpreter<'a>,
    analysis: &'a Analysis<'a>,
    program: &'a Program,
    entry: Point,
    plan: Plan,
    /// The blocks that have been taken: where each ends, by where it starts.
    block_ends: FxHashMap<Point, Pc>,
    inlined_ops: usize,
}

impl<'a> Planner<'a> {
    pub fn new(
        interpreter: &'a Interpreter<'a>,
        analysis: &'a Analysis<'a>,
        entry: Pc,
        speculation: Speculation,
        budgets: Budgets,
    ) -> Self {
        let program = interpreter.machine.program;
        let flow = analysis.flow();
        let function = program.function_at(entry);
        let block = flow.block_at(entry);
        let kind = if function != FunctionId::MAIN && program.function(function).ops.start == entry
        {
            RegionKind::Function
        } else if flow.is_header(block) && flow.ops(block).start == entry {
            RegionKind::Loop
        } else {
            RegionKind::Stretch
        };
        let root = Activation {
            function,
            frame: Offset(0),
            caller: None,
            calls: [].into(),
        };
        let plan = Plan {
            kind,
            speculation,
            budgets,
            ops: 0,
            activations: [root].into_iter().collect(),
            nodes: PrimaryMap::new(),
            node_starts: FxHashMap::default(),
            call_targets: FxHashMap::default(),
            borders: FxHashSet::default(),
        };
        Self {
            interpreter,
            analysis,
            program,
            entry: Point {
                activation: ActivationId::ROOT,
                pc: entry,
            },
            plan,
            block_ends: FxHashMap::default(),
            inlined_ops: 0,
        }
    }

    /// A region that is no whole loop or function stops at loops, and at each block that
    /// `is_covered` by other regions.
    pub fn plan(mut self, is_covered: impl Fn(Pc) -> bool) -> Plan {
        let flow = self.analysis.flow();
        let max_ops = self.plan.budgets.ops;
        let loop_body = match self.plan.kind {
            RegionKind::Loop => flow.loop_body(flow.block_at(self.entry.pc), max_ops),
            RegionKind::Function | RegionKind::Stretch => None,
        };
        let is_whole_loop = loop_body.as_ref().is_some_and(|body| {
            body.iter()
                .map(|&block| flow.ops(block).len())
                .sum::<usize>()
                <= max_ops
        });
        let is_whole = is_whole_loop || self.plan.kind == RegionKind::Function;
        self.take_blocks(|pc| {
            let block = flow.block_at(pc);
            let is_inside = loop_body.as_ref().is_none_or(|body| body.contains(&block));
            // A loop's header must go on counting hits, or the loop would never be compiled whole.
            is_inside && (is_whole || !(is_covered(pc) || flow.is_header(block)))
        });
        self.order_blocks();
        self.plan
    }

    /// Takes the root's blocks in the order of their ops, so that a region that is cut short has
    /// few ways out. Inlined calls follow from the outermost in, so the budget goes to the nearest.
    fn take_blocks(&mut self, admits: impl Fn(Pc) -> bool) {
        let flow = self.analysis.flow();
        let mut pending = BinaryHeap::from([Reverse(self.entry)]);
        while let Some(Reverse(start)) = pending.pop() {
            if self.block_ends.contains_key(&start) {
                continue;
            }
            let may_be_border = start.is_in_root() && start != self.entry;
            let is_full = self.plan.ops >= self.plan.budgets.ops;
            if may_be_border && (is_full || !admits(start.pc)) {
                self.plan.borders.insert(start.pc);
                continue;
            }
            let end = flow.ops(flow.block_at(start.pc)).end;
            self.block_ends.insert(start, end);
            self.plan.ops += (end - start.pc) as usize;
            let last = start.at(end - 1);
            self.choose_call_targets(last);
            let takes_unseen_code = !self.plan.speculation.has_only_seen_code();
            for (arm, next) in self.successors(last).into_iter().enumerate() {
                let leaves_region = next.is_in_root() && !admits(next.pc);
                if leaves_region || takes_unseen_code || self.was_taken(last.pc, arm) {
                    pending.push(Reverse(next));
                }
            }
        }
    }

    /// `arm` is an index into the op's successors, of which the first is the next op.
    fn was_taken(&self, pc: Pc, arm: usize) -> bool {
        match self.program.op(pc) {
            Op::Switch { .. } if arm > 0 => self.interpreter.caches(pc)[arm - 1].reached(),
            Op::Branch { .. } | Op::Test { .. } | Op::LuaBranch { .. } | Op::Switch { .. } => {
                self.interpreter.feedback(pc).branch_count(arm > 0) > 0
            }
            // Taking a block that has not run only makes the region larger.
            _ => true,
        }
    }

    /// Where control can go from the last op of a block, into and out of inlined calls too.
    fn successors(&self, last: Point) -> SmallVec<[Point; 2]> {
        let op = self.program.op(last.pc);
        if let Op::Return { .. } | Op::ReturnSub {} = op {
            let call = self.plan.activations[last.activation].caller;
            return call.map(Point::next).into_iter().collect();
        }
        let mut points: SmallVec<_> = op
            .successors(last.pc)
            .into_iter()
            .map(|pc| last.at(pc))
            .collect();
        for target in self.plan.call_targets(last) {
            if let Some(activation) = target.inlined {
                points.push(Point {
                    activation,
                    pc: self.program.function(target.function).ops.start,
                });
            }
        }
        points
    }

    /// Does nothing unless the op is a call.
    fn choose_call_targets(&mut self, call: Point) {
        let functions: SmallVec<[FunctionId; 4]> = match *self.program.op(call.pc) {
            Op::CallSub { function } => smallvec![function],
            Op::Call { callee, .. } => match self.program.constant_function(callee) {
                Some(function) => smallvec![function],
                None => self.interpreter.feedback(call.pc).callees().collect(),
            },
            _ => return,
        };
        let mut targets = SmallVec::new();
        for function in functions {
            let inlined = self
                .may_inline(call, function)
                .then(|| self.inline(call, function));
            targets.push(CallTarget { function, inlined });
        }
        self.plan.call_targets.insert(call, targets);
    }

    fn may_inline(&self, call: Point, function: FunctionId) -> bool {
        let activations = &self.plan.activations;
        let caller = &activations[call.activation];
        let callee = self.program.function(function);
        let mut enclosing = std::iter::successors(Some(caller), |inner| {
            Some(&activations[inner.caller?.activation])
        });
        let mut budget = self.plan.budgets.inlined_ops;
        if enclosing.any(|activation| activation.function == function) {
            budget = budget.min(MAX_RECURSIVE_OPS);
        }
        let is_small =
            callee.ops.len() <= MAX_CALLEE_OPS && callee.registers.len() <= MAX_CALLEE_REGISTERS;
        is_small
            && caller.calls.len() < MAX_INLINE_DEPTH
            && self.inlined_ops + callee.ops.len() <= budget
    }

    fn inline(&mut self, call: Point, function: FunctionId) -> ActivationId {
        self.inlined_ops += self.program.function(function).ops.len();
        let caller = &self.plan.activations[call.activation];
        let frame = caller.frame + self.interpreter.machine.window(call.pc);
        let calls = caller.calls.iter().copied().chain([call.pc]).collect();
        self.plan.activations.push(Activation {
            function,
            frame,
            caller: Some(call),
            calls,
        })
    }

    /// Puts the blocks in reverse postorder by a depth-first search, which also finds the back edges.
    fn order_blocks(&mut self) {
        let successors = |start: Point| self.successors(start.at(self.block_ends[&start] - 1));
        let mut is_on_stack = FxHashMap::from_iter([(self.entry, true)]);
        let mut stack = vec![(self.entry, successors(self.entry))];
        let mut headers = FxHashSet::default();
        let mut postorder = Vec::new();
        while let Some((start, unvisited)) = stack.last_mut() {
            let Some(next) = unvisited.pop() else {
                is_on_stack.insert(*start, false);
                postorder.push(Node {
                    start: *start,
                    end: self.block_ends[start],
                    is_header: headers.contains(start),
                });
                stack.pop();
                continue;
            };
            match is_on_stack.get(&next) {
                Some(true) => _ = headers.insert(next),
                None if self.block_ends.contains_key(&next) => {
                    is_on_stack.insert(next, true);
                    stack.push((next, successors(next)));
                }
                Some(false) | None => {}
            }
        }
        for node in postorder.into_iter().rev() {
            self.plan
                .node_starts
                .insert(node.start, self.plan.nodes.next_key());
            self.plan.nodes.push(node);
        }
    }
}
