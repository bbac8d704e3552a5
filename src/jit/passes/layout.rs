//! Arranges that the common path falls through: a loop's blocks stand together, and seldom-taken
//! arms stand apart.

use super::PassContext;
use crate::jit::mir::{Block, Graph, Terminator, Weights};

/// An arm that is taken less than once in so many times is moved away.
const RARE_ODDS: u64 = 12;

pub(super) fn run(graph: &mut Graph, context: &PassContext) {
    let mut depths = vec![0; graph.blocks.len()];
    for block in context.cfg.loops.iter().flat_map(|found| &found.body) {
        depths[block.0 as usize] += 1;
    }
    for block in graph.block_ids() {
        let Terminator::Branch {
            targets, weights, ..
        } = &mut graph[block].end
        else {
            continue;
        };
        let [first, second] = targets.map(|target| depths[target.0 as usize]);
        if first != second {
            *weights = Weights([first, second]);
        } else if let Some(arm) = (0..2).find(|&arm| weights.is_below_one_in(RARE_ODDS, arm)) {
            let arm = targets[arm];
            move_away(graph, context, arm);
        }
    }
}

/// An arm that holds a loop may be where the time goes, however seldom it is entered.
fn move_away(graph: &mut Graph, context: &PassContext, arm: Block) {
    if !graph[arm].cold
        && !context
            .cfg
            .loops
            .iter()
            .any(|found| context.cfg.dominates(arm, found.header))
    {
        let blocks = graph
            .block_ids()
            .skip(arm.0 as usize)
            .filter(|&block| context.cfg.dominates(arm, block));
        for block in blocks {
            graph[block].cold = true;
        }
    }
}
