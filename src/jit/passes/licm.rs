//! Moves what a loop does not change to before it: arithmetic, loads, and guards too.
//!
//! A guard that is moved can fail where its op would never have run. That is only an exit, and if
//! it keeps being taken the guard stays in its place the next time.

use super::PassContext;
use crate::jit::mir::{Block, Graph, Loop, Value};

pub(super) fn run(graph: &mut Graph, context: &PassContext) {
    let mut homes = vec![Graph::ENTRY; graph.insts.len()];
    for block in graph.block_ids() {
        for value in graph[block].params.iter().chain(&graph[block].insts) {
            homes[value.0 as usize] = block;
        }
    }
    // Inner loops go first, so that what leaves one can go on out of the next.
    for found in context.cfg.loops.iter().rev() {
        hoist(graph, context, found, &mut homes);
    }
}

fn hoist(graph: &mut Graph, context: &PassContext, found: &Loop, homes: &mut [Block]) {
    let writes = found.writes(graph);
    let end_snapshot = graph[found.preheader]
        .end_snapshot
        .expect("a loop's preheader has a snapshot");
    for &block in &found.body {
        if graph[block].cold {
            continue;
        }
        let always_runs = found
            .latches
            .iter()
            .all(|&latch| context.cfg.dominates(block, latch));
        let mut insts = std::mem::take(&mut graph[block].insts);
        insts.retain(|&value: &Value| {
            let inst = &graph[value];
            let moves = inst
                .kind
                .reads()
                .is_some_and(|read| !writes.iter().any(|written| written.changes(read)))
                && inst
                    .args
                    .iter()
                    .all(|arg| homes[arg.0 as usize] < found.header)
                && inst.exit.is_none_or(|exit| {
                    context.exit_profile.may_move(inst.pc, exit.reason)
                        && (always_runs || exit.reason.is_about_structure())
                        && !graph[inst.args[0]].kind.is_constant()
                });
            if moves {
                if let Some(exit) = &mut graph[value].exit {
                    (exit.snapshot, exit.moved) = (end_snapshot, true);
                }
                graph[found.preheader].insts.push(value);
                homes[value.0 as usize] = found.preheader;
            }
            !moves
        });
        graph[block].insts = insts;
    }
}
