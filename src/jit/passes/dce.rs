//! Drops the instructions and parameters that no effect, guard or result depends on.

use super::PassContext;
use crate::jit::mir::{Graph, Terminator, Value};

pub(super) fn run(graph: &mut Graph, _: &PassContext) {
    let mut pending = Vec::new();
    // For each parameter, the arguments that it is passed.
    let mut sources: Vec<Vec<Value>> = vec![Vec::new(); graph.insts.len()];
    for block in graph.block_ids() {
        let matters =
            |value: &&Value| graph[**value].kind.has_effect() || graph[**value].exit.is_some();
        pending.extend(graph[block].insts.iter().filter(matters));
        match &graph[block].end {
            Terminator::Jump { to, args } => {
                for (param, &arg) in graph[*to].params.iter().zip(args) {
                    sources[param.0 as usize].push(arg);
                }
            }
            other => pending.extend_from_slice(other.clone().values_mut()),
        }
    }
    let mut is_needed = vec![false; graph.insts.len()];
    let mut is_restored = vec![false; graph.snapshots.len()];
    while let Some(value) = pending.pop() {
        if std::mem::replace(&mut is_needed[value.0 as usize], true) {
            continue;
        }
        pending.extend(graph[value].args.iter().chain(&sources[value.0 as usize]));
        if let Some(exit) = graph[value].exit
            && !std::mem::replace(&mut is_restored[exit.snapshot.0 as usize], true)
        {
            pending.extend(
                graph
                    .snapshot(exit.snapshot)
                    .registers
                    .iter()
                    .flat_map(|(_, words)| words),
            );
        }
    }
    graph.retain_params(|param| is_needed[param.0 as usize]);
    for block in graph.blocks.iter_mut() {
        block.insts.retain(|value| is_needed[value.0 as usize]);
    }
}
