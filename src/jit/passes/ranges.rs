//! Range analysis: works out the interval of each word, from its definition and from the guards and
//! branches that lead to each use. Then it drops the checks that cannot fail, and lets [`strength`]
//! pick cheaper arithmetic.
//!
//! The graph is swept in order. A loop header's parameters are at first assumed to hold only what
//! enters the loop. Whenever a back edge passes more than that, the assumption is widened and the
//! graph is swept again.
//!
//! It drops the guards that it proves, and every `Refine`. So no later pass may move a load or a
//! division.

use cranelift_entity::SecondaryMap;
use quintet_runtime::rules::Relation;
use smallvec::SmallVec;

use super::strength;
use crate::jit::mir::{Block, Cfg, Graph, Interval, Kind, Replacements, Terminator, Value};

/// After this many sweeps, a parameter that still grows is taken to be any word.
const MAX_WIDENINGS: usize = 10;
/// Only the latest facts about a value are looked at, which keeps a sweep linear.
const MAX_FACTS: usize = 8;

struct Analysis<'a> {
    graph: &'a Graph,
    cfg: &'a Cfg,
    /// Each value's interval where it is defined.
    defined: SecondaryMap<Value, Interval>,
    /// The narrower intervals that guards and branches have shown. Each holds in the blocks that
    /// its block dominates. In its own block it holds from the guard on, as the sweep's order ensures.
    facts: SecondaryMap<Value, SmallVec<[(Block, Interval); 2]>>,
    /// For each parameter, what the jumps of this sweep have passed to it so far.
    passed: SecondaryMap<Value, Option<Interval>>,
    /// For each parameter, what it is assumed to get, besides what this sweep's forward edges pass.
    assumed: SecondaryMap<Value, Option<Interval>>,
}

/// The intervals of an instruction and of its first arguments, where it stands.
struct Finding {
    result: Interval,
    args: SmallVec<[Interval; 3]>,
}

pub(super) fn run(graph: &mut Graph, cfg: &Cfg) {
    let mut analysis = Analysis::new(graph, cfg);
    for sweep in 0.. {
        analysis.sweep(None);
        if !analysis.widen(sweep >= MAX_WIDENINGS) {
            break;
        }
    }
    // One step of narrowing. What the last sweep passed to each parameter is true, and is often
    // less than the widened assumption.
    analysis.assumed.clone_from(&analysis.passed);
    let mut findings = Vec::new();
    analysis.sweep(Some(&mut findings));

    let defined = analysis.defined;
    for block in graph.blocks.values() {
        for &param in &block.params {
            graph.insts[param].interval = defined[param];
        }
    }
    rewrite(graph, findings);
}

impl<'a> Analysis<'a> {
    fn new(graph: &'a Graph, cfg: &'a Cfg) -> Self {
        let mut defined = SecondaryMap::with_default(Interval::ALL);
        defined.resize(graph.insts.len());
        for (value, inst) in &graph.insts {
            if let Kind::Int(int) = inst.kind {
                defined[value] = Interval::exactly(int);
            }
        }
        Self {
            graph,
            cfg,
            defined,
            facts: SecondaryMap::new(),
            passed: SecondaryMap::new(),
            assumed: SecondaryMap::new(),
        }
    }

    fn interval_in(&self, block: Block, value: Value) -> Interval {
        let mut facts = self.facts[value].iter().rev().take(MAX_FACTS);
        let fact = facts.find(|&&(origin, _)| self.cfg.dominates(origin, block));
        fact.map_or(self.defined[value], |&(_, interval)| interval)
    }

    fn add_fact(&mut self, block: Block, value: Value, interval: Interval) {
        let inst = &self.graph[value];
        let before = self.interval_in(block, value);
        let narrowed = before.intersect(interval);
        if narrowed == before || inst.kind.is_constant() {
            return;
        }
        self.facts[value].push((block, narrowed));
        // These give their argument under another name, so the fact is true of that too.
        if let Kind::Refine(_) | Kind::GuardRange(_) = inst.kind {
            self.add_fact(block, inst.args[0], interval);
        }
    }

    /// Adds what follows from the condition being true, or false, in `block`.
    fn assume(&mut self, block: Block, condition: Value, is_true: bool) {
        let relation_to_zero = if is_true { Relation::Ne } else { Relation::Eq };
        let narrowed = self
            .interval_in(block, condition)
            .given(relation_to_zero, Interval::exactly(0));
        self.add_fact(block, condition, narrowed);

        let &[a, b] = &self.graph[condition].args[..] else {
            return;
        };
        let left = self.interval_in(block, a);
        let right = self.interval_in(block, b);
        match self.graph[condition].kind {
            Kind::Compare(relation) => {
                let relation = if is_true {
                    relation
                } else {
                    relation.negated()
                };
                self.add_fact(block, a, left.given(relation, right));
                self.add_fact(block, b, right.given(relation.mirrored(), left));
            }
            // A bounds check: read as unsigned, a negative `a` is not below any such `b`.
            Kind::Below if is_true && right.low >= 0 && right.high > 0 => {
                self.add_fact(block, a, Interval::new(0, right.high - 1));
            }
            _ => {}
        }
    }

