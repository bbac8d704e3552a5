//! Block layout: arranges that the common path falls through. A loop's blocks stand together, and
//! arms that are seldom taken become cold.

use cranelift_entity::{EntityRef, SecondaryMap};

use crate::jit::mir::{Block, Cfg, Graph, Terminator};

/// An arm is cold if it is taken less than once in this many times.
const COLD_ONE_IN: u64 = 12;

pub(super) fn run(graph: &mut Graph, cfg: &Cfg) {
    let mut loop_depths = SecondaryMap::<Block, u32>::new();
    for natural_loop in &cfg.loops {
        for &block in &natural_loop.body {
            loop_depths[block] += 1;
        }
    }
    for block in graph.block_ids() {
        let Terminator::Branch {
            targets, weights, ..
        } = graph[block].terminator
        else {
            continue;
        };
        let depths = targets.map(|target| loop_depths[target]);
        let leaves_a_loop = depths[0] != depths[1];
        if leaves_a_loop {
            // The arm that stays in the loop is laid out next, however soon the loop ends.
            graph[block].next_target = Some(usize::from(depths[1] > depths[0]));
        } else if let Some(index) = weights.rarer_than_one_in(COLD_ONE_IN) {
            let arm = targets[index];
            make_cold(graph, cfg, arm);
        }
    }
}

fn make_cold(graph: &mut Graph, cfg: &Cfg, arm: Block) {
    // An arm that holds a loop may be where the time goes, however seldom it is entered.
    let holds_a_loop = || {
        cfg.loops
            .iter()
            .any(|inner| cfg.dominates(arm, inner.header))
    };
    if graph[arm].is_cold || holds_a_loop() {
        return;
    }
    for block in graph.block_ids().skip(arm.index()) {
        if cfg.dominates(arm, block) {
            graph[block].is_cold = true;
        }
    }
}
