//! Drops the block parameters that always get one value, which shows what a loop leaves unchanged.

use super::Known;
use crate::jit::mir::{End, Graph, Replacements};

pub(super) fn run(graph: &mut Graph, known: &Known) {
    let mut replacements = Replacements::default();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for block in graph.block_ids().skip(1) {
            for (index, &param) in graph[block].params.iter().enumerate() {
                let incoming = known
                    .structure
                    .predecessors(block)
                    .iter()
                    .filter_map(|&from| match &graph[from].end {
                        End::Jump { args, .. } => Some(replacements.resolve(args[index])),
                        _ => None,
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
