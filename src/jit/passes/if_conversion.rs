//! If-conversion: turns a branch that is hard to predict, and whose arms are cheap, into code that
//! runs both arms and selects.
//!
//! Such a branch is often mispredicted, which costs more than the work of the other arm.

use crate::jit::ExitReason;
use crate::jit::mir::{
    Block, BlockData, Cfg, Graph, Inst, IntOp, Kind, Location, Replacements, SnapshotId,
    Terminator, Value,
};

/// For both arms and the selects, in rough machine cycles.
const MAX_COST: usize = 10;

/// A branch whose two arms are single blocks, which meet again.
struct Diamond {
    head: Block,
    condition: Value,
    /// It holds just before the branch. The builder leaves one only before a branch that it has seen
    /// go both ways often.
    snapshot: Option<SnapshotId>,
    arms: [Block; 2],
    join: Block,
    /// For each of the join's parameters, what the first arm and the second pass.
    arguments: Vec<(Value, Value)>,
}

/// For arms that only do arithmetic. It follows `ranges`, which learns from their branches.
pub(super) fn run(graph: &mut Graph, _: &Cfg) {
    for block in graph.block_ids() {
        if let Some(diamond) = Diamond::at(graph, block)
            && diamond.is_worth_flattening(graph, Loads::Refused)
        {
            diamond.flatten(graph);
        }
    }
}

/// For arms that read an item. It comes before `ranges`, while each load still depends on the guards
/// that make it safe, so those move with it.
pub(super) fn run_on_loads(graph: &mut Graph, cfg: &Cfg) {
    let is_load = |graph: &Graph, value: &Value| matches!(graph[*value].kind, Kind::Load(_));
    for block in graph.block_ids() {
        let (Terminator::Branch { targets, .. }, Some(_)) =
            (&graph[block].terminator, graph[block].end_snapshot)
        else {
            continue;
        };
        let arms = *targets;
        if !arms
            .iter()
            .any(|&arm| graph[arm].insts.iter().any(|it| is_load(graph, it)))
        {
            continue;
        }
        for arm in arms {
            absorb_choice(graph, cfg, arm);
        }
        if let Some(diamond) = Diamond::at(graph, block)
            && diamond.is_worth_flattening(graph, Loads::Allowed)
        {
            diamond.flatten(graph);
        }
    }
}

/// Makes one block of an arm that ends by choosing between values that it has, as for the greater of
/// two.
fn absorb_choice(graph: &mut Graph, cfg: &Cfg, arm: Block) {
    let Some(choice) = Diamond::at(graph, arm) else {
        return;
    };
    let join = choice.join;
    let is_empty = |block: Block| graph[block].insts.is_empty();
    let is_only_a_choice =
        choice.arms.into_iter().all(is_empty) && choice.cost(graph, Loads::Refused).is_some();
    if !is_only_a_choice {
        return;
    }
    choice.flatten(graph);
    if cfg.predecessors(join).len() == 2
        && graph[join].insts.is_empty()
        && let Terminator::Jump { to, .. } = graph[join].terminator
        && to > join
    {
        let BlockData {
            params, terminator, ..
        } = std::mem::take(&mut graph[join]);
        let mut replacements = Replacements::default();
        for (param, &arg) in params.into_iter().zip(graph[arm].terminator.values()) {
            replacements.set(param, arg);
        }
        graph[arm].terminator = terminator;
        graph.replace(&replacements);
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Loads {
    Allowed,
    Refused,
}

impl Diamond {
    fn at(graph: &Graph, head: Block) -> Option<Self> {
        let Terminator::Branch {
            condition,
            targets: arms,
            ..
        } = graph[head].terminator
        else {
            return None;
        };
        let snapshot = graph[head].end_snapshot;
        let Terminator::Jump {
            to: join,
            args: if_true,
        } = &graph[arms[0]].terminator
        else {
            return None;
        };
        let Terminator::Jump {
            to: other_join,
            args: if_false,
        } = &graph[arms[1]].terminator
        else {
            return None;
        };
        let arguments = if_true
            .iter()
            .copied()
            .zip(if_false.iter().copied())
            .collect();
        (join == other_join).then_some(Self {
            head,
            condition,
            snapshot,
            arms,
            join: *join,
            arguments,
        })
    }

    fn is_worth_flattening(&self, graph: &Graph, loads: Loads) -> bool {
        self.snapshot.is_some() && self.cost(graph, loads).is_some_and(|cost| cost <= MAX_COST)
    }

    /// `None` if it cannot be flattened, or if that would not remove the branch.
    fn cost(&self, graph: &Graph, loads: Loads) -> Option<usize> {
        // On x86-64, a select of floats or on a comparison of floats is no conditional move.
        let compared = *graph[self.condition].args.first()?;
        if graph.is_float(compared) {
            return None;
        }
        let mut total = 0;
        for &(if_true, if_false) in &self.arguments {
            if if_true != if_false {
                total += (!graph.is_float(if_true)).then_some(1)?;
            }
        }
        for arm in self.arms {
            for &value in &graph[arm].insts {
                total += cost_to_speculate(graph, &graph[value], loads)?;
            }
        }
        Some(total)
    }

    fn flatten(self, graph: &mut Graph) {
        for arm in self.arms {
            let BlockData { insts, .. } = std::mem::take(&mut graph[arm]);
            for &value in &insts {
                if let Some(exit) = &mut graph[value].exit {
                    exit.move_to(self.snapshot.expect("a diamond with guards has one"));
                }
            }
            graph[self.head].insts.extend(insts);
        }
        let pc = graph[self.condition].pc;
        let mut args = Vec::new();
        for (if_true, if_false) in self.arguments {
            args.push(if if_true == if_false {
                if_true
            } else {
                let select = Kind::Select { is_float: false };
                graph.append(self.head, select, &[self.condition, if_true, if_false], pc)
            });
        }
        graph[self.head].terminator = Terminator::Jump {
            to: self.join,
            args,
        };
    }
}

/// `None` if the instruction may not run where its arm would not have.
fn cost_to_speculate(graph: &Graph, inst: &Inst, loads: Loads) -> Option<usize> {
    let may_load = loads == Loads::Allowed;
    match inst.kind {
        Kind::Load(access) if may_load && access.location != Location::Volatile => Some(1),
        Kind::Refine(_) if may_load => Some(0),
        Kind::Guard
            if may_load && inst.exit?.may_move && inst.exit?.reason == ExitReason::Index =>
        {
            Some(0)
        }
        Kind::Select { is_float: false } if may_load => Some(1),
        // It is the scale of an index.
        Kind::Arithmetic(IntOp::Mul)
            if may_load
                && graph
                    .as_int(inst.args[1])
                    .is_some_and(|it| it.count_ones() == 1) =>
        {
            Some(0)
        }
        Kind::Arithmetic(IntOp::Mul | IntOp::MulHigh) => Some(3),
        Kind::Arithmetic(op) if !op.divides() => Some(1),
        Kind::Compare(_) | Kind::Below => Some(1),
        // A range check is off the critical path, so it is free. But a check for one exact value
        // usually holds only because of the branch, and would keep failing without it.
        Kind::GuardRange(interval) if interval.single().is_none() && inst.exit?.may_move => Some(0),
        _ => None,
    }
}
