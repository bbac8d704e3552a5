//! Turns a branch that goes both ways, and whose arms are cheap, into code that runs both and
//! selects.
//!
//! Such a branch is often mispredicted, which costs more than the work of the other arm.

use super::PassContext;
use crate::jit::mir::{Block, Graph, IntOp, Kind, Terminator, Value};

/// In rough machine cycles, with the selections.
const MAX_COST: usize = 10;

pub(super) fn run(graph: &mut Graph, context: &PassContext) {
    for block in graph.block_ids() {
        convert(graph, context, block);
    }
}

fn convert(graph: &mut Graph, context: &PassContext, block: Block) -> Option<()> {
    let Terminator::Branch {
        condition, targets, ..
    } = graph[block].end
    else {
        return None;
    };
    let end_snapshot = graph[block].end_snapshot?;
    let [(join, if_true), (other_join, if_false)] =
        [arm(graph, targets[0])?, arm(graph, targets[1])?];
    let insts: Vec<Value> = targets
        .iter()
        .flat_map(|&target| graph[target].insts.clone())
        .collect();
    let selections = if_true.iter().zip(&if_false).filter(|(a, b)| a != b);
    let costs = insts.iter().map(|&value| cost(graph, context, value));
    let costs = costs.chain(selections.map(|(&a, _)| (!graph.is_float(a)).then_some(1)));
    if join != other_join
        || graph.is_float(*graph[condition].args.first()?)
        || costs.sum::<Option<usize>>()? > MAX_COST
    {
        return None;
    }
    for &value in &insts {
        if let Some(exit) = &mut graph[value].exit {
            (exit.snapshot, exit.moved) = (end_snapshot, true);
        }
    }
    graph[block].insts.extend(insts);
    let pc = graph[condition].pc;
    let select = |(a, b): (Value, Value)| {
        if a == b {
            a
        } else {
            graph.append(
                block,
                Kind::Select { is_float: false },
                &[condition, a, b],
                pc,
            )
        }
    };
    let args = if_true.into_iter().zip(if_false).map(select).collect();
    graph[block].end = Terminator::Jump { to: join, args };
    for target in targets {
        graph[target] = Default::default();
    }
    Some(())
}

fn arm(graph: &Graph, block: Block) -> Option<(Block, Vec<Value>)> {
    if let Terminator::Jump { to, args } = &graph[block].end {
        Some((*to, args.clone()))
    } else {
        None
    }
}

/// `None` if it cannot run where its arm would not have.
fn cost(graph: &Graph, context: &PassContext, value: Value) -> Option<usize> {
    let inst = &graph[value];
    match inst.kind {
        Kind::Arithmetic(IntOp::Mul | IntOp::MulHigh) => Some(3),
        Kind::Arithmetic(op) if !op.divides() => Some(1),
        Kind::Compare(_) | Kind::Below => Some(1),
        // The check is off the critical path. One for a single value is about what the arm itself
        // is for.
        Kind::GuardRange(interval) if interval.single().is_none() => inst
            .exit
            .is_some_and(|exit| context.exit_profile.may_move(inst.pc, exit.reason))
            .then_some(0),
        _ => None,
    }
}
