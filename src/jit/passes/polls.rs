//! Drops the poll of a loop that is sure to end within a few milliseconds. The code around it still
//! polls.

use super::PassContext;
use crate::jit::mir::{Graph, IntOp, Kind, Loop, Terminator, Value};

const MAX_ROUNDS: u64 = 4096;

pub(super) fn run(graph: &mut Graph, context: &PassContext) {
    for found in &context.cfg.loops {
        let has_inner_loop = found.body[1..]
            .iter()
            .any(|&block| context.cfg.is_header(block));
        let mut insts = found.body.iter().flat_map(|&block| &graph[block].insts);
        let may_take_long = insts.any(|&value| {
            matches!(
                graph[value].kind,
                Kind::HostCall { .. } | Kind::PureCall(..) | Kind::Call
            )
        });
        if !has_inner_loop
            && !may_take_long
            && (0..graph[found.header].params.len()).any(|it| counts_rounds(graph, found, it))
        {
            let mut insts = std::mem::take(&mut graph[found.header].insts);
            insts.retain(|&value| graph[value].kind != Kind::Poll);
            graph[found.header].insts = insts;
        }
    }
}

/// Whether the header's parameter has few possible values, and moves the same way in every round.
fn counts_rounds(graph: &Graph, found: &Loop, index: usize) -> bool {
    let param = graph[found.header].params[index];
    let step = |mut next: Value| {
        while let Kind::GuardRange(_) = graph[next].kind {
            next = graph[next].args[0];
        }
        let &[counter, amount] = &graph[next].args[..] else {
            return None;
        };
        let sign = graph.as_int(amount).filter(|_| counter == param)?.signum();
        match graph[next].kind {
            Kind::Arithmetic(IntOp::Add) => Some(sign),
            Kind::Arithmetic(IntOp::Sub) => Some(-sign),
            _ => None,
        }
    };
    let steps = found.latches.iter().map(|&latch| match &graph[latch].end {
        Terminator::Jump { args, .. } => step(args[index]).unwrap_or(0),
        _ => 0,
    });
    let interval = graph[param].interval;
    interval.high.abs_diff(interval.low) <= MAX_ROUNDS
        && steps.sum::<i64>().unsigned_abs() == found.latches.len() as u64
}
