//! Drops the poll for a stop from a loop that is sure to end within a few milliseconds. The code
//! around that loop still polls.

use super::counted::distance;
use crate::jit::mir::{Cfg, Graph, Kind, Loop};

const MAX_ROUNDS: u64 = 4096;

pub(super) fn run(graph: &mut Graph, cfg: &Cfg) {
    for natural_loop in &cfg.loops {
        let header = natural_loop.header;
        let mut params = 0..graph[header].params.len();
        let has_few_rounds = params.any(|index| is_short_counter(graph, natural_loop, index));
        if has_few_rounds && has_short_rounds(graph, cfg, natural_loop) {
            let mut insts = std::mem::take(&mut graph[header].insts);
            insts.retain(|&value| graph[value].kind != Kind::Poll);
            graph[header].insts = insts;
        }
    }
}

/// Whether the loop has no inner loop and no call.
fn has_short_rounds(graph: &Graph, cfg: &Cfg, natural_loop: &Loop) -> bool {
    let has_inner_loop = natural_loop.body[1..]
        .iter()
        .any(|&block| cfg.is_header(block));
    let mut insts = natural_loop
        .body
        .iter()
        .flat_map(|&block| &graph[block].insts);
    let has_call = insts.any(|&value| {
        matches!(
            graph[value].kind,
            Kind::HostCall { .. } | Kind::PureCall(..) | Kind::Call
        )
    });
    !has_inner_loop && !has_call
}

/// Whether the header's parameter has few possible values, and moves the same way in every round.
fn is_short_counter(graph: &Graph, natural_loop: &Loop, index: usize) -> bool {
    let counter = graph[natural_loop.header].params[index];
    let range = graph[counter].interval;
    let always_goes = |wanted: i64| {
        natural_loop.latches.iter().all(|&latch| {
            let next = graph[latch].terminator.values()[index];
            distance(graph, counter, next).map(i64::signum) == Some(wanted)
        })
    };
    range.high.abs_diff(range.low) <= MAX_ROUNDS && (always_goes(1) || always_goes(-1))
}
