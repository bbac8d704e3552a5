//! Drops the block parameters (phis) that only ever get one value. What a loop leaves unchanged is
//! then defined outside it, where `licm` looks for it.

use crate::jit::mir::{Block, Cfg, Graph, Replacements, Value};

pub(super) fn run(graph: &mut Graph, cfg: &Cfg) {
    let mut replacements = Replacements::default();
    // Dropping one parameter can leave another with a single value, so this runs to a fixpoint.
    let mut has_changed = true;
    while has_changed {
        has_changed = false;
        for block in graph.block_ids().skip(1) {
            for (index, &param) in graph[block].params.iter().enumerate() {
                if !replacements.is_replaced(param)
                    && let Some(only) = only_argument(graph, cfg, &replacements, block, index)
                {
                    replacements.set(param, only);
                    has_changed = true;
                }
            }
        }
    }
    graph.retain_params(|param| !replacements.is_replaced(param));
    graph.replace(&replacements);
}

/// The value that all jumps pass to a block's parameter, not counting the parameter itself.
fn only_argument(
    graph: &Graph,
    cfg: &Cfg,
    replacements: &Replacements,
    block: Block,
    index: usize,
) -> Option<Value> {
    let param = graph[block].params[index];
    let mut arguments = cfg
        .predecessors(block)
        .iter()
        .map(|&from| replacements.resolve(graph[from].terminator.values()[index]))
        .filter(|&argument| argument != param);
    let first = arguments.next()?;
    arguments.all(|other| other == first).then_some(first)
}
