//! Counted loops: the innermost loops whose checks can be made once, for many rounds together.
//!
//! A value is *linear* if it changes by a constant step in each round, as an index or an item's
//! address does. A check of a linear value against what the loop leaves unchanged holds up to some
//! round, and arithmetic before the loop can tell which. Those are its *safe rounds*.

use quintet_runtime::rules::Relation;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::Pc;
use crate::jit::mir::{
    Args, Block, Cfg, Graph, IntOp, Interval, Kind, Loop, Simplified, Terminator, Value,
};

/// A loop that has been left sooner than this, on average, does not repay the arithmetic before it.
const MIN_ROUNDS: u64 = 16;
const MAX_STEP: i64 = 1 << 20;
/// No loop is taken to be safe for more rounds, which keeps sums of steps far from overflow.
const MAX_ROUNDS: i64 = 1 << 40;

/// What a check demands of a linear value.
#[derive(Clone, Copy)]
enum Bound {
    /// That it is an index below this length.
    Length(Value),
    /// That it stands in this relation to a limit, which it moves toward.
    Limit(Relation, Value),
    Within(Interval),
}

pub(super) struct CountedLoop<'a> {
    pub natural: &'a Loop,
    pub latch: Block,
    cfg: &'a Cfg,
    /// The step of each value that the loop defines, if it is linear.
    steps: FxHashMap<Value, Option<i64>>,
    checks: Vec<(Value, Bound)>,
    /// The guards that hold in the safe rounds.
    proven: FxHashSet<Value>,
    /// The blocks whose branch stays in the loop in the safe rounds, each with that target.
    staying: FxHashMap<Block, Block>,
}

/// Those that go through a list.
pub(super) fn find<'a>(graph: &Graph, cfg: &'a Cfg) -> Vec<CountedLoop<'a>> {
    let loops = cfg.loops.iter();
    loops
        .filter_map(|natural| CountedLoop::of(graph, cfg, natural))
        .collect()
}

impl<'a> CountedLoop<'a> {
    fn of(graph: &Graph, cfg: &'a Cfg, natural: &'a Loop) -> Option<Self> {
        let &[latch] = &natural.latches[..] else {
            return None;
        };
        if natural.body[1..].iter().any(|&block| cfg.is_header(block)) {
            return None;
        }
        let mut counted = Self {
            natural,
            latch,
            cfg,
            steps: FxHashMap::default(),
            checks: Vec::new(),
            proven: FxHashSet::default(),
            staying: FxHashMap::default(),
        };
        counted.find_steps(graph);
        // A check that some rounds skip may well fail in those.
        for &block in &natural.body {
            if counted.is_in_every_round(block) {
                counted.find_checks(graph, block)?;
            }
        }
        let mut bounds = counted.checks.iter();
        let has_index = bounds.any(|(_, bound)| matches!(bound, Bound::Length(_)));
        has_index.then_some(counted)
    }

    fn find_steps(&mut self, graph: &Graph) {
        let params = &graph[self.natural.header].params;
        for (&param, &next) in params.iter().zip(graph[self.latch].terminator.values()) {
            let step = distance(graph, param, next).filter(|&step| step != 0);
            self.steps.insert(param, step);
        }
        for &block in &self.natural.body {
            for &value in graph[block].params.iter().chain(&graph[block].insts) {
                let step = self.derive_step(graph, value);
                self.steps.entry(value).or_insert(step);
            }
        }
    }

    fn derive_step(&self, graph: &Graph, value: Value) -> Option<i64> {
        let args = &graph[value].args;
        let step = match graph[value].kind {
            Kind::GuardRange(_) => self.step(args[0])?,
            Kind::Arithmetic(IntOp::Add) => self.step(args[0])? + self.step(args[1])?,
            Kind::Arithmetic(IntOp::Sub) => self.step(args[0])? - self.step(args[1])?,
            Kind::Arithmetic(IntOp::Mul) => {
                self.step(args[0])?.checked_mul(graph.as_int(args[1])?)?
            }
            _ => return None,
        };
        (-MAX_STEP..=MAX_STEP).contains(&step).then_some(step)
    }

    /// It is 0 for a value from outside the loop.
    pub fn step(&self, value: Value) -> Option<i64> {
        self.steps.get(&value).copied().unwrap_or(Some(0))
    }

