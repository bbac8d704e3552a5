//! Dead-code elimination: drops the instructions and block parameters that no effect, guard or
//! result depends on.

use cranelift_entity::{EntitySet, SecondaryMap};

use crate::jit::mir::{Cfg, Graph, Terminator, Value};

pub(super) fn run(graph: &mut Graph, _: &Cfg) {
    let live = live_values(graph);
    graph.retain_params(|param| live.contains(param));
    for block in graph.blocks.values_mut() {
        block.insts.retain(|&value| live.contains(value));
    }
}

fn live_values(graph: &Graph) -> EntitySet<Value> {
    let mut worklist = Vec::new();
    // A jump's argument is live only if the parameter that takes it is.
    let mut incoming = SecondaryMap::<Value, Vec<Value>>::new();
    for block in graph.blocks.values() {
        for &value in &block.insts {
            if graph[value].kind.has_effect() || graph[value].kind.can_exit() {
                worklist.push(value);
            }
        }
        if let Terminator::Jump { to, args } = &block.terminator {
            for (&param, &arg) in graph[*to].params.iter().zip(args) {
                incoming[param].push(arg);
            }
        } else {
            worklist.extend(block.terminator.values());
        }
    }

    let mut live = EntitySet::with_capacity(graph.insts.len());
    let mut live_snapshots = EntitySet::new();
    while let Some(value) = worklist.pop() {
        if !live.insert(value) {
            continue;
        }
        worklist.extend(&graph[value].args);
        worklist.extend(&incoming[value]);
        if let Some(exit) = graph[value].exit
            && live_snapshots.insert(exit.snapshot)
        {
            worklist.extend(graph[exit.snapshot].values());
        }
    }
    live
}