    /// Adds a finding for each instruction, in order, if they are wanted. A guard's finding is from
    /// before it has proved anything.
    fn sweep(&mut self, mut findings: Option<&mut Vec<Finding>>) {
        self.facts.clear();
        self.passed.clear();
        for (block, data) in &self.graph.blocks {
            for &param in &data.params {
                let incoming = self.passed[param].into_iter().chain(self.assumed[param]);
                self.defined[param] = incoming.reduce(Interval::union).unwrap_or(Interval::ALL);
            }
            for &value in &data.insts {
                let inst = &self.graph[value];
                let result = inst
                    .kind
                    .interval(|index| self.interval_in(block, inst.args[index]));
                if let Some(findings) = &mut findings {
                    let args = inst
                        .args
                        .iter()
                        .take(3)
                        .map(|&arg| self.interval_in(block, arg));
                    findings.push(Finding {
                        result,
                        args: args.collect(),
                    });
                }
                self.defined[value] = result;
                match inst.kind {
                    Kind::Guard => self.assume(block, inst.args[0], true),
                    Kind::GuardRange(interval) => self.add_fact(block, inst.args[0], interval),
                    _ => {}
                }
            }
            self.follow_edges(block);
        }
    }

    fn follow_edges(&mut self, block: Block) {
        match &self.graph[block].terminator {
            Terminator::Jump { to, args } => {
                for (&arg, &param) in args.iter().zip(&self.graph[*to].params) {
                    let interval = self.interval_in(block, arg);
                    let so_far = self.passed[param].unwrap_or(interval);
                    self.passed[param] = Some(so_far.union(interval));
                }
            }
            Terminator::Branch {
                condition, targets, ..
            } => {
                // A branch's targets have no other predecessor.
                self.assume(targets[0], *condition, true);
                self.assume(targets[1], *condition, false);
            }
            Terminator::Switch { .. } | Terminator::Return(_) | Terminator::Unreachable => {}
        }
    }

    /// Widens each header's parameter that was passed more than it was assumed to hold. Says whether
    /// there was one.
    fn widen(&mut self, gives_up: bool) -> bool {
        let headers = self
            .graph
            .block_ids()
            .filter(|&block| self.cfg.is_header(block));
        let mut has_grown = false;
        for &param in headers.flat_map(|block| &self.graph[block].params) {
            let before = self.defined[param];
            if let Some(passed) = self.passed[param]
                && !passed.is_within(before)
            {
                self.assumed[param] = Some(if gives_up {
                    Interval::ALL
                } else {
                    before.widened(passed)
                });
                has_grown = true;
            }
        }
        has_grown
    }
}

fn rewrite(graph: &mut Graph, findings: Vec<Finding>) {
    let mut findings = findings.into_iter();
    let mut replacements = Replacements::default();
    for block in graph.block_ids() {
        for value in std::mem::take(&mut graph[block].insts) {
            let finding = findings.next().expect("each instruction has one");
            match simplify(graph, block, value, &finding) {
                Some(replacement) => replacements.set(value, replacement),
                None => graph[block].insts.push(value),
            }
        }
    }
    graph.replace(&replacements);
}

/// Gives a value to use in place of the instruction, or else may change the instruction itself. One
/// that is not needed at all is replaced by its first argument.
fn simplify(graph: &mut Graph, block: Block, value: Value, finding: &Finding) -> Option<Value> {
    let Finding { result, args } = finding;
    let inst = &mut graph[value];
    match inst.kind {
        Kind::Refine(_) => Some(inst.args[0]),
        Kind::Guard if args[0].low > 0 => Some(inst.args[0]),
        Kind::GuardRange(wanted) if args[0].is_within(wanted) => Some(inst.args[0]),
        Kind::GuardRange(wanted) => {
            inst.kind = Kind::GuardRange(cheapest_check(wanted, args[0]));
            None
        }
        Kind::Checked(op) if args[0].without_overflow(op, args[1]).is_some() => {
            inst.kind = Kind::Arithmetic(op);
            inst.exit = None;
            simplify(graph, block, value, finding)
        }
        Kind::Store(_) => {
            // A store's optional third argument is the value that memory has now.
            let changes_nothing =
                matches!(args[..], [_, new, old] if new.single().is_some() && new == old);
            // The old contents were named only for that test.
            inst.args.truncate(2);
            changes_nothing.then_some(inst.args[0])
        }
        Kind::Arithmetic(_) | Kind::Compare(_) | Kind::Below
            if let Some(only) = result.single() =>
        {
            Some(graph.int(only))
        }
        Kind::Arithmetic(op) => strength::reduce(graph, block, value, op, [args[0], args[1]]),
        _ => None,
    }
}

/// Drops the end of a range check that is known to hold, which leaves a single comparison. The
/// result is wider than `wanted`, but together with `known` it implies that.
fn cheapest_check(wanted: Interval, known: Interval) -> Interval {
    if wanted.single().is_some() {
        wanted
    } else if known.low >= wanted.low {
        Interval::new(i64::MIN, wanted.high)
    } else if known.high <= wanted.high {
        Interval::new(wanted.low, i64::MAX)
    } else {
        wanted
    }
}
