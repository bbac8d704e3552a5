//! Works out the interval of each word, from its definition and from the guards and branches that
//! lead to each use. Then drops the checks that cannot fail, and lets [`strength`] pick cheaper
//! arithmetic.

use quintet_runtime::rules::Relation;
use smallvec::SmallVec;

use super::{PassContext, strength};
use crate::jit::mir::{Block, Cfg, Graph, IntOp, Interval, Kind, Replacements, Terminator, Value};

/// After so many rounds a parameter that still grows is given up.
const MAX_WIDENINGS: usize = 10;
/// Only the latest facts about a value are looked at, which keeps a round linear.
const MAX_FACTS: usize = 8;

struct Ranges<'a> {
    cfg: &'a Cfg,
    defined: Vec<Interval>,
    /// What is known of each value in the blocks that one dominates.
    facts: Vec<SmallVec<[(Block, Interval); 2]>>,
    /// What the jumps of this round, and the back edges of the last, pass to each parameter.
    passed: Vec<Option<Interval>>,
    passed_back: Vec<Option<Interval>>,
}

pub(super) fn run(graph: &mut Graph, context: &PassContext) {
    let count = graph.insts.len();
    let constant = |index| {
        graph
            .as_int(Value(index))
            .map_or(Interval::ALL, Interval::exactly)
    };
    let mut ranges = Ranges {
        cfg: &context.cfg,
        defined: (0..count as u32).map(constant).collect(),
        facts: vec![SmallVec::new(); count],
        passed: vec![None; count],
        passed_back: vec![None; count],
    };
    for round in 0.. {
        ranges.round(graph, |_, _, _, _| {});
        if !ranges.widen(graph, round >= MAX_WIDENINGS) {
            break;
        }
    }
    // The last round's intervals are true, so those that follow from them are too, and are often
    // narrower.
    ranges.passed_back.clone_from(&ranges.passed);
    let mut findings = Vec::new();
    ranges.round(graph, |ranges, block, value, result| {
        findings.push((
            result,
            graph[value]
                .args
                .iter()
                .take(3)
                .map(|&arg| ranges.at(arg, block))
                .collect(),
        ));
    });
    for &param in graph.blocks.iter().flat_map(|block| &block.params) {
        graph.insts[param.0 as usize].interval = ranges.defined[param.0 as usize];
    }
    rewrite(graph, findings);
}

impl Ranges<'_> {
    fn at(&self, value: Value, block: Block) -> Interval {
        let mut facts = self.facts[value.0 as usize].iter().rev().take(MAX_FACTS);
        let fact = facts.find(|&&(place, _)| self.cfg.dominates(place, block));
        fact.map_or(self.defined[value.0 as usize], |&(_, interval)| interval)
    }

    fn learn(&mut self, graph: &Graph, value: Value, interval: Interval, block: Block) {
        let known = self.at(value, block);
        if known.meet(interval) != known && !graph[value].kind.is_constant() {
            self.facts[value.0 as usize].push((block, known.meet(interval)));
            if let Kind::Refine(_) | Kind::GuardRange(_) = graph[value].kind {
                self.learn(graph, graph[value].args[0], interval, block);
            }
        }
    }

    fn learn_condition(&mut self, graph: &Graph, condition: Value, holds: bool, block: Block) {
        let relation = if holds { Relation::Ne } else { Relation::Eq };
        self.learn(
            graph,
            condition,
            self.at(condition, block)
                .given(relation, Interval::exactly(0)),
            block,
        );
        let &[a, b] = &graph[condition].args[..] else {
            return;
        };
        let left = self.at(a, block);
        let right = self.at(b, block);
        match graph[condition].kind {
            Kind::Compare(relation) => {
                let relation = if holds { relation } else { relation.negated() };
                self.learn(graph, a, left.given(relation, right), block);
                self.learn(graph, b, right.given(relation.mirrored(), left), block);
            }
            Kind::Below if holds && right.low >= 0 && right.high > 0 => {
                self.learn(graph, a, Interval::new(0, right.high - 1), block);
            }
            _ => {}
        }
    }

    /// Shows `visit` each instruction with its result, before what it proves is known.
    fn round(&mut self, graph: &Graph, mut visit: impl FnMut(&Self, Block, Value, Interval)) {
        self.facts.iter_mut().for_each(SmallVec::clear);
        self.passed.fill(None);
        for block in graph.block_ids() {
            for param in graph[block].params.iter().map(|param| param.0 as usize) {
                let sources = self.passed[param]
                    .into_iter()
                    .chain(self.passed_back[param]);
                self.defined[param] = sources.reduce(Interval::union).unwrap_or(Interval::ALL);
            }
            for &value in &graph[block].insts {
                let result = Interval::of(graph[value].kind, |index| {
                    self.at(graph[value].args[index], block)
                });
                visit(self, block, value, result);
                self.defined[value.0 as usize] = result;
                match graph[value].kind {
                    Kind::Guard => self.learn_condition(graph, graph[value].args[0], true, block),
                    Kind::GuardRange(interval) => {
                        self.learn(graph, graph[value].args[0], interval, block)
                    }
                    _ => {}
                }
            }
            self.leave(graph, block);
        }
    }

    fn leave(&mut self, graph: &Graph, block: Block) {
        match &graph[block].end {
            Terminator::Jump { to, args } => {
                for (&arg, param) in args.iter().zip(&graph[*to].params) {
                    let interval = self.at(arg, block);
                    let passed = &mut self.passed[param.0 as usize];
                    *passed = Some(passed.map_or(interval, |passed| passed.union(interval)));
                }
            }
            Terminator::Branch {
                condition, targets, ..
            } => {
                self.learn_condition(graph, *condition, true, targets[0]);
                self.learn_condition(graph, *condition, false, targets[1]);
            }
            Terminator::Switch { .. } | Terminator::Return(_) | Terminator::Exited => {}
        }
    }

    /// Says whether a loop's parameter was passed more than it was taken to hold.
    fn widen(&mut self, graph: &Graph, gives_up: bool) -> bool {
        let headers = graph.block_ids().filter(|&block| self.cfg.is_header(block));
        let mut grew = false;
        for param in headers
            .flat_map(|block| &graph[block].params)
            .map(|param| param.0 as usize)
        {
            let assumed = self.defined[param];
            if let Some(passed) = self.passed[param].filter(|passed| !passed.is_within(assumed)) {
                self.passed_back[param] = Some(if gives_up {
                    Interval::ALL
                } else {
                    assumed.widened(passed)
                });
                grew = true;
            }
        }
        grew
    }
}

