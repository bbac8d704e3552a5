//! Loop-invariant code motion: hoists what a loop does not change into its preheader. That covers
//! arithmetic, loads, and guards too.
//!
//! A hoisted guard can fail where its op would never have run. That is only an exit, and if it
//! keeps being taken, the exit profile pins the guard in the region's next version.

use cranelift_entity::SecondaryMap;

use crate::jit::mir::{Block, Cfg, Graph, Inst, Location, Loop, Value};

/// The block that defines each value. Constants count as the entry's.
type DefiningBlocks = SecondaryMap<Value, Block>;

pub(super) fn run(graph: &mut Graph, cfg: &Cfg) {
    let mut defined_in = DefiningBlocks::with_default(Graph::ENTRY);
    for (block, data) in &graph.blocks {
        for &value in data.params.iter().chain(&data.insts) {
            defined_in[value] = block;
        }
    }
    // Inner loops go first, so that what leaves one can go on out of the next.
    for natural_loop in cfg.loops.iter().rev() {
        hoist(graph, cfg, natural_loop, &mut defined_in);
    }
}

fn hoist(graph: &mut Graph, cfg: &Cfg, natural_loop: &Loop, defined_in: &mut DefiningBlocks) {
    let Loop {
        header,
        preheader,
        ref latches,
        ref body,
    } = *natural_loop;
    let writes = natural_loop.writes(graph);
    let snapshot = graph[preheader]
        .end_snapshot
        .expect("a loop's preheader has a snapshot");
    for &block in body {
        if graph[block].is_cold {
            continue;
        }
        let runs_each_round = latches.iter().all(|&latch| cfg.dominates(block, latch));
        for value in std::mem::take(&mut graph[block].insts) {
            let inst = &graph[value];
            let has_invariant_args = inst.args.iter().all(|&arg| defined_in[arg] < header);
            let is_invariant = has_invariant_args && reads_none_of(inst, &writes);
            if is_invariant && may_hoist(graph, inst, runs_each_round) {
                if let Some(exit) = &mut graph[value].exit {
                    exit.move_to(snapshot);
                }
                graph[preheader].insts.push(value);
                defined_in[value] = preheader;
            } else {
                graph[block].insts.push(value);
            }
        }
    }
}

fn reads_none_of(inst: &Inst, writes: &[Location]) -> bool {
    let Some(read) = inst.kind.reads() else {
        return false;
    };
    !writes.iter().any(|written| written.changes(read))
}

fn may_hoist(graph: &Graph, inst: &Inst, runs_each_round: bool) -> bool {
    let Some(exit) = inst.exit else { return true };
    // A guard of a constant that has not been folded away is likely to fail whenever it is reached.
    let is_bound_to_fail = graph[inst.args[0]].kind.is_constant();
    let is_likely_to_hold = runs_each_round || exit.reason.is_about_structure();
    exit.may_move && is_likely_to_hold && !is_bound_to_fail
}
