//! Chooses a region: which blocks it has, which calls it takes in, and the order in which they are
//! built.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Budgets, Speculation};
use crate::RegionKind;
use crate::analysis::{Analysis, Block};
use crate::interp::Interpreter;
use crate::ir::{FunctionId, Op, Pc};
use crate::machine::Offset;

const MAX_CALLEE_OPS: usize = 120;
const MAX_CALLEE_REGISTERS: usize = 48;
const MAX_INLINE_DEPTH: usize = 6;
/// A function is taken into itself while all the copies together stay below this.
const MAX_RECURSIVE_OPS: usize = 140;

/// One run of a function in the region: the one that it is entered in, or a call that is inlined.
pub(super) struct Activation {
    pub function: FunctionId,
    pub frame: Offset,
    /// The call that made it.
    pub caller: Option<Point>,
    /// The calls that lead to it, the outermost first.
    pub calls: Rc<[Pc]>,
}

/// An op of one activation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Point {
    pub activation: usize,
    pub pc: Pc,
}

impl Point {
    pub fn at(self, pc: Pc) -> Self {
        Self { pc, ..self }
    }
}

/// A block of one activation.
pub(super) struct Node {
    pub start: Point,
    pub end: Pc,
    /// A later node, or itself, leads to it.
    pub is_header: bool,
}

pub(crate) struct Plan {
    pub kind: RegionKind,
    pub(super) speculation: Speculation,
    pub(super) budgets: Budgets,
    /// With those that are inlined.
    pub ops: usize,
    pub(super) activations: Vec<Activation>,
    /// In reverse postorder, so the entry is first.
    pub(super) nodes: Vec<Node>,
    indexes: FxHashMap<Point, usize>,
    callees: FxHashMap<Point, Callees>,
    /// The ops outside the region that it leads to. Any other that it lacks had not run.
    borders: FxHashSet<Pc>,
}

/// The functions that a call is expected to reach, with their activations if they are inlined.
type Callees = SmallVec<[(FunctionId, Option<usize>); 1]>;

struct Planner<'a> {
    interpreter: &'a Interpreter<'a>,
    analysis: &'a Analysis<'a>,
    plan: Plan,
    ends: FxHashMap<Point, Pc>,
    inlined_ops: usize,
}

impl Plan {
    /// A region that is no whole loop or function stops at loops, and at each block for which
    /// `is_taken` holds.
    pub fn new(
        interpreter: &Interpreter,
        analysis: &Analysis,
        entry: Pc,
        speculation: Speculation,
        budgets: Budgets,
        is_taken: impl Fn(Pc) -> bool,
    ) -> Self {
        let program = interpreter.machine.program;
        let flow = analysis.flow();
        let function = program.function_at(entry);
        let block = flow.block_at(entry);
        let kind = match flow.is_header(block) && flow.ops(block).start == entry {
            _ if function != FunctionId::MAIN && program.function(function).ops.start == entry => {
                RegionKind::Function
            }
            true => RegionKind::Loop,
            false => RegionKind::Stretch,
        };
        let root = Activation {
            function,
            frame: Offset(0),
            caller: None,
            calls: Rc::new([]),
        };
        let (nodes, indexes, callees, borders, ends) = Default::default();
        let plan = Self {
            kind,
            speculation,
            budgets,
            ops: 0,
            activations: vec![root],
            nodes,
            indexes,
            callees,
            borders,
        };
        let mut planner = Planner {
            interpreter,
            analysis,
            plan,
            ends,
            inlined_ops: 0,
        };
        let body = (kind == RegionKind::Loop)
            .then(|| flow.loop_body(block, budgets.ops))
            .flatten();
        let size = |body: &FxHashSet<Block>| {
            body.iter()
                .map(|&block| flow.ops(block).len())
                .sum::<usize>()
        };
        let is_whole = kind == RegionKind::Function
            || body.as_ref().is_some_and(|body| size(body) <= budgets.ops);
        // A loop's header must go on counting hits, or the loop would never be compiled as a
        // whole.
        let stops_at = |pc: Pc| is_taken(pc) || flow.is_header(flow.block_at(pc));
        let admits = |pc| {
            body.as_ref()
                .is_none_or(|body| body.contains(&flow.block_at(pc)))
                && (is_whole || !stops_at(pc))
        };
        planner.gather(
            Point {
                activation: 0,
                pc: entry,
            },
            admits,
        );
        planner.order(Point {
            activation: 0,
            pc: entry,
        });
        planner.plan
    }

    pub(super) fn index_of(&self, point: Point) -> Option<usize> {
        self.indexes.get(&point).copied()
    }

    pub(super) fn is_border(&self, point: Point) -> bool {
        point.activation == 0 && self.borders.contains(&point.pc)
    }

    pub(super) fn callees(&self, call: Point) -> &[(FunctionId, Option<usize>)] {
        self.callees.get(&call).map_or(&[], |callees| callees)
    }

    /// Its blocks, those of inlined calls aside.
    pub fn own_blocks(&self) -> impl Iterator<Item = Range<Pc>> + Clone {
        self.nodes
            .iter()
            .filter(|node| node.start.activation == 0)
            .map(|node| node.start.pc..node.end)
    }

    /// Whether one of its blocks has the op.
    pub(super) fn contains(&self, pc: Pc) -> bool {
        self.nodes
            .iter()
            .any(|node| (node.start.pc..node.end).contains(&pc))
    }

    /// Those that it is expected to call, and does not take in.
    pub fn called_functions(&self) -> impl Iterator<Item = FunctionId> {
        self.callees
            .values()
            .flatten()
            .filter_map(|&(function, inlined)| inlined.is_none().then_some(function))
    }

