//! If-conversion: turns a branch that is hard to predict, and whose arms are cheap, into code that
//! runs both arms and selects.
//!
//! Such a branch is often mispredicted, which costs more than the work of the other arm.

use crate::jit::mir::{
    Block, BlockData, Cfg, Graph, Inst, IntOp, Kind, SnapshotId, Terminator, Value,
};

/// For both arms and the selects, in rough machine cycles.
const MAX_COST: usize = 10;

/// A branch whose two arms are single blocks, which meet again.
struct Diamond {
    head: Block,
    condition: Value,
    /// It holds just before the branch.
    snapshot: SnapshotId,
    arms: [Block; 2],
    join: Block,
    /// For each of the join's parameters, what the first arm and the second pass.
    arguments: Vec<(Value, Value)>,
}

pub(super) fn run(graph: &mut Graph, _: &Cfg) {
    for block in graph.block_ids() {
        if let Some(diamond) = Diamond::at(graph, block)
            && diamond.cost(graph).is_some_and(|cost| cost <= MAX_COST)
        {
            diamond.flatten(graph);
        }
    }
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
        // The builder leaves a snapshot only before a branch that it has seen go both ways often.
        let snapshot = graph[head].end_snapshot?;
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

    /// `None` if it cannot be flattened, or if that would not remove the branch.
    fn cost(&self, graph: &Graph) -> Option<usize> {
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
                total += cost_to_speculate(&graph[value])?;
            }
        }
        Some(total)
    }

    fn flatten(self, graph: &mut Graph) {
        for arm in self.arms {
            let BlockData { insts, .. } = std::mem::take(&mut graph[arm]);
            for &value in &insts {
                if let Some(exit) = &mut graph[value].exit {
                    exit.move_to(self.snapshot);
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
fn cost_to_speculate(inst: &Inst) -> Option<usize> {
    match inst.kind {
        Kind::Arithmetic(IntOp::Mul | IntOp::MulHigh) => Some(3),
        Kind::Arithmetic(op) if !op.divides() => Some(1),
        Kind::Compare(_) | Kind::Below => Some(1),
        // A range check is off the critical path, so it is free. But a check for one exact value
        // usually holds only because of the branch, and would keep failing without it.
        Kind::GuardRange(interval) if interval.single().is_none() && inst.exit?.may_move => Some(0),
        _ => None,
    }
}
