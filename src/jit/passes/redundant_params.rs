//! Drops the block parameters that always get one value, which shows what a loop leaves unchanged.

use super::PassContext;
use crate::jit::mir::{Graph, Replacements, Terminator};

pub(super) fn run(graph: &mut Graph, context: &PassContext) {
    let mut replacements = Replacements::default();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for block in graph.block_ids().skip(1) {
            for (index, &param) in graph[block].params.iter().enumerate() {
                let incoming = context.cfg.predecessors(block).iter().filter_map(|&from| {
                    match &graph[from].end {
                        Terminator::Jump { args, .. } => Some(replacements.resolve(args[index])),
                        _ => None,
                    }
                });
                let mut others = incoming.filter(|&arg| arg != param);
                if replacements.resolve(param) == param
                    && let Some(only) = others.next()
                    && others.all(|other| other == only)
                {
                    replacements.set(param, only);
                    changed = true;
                }
            }
        }
    }
    graph.retain_params(|param| replacements.resolve(param) == param);
    graph.replace(&replacements);
}