    /// `None` if the block often leaves the loop.
    fn find_checks(&mut self, graph: &Graph, block: Block) -> Option<()> {
        for &value in &graph[block].insts {
            let inst = &graph[value];
            let check = match inst.kind {
                Kind::Guard => self.check_in(graph, inst.args[0], true),
                Kind::GuardRange(Interval { low, high }) => {
                    // An end that is no bound would make the room up to it overflow.
                    let interval = Interval::new(low.max(i64::MIN / 2), high.min(i64::MAX / 2));
                    (interval.low <= interval.high)
                        .then_some((inst.args[0], Bound::Within(interval)))
                }
                _ => None,
            };
            if self.add_check(check) {
                self.proven.insert(value);
            }
        }
        if let Terminator::Branch {
            condition,
            targets,
            weights,
        } = graph[block].terminator
            && let Some(leaving) = targets.iter().position(|it| !self.natural.contains(*it))
        {
            let staying = 1 - leaving;
            if weights.rarer_than_one_in(MIN_ROUNDS) != Some(leaving) {
                return None;
            }
            if self.add_check(self.check_in(graph, condition, staying == 0)) {
                self.staying.insert(block, targets[staying]);
            }
        }
        Some(())
    }

    /// Says whether it is a check of a linear value.
    fn add_check(&mut self, check: Option<(Value, Bound)>) -> bool {
        let moves = |(value, _): &(Value, Bound)| self.step(*value).is_some_and(|step| step != 0);
        let check = check.filter(moves);
        self.checks.extend(check);
        check.is_some()
    }

    /// The check that a condition is true, or false.
    fn check_in(&self, graph: &Graph, condition: Value, holds: bool) -> Option<(Value, Bound)> {
        let &[mut value, mut limit] = &graph[condition].args[..] else {
            return None;
        };
        let mut relation = match graph[condition].kind {
            Kind::Below if holds && self.step(limit) == Some(0) => {
                return Some((value, Bound::Length(limit)));
            }
            Kind::Compare(relation) if holds => relation,
            Kind::Compare(relation) => relation.negated(),
            _ => return None,
        };
        if self.step(value) == Some(0) {
            std::mem::swap(&mut value, &mut limit);
            relation = relation.mirrored();
        }
        let moves_toward_limit = match relation {
            Relation::Lt | Relation::Le => self.step(value)? > 0,
            Relation::Gt | Relation::Ge => self.step(value)? < 0,
            Relation::Eq | Relation::Ne => false,
        };
        (moves_toward_limit && self.step(limit) == Some(0))
            .then_some((value, Bound::Limit(relation, limit)))
    }

    /// Where the loop starts, which is charged for what is added to it.
    pub fn pc(&self, graph: &Graph) -> Pc {
        let blocks = self.natural.body.iter();
        let first = blocks.flat_map(|&block| &graph[block].insts).next();
        graph[*first.expect("it has a check")].pc
    }

    pub fn is_in_every_round(&self, block: Block) -> bool {
        self.cfg.dominates(block, self.latch)
    }

    pub fn is_proven(&self, guard: Value) -> bool {
        self.proven.contains(&guard)
    }

    /// Where the block's branch goes in the safe rounds, if that is known.
    pub fn sure_target(&self, block: Block) -> Option<Block> {
        self.staying.get(&block).copied()
    }
}

/// `next - start`, if that is a constant.
pub(super) fn distance(graph: &Graph, start: Value, mut next: Value) -> Option<i64> {
    let mut distance = 0_i64;
    while next != start {
        let inst = &graph[next];
        distance = match inst.kind {
            Kind::GuardRange(_) => distance,
            Kind::Arithmetic(IntOp::Add) => distance.checked_add(graph.as_int(inst.args[1])?)?,
            Kind::Arithmetic(IntOp::Sub) => distance.checked_sub(graph.as_int(inst.args[1])?)?,
            _ => return None,
        };
        next = inst.args[0];
    }
    (-MAX_STEP..=MAX_STEP)
        .contains(&distance)
        .then_some(distance)
}

/// Appends to a counted loop's preheader.
pub(super) struct Preheader<'a> {
    pub graph: &'a mut Graph,
    counted: &'a CountedLoop<'a>,
    pc: Pc,
    /// What the loop's linear values are in its first round.
    firsts: FxHashMap<Value, Value>,
}

