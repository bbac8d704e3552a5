//! Moves what a loop does not change to before it: arithmetic, loads, and guards too.
//!
//! A guard that is moved can fail where its op would never have run. That is only an exit, and if
//! it keeps being taken the guard stays in its place the next time.

use super::Known;
use crate::jit::mir::{Block, Graph, Loop, Value};

pub(super) fn run(graph: &mut Graph, known: &Known) {
    let mut homes = vec![Graph::ENTRY; graph.insts.len()];
    for block in graph.block_ids() {
        for value in graph[block].params.iter().chain(&graph[block].insts) {
            homes[value.0 as usize] = block;
        }
    }
    // Inner loops go first, so that what leaves one can go on out of the next.
    for found in known.structure.loops.iter().rev() {
        hoist(graph, known, found, &mut homes);
    }
}

fn hoist(graph: &mut Graph, known: &Known, found: &Loop, homes: &mut [Block]) {
    let writes = found.writes(graph);
    let landing = graph[found.preheader]
        .landing
        .expect("a loop's preheader has a snapshot");
    for &block in &found.body {
        if graph[block].rare {
            continue;
        }
        let always_runs = found
            .latches
            .iter()
            .all(|&latch| known.structure.dominates(block, latch));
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
                    known.lessons.may_move(inst.pc, exit.cause)
                        && (always_runs || exit.cause.is_about_structure())
                        && !graph[inst.args[0]].kind.is_constant()
                });
            if moves {
                if let Some(exit) = &mut graph[value].exit {
                    (exit.snapshot, exit.moved) = (landing, true);
                }
                graph[found.preheader].insts.push(value);
                homes[value.0 as usize] = found.preheader;
            }
            !moves
        });
        graph[block].insts = insts;
    }
}