    /// Whether it has a loop or a call, so that it can run more ops than it has.
    pub fn can_stay(&self) -> bool {
        self.nodes.iter().any(|node| node.is_header)
            || self.called_functions().next().is_some()
            || self.callees.values().any(SmallVec::is_empty)
    }

    pub fn entry(&self) -> Pc {
        self.nodes[0].start.pc
    }
}

impl Planner<'_> {
    /// Takes blocks in the order of their ops, so that a region that is cut short has few ways out,
    /// and then calls from the outermost in, so that the room goes to the nearest.
    fn gather(&mut self, entry: Point, admits: impl Fn(Pc) -> bool) {
        let mut pending = BinaryHeap::from([Reverse(entry)]);
        while let Some(Reverse(point)) = pending.pop() {
            if self.ends.contains_key(&point) {
                continue;
            } else if point.activation == 0
                && point != entry
                && (self.plan.ops >= self.plan.budgets.ops || !admits(point.pc))
            {
                self.plan.borders.insert(point.pc);
                continue;
            }
            let flow = self.analysis.flow();
            let end = flow.ops(flow.block_at(point.pc)).end;
            self.ends.insert(point, end);
            self.plan.ops += (end - point.pc) as usize;
            let last = point.at(end - 1);
            self.choose_callees(last);
            for (arm, next) in self.successors(last).into_iter().enumerate() {
                let leaves = next.activation == 0 && !admits(next.pc);
                if leaves
                    || !self.plan.speculation.has_only_seen_code()
                    || self.was_taken(last.pc, arm)
                {
                    pending.push(Reverse(next));
                }
            }
        }
    }

    /// `arm` is an index into the op's successors.
    fn was_taken(&self, pc: Pc, arm: usize) -> bool {
        match self.interpreter.machine.program.op(pc) {
            Op::Switch { .. } if arm > 0 => self.interpreter.caches(pc)[arm - 1].reached(),
            Op::Branch { .. } | Op::Test { .. } | Op::LuaBranch { .. } | Op::Switch { .. } => {
                self.interpreter.feedback(pc).branch_count(arm > 0) > 0
            }
            _ => true,
        }
    }

    fn successors(&self, last: Point) -> SmallVec<[Point; 2]> {
        let program = self.interpreter.machine.program;
        if let Op::Return { .. } | Op::ReturnSub {} = program.op(last.pc) {
            return self.plan.activations[last.activation]
                .caller
                .map(|call| call.at(call.pc + 1))
                .into_iter()
                .collect();
        }
        let inlined = self
            .plan
            .callees(last)
            .iter()
            .filter_map(|&(function, activation)| {
                Some(Point {
                    activation: activation?,
                    pc: program.function(function).ops.start,
                })
            });
        program
            .op(last.pc)
            .successors(last.pc)
            .into_iter()
            .map(|pc| last.at(pc))
            .chain(inlined)
            .collect()
    }

    fn choose_callees(&mut self, call: Point) {
        let program = self.interpreter.machine.program;
        let functions: SmallVec<[FunctionId; 4]> = match program.op(call.pc) {
            Op::CallSub { function } => [*function].into_iter().collect(),
            Op::Call { callee, .. } if let Some(function) = program.constant_function(*callee) => {
                [function].into_iter().collect()
            }
            Op::Call { .. } => self.interpreter.feedback(call.pc).callees().collect(),
            _ => return,
        };
        let callees = functions
            .into_iter()
            .map(|function| (function, self.inline(call, function)))
            .collect();
        self.plan.callees.insert(call, callees);
    }

    fn inline(&mut self, call: Point, function: FunctionId) -> Option<usize> {
        let machine = &self.interpreter.machine;
        let caller = &self.plan.activations[call.activation];
        let callee = machine.program.function(function);
        let mut around = std::iter::successors(Some(caller), |it| {
            Some(&self.plan.activations[it.caller?.activation])
        });
        let is_recursive = around.any(|it| it.function == function);
        let room = self.plan.budgets.inlined_ops.min(if is_recursive {
            MAX_RECURSIVE_OPS
        } else {
            usize::MAX
        });
        if callee.ops.len() > MAX_CALLEE_OPS
            || callee.registers.len() > MAX_CALLEE_REGISTERS
            || caller.calls.len() == MAX_INLINE_DEPTH
            || self.inlined_ops + callee.ops.len() > room
        {
            return None;
        }
        self.inlined_ops += callee.ops.len();
        let frame = Offset(caller.frame.0 + machine.window(call.pc).0);
        let calls = caller.calls.iter().copied().chain([call.pc]).collect();
        self.plan.activations.push(Activation {
            function,
            frame,
            caller: Some(call),
            calls,
        });
        Some(self.plan.activations.len() - 1)
    }

    fn order(&mut self, entry: Point) {
        let successors = |point: Point| self.successors(point.at(self.ends[&point] - 1));
        // For each node that has been met, whether it is still on the path.
        let mut is_open = FxHashMap::from_iter([(entry, true)]);
        let mut path = vec![(entry, successors(entry))];
        let mut headers = FxHashSet::default();
        let mut nodes = Vec::new();
        while let Some((point, rest)) = path.last_mut() {
            let Some(next) = rest.pop() else {
                is_open.insert(*point, false);
                nodes.push(Node {
                    start: *point,
                    end: self.ends[point],
                    is_header: headers.contains(point),
                });
                path.pop();
                continue;
            };
            match is_open.get(&next) {
                Some(true) => _ = headers.insert(next),
                None if self.ends.contains_key(&next) => {
                    is_open.insert(next, true);
                    path.push((next, successors(next)));
                }
                _ => {}
            }
        }
        nodes.reverse();
        self.plan.indexes = nodes
            .iter()
            .enumerate()
            .map(|(index, node)| (node.start, index))
            .collect();
        self.plan.nodes = nodes;
    }
}