impl<'a> Preheader<'a> {
    pub fn of(graph: &'a mut Graph, counted: &'a CountedLoop<'a>) -> Self {
        let Loop {
            header, preheader, ..
        } = *counted.natural;
        let entering = graph[preheader].terminator.values().iter().copied();
        Self {
            firsts: graph[header].params.iter().copied().zip(entering).collect(),
            pc: counted.pc(graph),
            graph,
            counted,
        }
    }

    pub fn emit(&mut self, kind: Kind, args: &[Value]) -> Value {
        match self.graph.simplify(kind, args.into()) {
            Simplified::Existing(value) => value,
            Simplified::Inst(kind, args) => {
                let block = self.counted.natural.preheader;
                self.graph.append(block, kind, &args, self.pc)
            }
        }
    }

    pub fn apply(&mut self, op: IntOp, a: Value, b: Value) -> Value {
        self.emit(Kind::Arithmetic(op), &[a, b])
    }

    pub fn apply_imm(&mut self, op: IntOp, a: Value, constant: i64) -> Value {
        let b = self.graph.int(constant);
        self.apply(op, a, b)
    }

    /// The flag for whether the value lies in the interval.
    pub fn is_within(&mut self, value: Value, interval: Interval) -> Value {
        let above_low = self.apply_imm(IntOp::Sub, value, interval.low);
        let width = self.graph.int(interval.high.wrapping_sub(interval.low));
        let is_outside = self.emit(Kind::Below, &[width, above_low]);
        self.apply_imm(IntOp::Xor, is_outside, 1)
    }

    /// `count` if the flag is set, and else 0.
    pub fn only_if(&mut self, flag: Value, count: Value) -> Value {
        let zero = self.graph.int(0);
        self.emit(Kind::Select { is_float: false }, &[flag, count, zero])
    }

    /// For a linear value, or a parameter of the header.
    pub fn first(&mut self, value: Value) -> Value {
        if !self.counted.steps.contains_key(&value) {
            return value;
        }
        if let Some(&known) = self.firsts.get(&value) {
            return known;
        }
        let inst = self.graph[value].clone();
        let args: Args = inst.args.iter().map(|&arg| self.first(arg)).collect();
        let first = match inst.kind {
            // The value is only used if the guard holds, which is checked with the others.
            Kind::GuardRange(_) => args[0],
            kind => self.emit(kind, &args),
        };
        self.firsts.insert(value, first);
        first
    }

    /// How many rounds, from the first, pass all of the loop's checks.
    pub fn safe_rounds(&mut self) -> Value {
        let mut rounds = self.graph.int(MAX_ROUNDS);
        for &(value, bound) in &self.counted.checks {
            let step = self.counted.step(value).expect("a checked value is linear");
            let first = self.first(value);
            let (holds, room) = self.room(first, step, bound);
            // Room that has overflowed is negative, and so leaves at most the first round.
            let room = self.apply_imm(IntOp::Min, room, MAX_ROUNDS);
            let later_rounds = self.apply_imm(IntOp::Div, room, step.abs());
            let passing = self.apply_imm(IntOp::Add, later_rounds, 1);
            let passing = self.only_if(holds, passing);
            rounds = self.apply(IntOp::Min, rounds, passing);
        }
        self.apply_imm(IntOp::Max, rounds, 0)
    }

    /// The flag for whether the check holds in the first round, and how far its value may then move.
    fn room(&mut self, first: Value, step: i64, bound: Bound) -> (Value, Value) {
        let (holds, last) = match bound {
            Bound::Length(len) => {
                let len = self.first(len);
                let last = if step > 0 {
                    self.apply_imm(IntOp::Sub, len, 1)
                } else {
                    self.graph.int(0)
                };
                (self.emit(Kind::Below, &[first, len]), last)
            }
            Bound::Limit(relation, limit) => {
                let limit = self.first(limit);
                let is_strict = matches!(relation, Relation::Lt | Relation::Gt);
                let last = self.apply_imm(IntOp::Sub, limit, step.signum() * i64::from(is_strict));
                (self.emit(Kind::Compare(relation), &[first, limit]), last)
            }
            Bound::Within(interval) => {
                let last = if step > 0 {
                    interval.high
                } else {
                    interval.low
                };
                (self.is_within(first, interval), self.graph.int(last))
            }
        };
        let [from, to] = if step > 0 {
            [first, last]
        } else {
            [last, first]
        };
        (holds, self.apply(IntOp::Sub, to, from))
    }
}