/// `findings` has the intervals of each instruction and its first arguments, in order.
fn rewrite(graph: &mut Graph, findings: Vec<(Interval, SmallVec<[Interval; 3]>)>) {
    let mut findings = findings.into_iter();
    let mut replacements = Replacements::default();
    for block in graph.block_ids() {
        for (value, (result, args)) in std::mem::take(&mut graph[block].insts)
            .into_iter()
            .zip(&mut findings)
        {
            match simpler(graph, block, value, result, &args) {
                Some(same) => replacements.set(value, same),
                None => graph[block].insts.push(value),
            }
        }
    }
    graph.replace(&replacements);
}

/// Gives a value to use instead, or changes the instruction where it stands.
fn simpler(
    graph: &mut Graph,
    block: Block,
    value: Value,
    result: Interval,
    args: &[Interval],
) -> Option<Value> {
    let first = graph[value].args.first().copied();
    match graph[value].kind {
        Kind::Refine(_) => first,
        Kind::Guard if args[0].low > 0 => first,
        Kind::GuardRange(interval) if args[0].is_within(interval) => first,
        Kind::GuardRange(interval) => {
            graph[value].kind = Kind::GuardRange(cheapest_check(interval, args[0]));
            None
        }
        Kind::Checked(op) if args[0].fitting(op, args[1]).is_some() => {
            (graph[value].kind, graph[value].exit) = (Kind::Arithmetic(op), None);
            simpler(graph, block, value, result, args)
        }
        Kind::Store(_) if args.len() == 3 && args[1].single().is_some() && args[1] == args[2] => {
            first
        }
        Kind::Store(_) => {
            graph[value].args.truncate(2);
            None
        }
        Kind::Arithmetic(_) | Kind::Compare(_) | Kind::Below if result.single().is_some() => {
            Some(graph.int(result.low))
        }
        Kind::Arithmetic(op) if op.divides() || op == IntOp::Mul => {
            strength::reduce(graph, block, value, op, [args[0], args[1]])
        }
        _ => None,
    }
}

/// A check of one end, or of both where the lower is 0, is a single comparison.
fn cheapest_check(wanted: Interval, known: Interval) -> Interval {
    match (known.low >= wanted.low, known.high <= wanted.high) {
        _ if wanted.single().is_some() => wanted,
        (true, _) => Interval::new(i64::MIN, wanted.high),
        (_, true) => Interval::new(wanted.low, i64::MAX),
        _ => wanted,
    }
}
