//! Arranges that the common path falls through: a loop's blocks stand together, and seldom-taken
//! arms stand apart.

use super::Known;
use crate::jit::mir::{Block, End, Graph, Odds};

/// An arm that is taken less than once in so many times is moved away.
const RARE_ODDS: u64 = 12;

pub(super) fn run(graph: &mut Graph, known: &Known) {
    let mut depths = vec![0; graph.blocks.len()];
    for block in known.structure.loops.iter().flat_map(|found| &found.body) {
        depths[block.0 as usize] += 1;
    }
    for block in graph.block_ids() {
        let End::Branch { targets, odds, .. } = &mut graph[block].end else {
            continue;
        };
        let [first, second] = targets.map(|target| depths[target.0 as usize]);
        if first != second {
            *odds = Odds([first, second]);
        } else if let Some(arm) = (0..2).find(|&arm| odds.is_below_one_in(RARE_ODDS, arm)) {
            let arm = targets[arm];
            move_away(graph, known, arm);
        }
    }
}

/// An arm that holds a loop may be where the time goes, however seldom it is entered.
fn move_away(graph: &mut Graph, known: &Known, arm: Block) {
    if !graph[arm].rare
        && !known
            .structure
            .loops
            .iter()
            .any(|found| known.structure.dominates(arm, found.header))
    {
        let blocks = graph
            .block_ids()
            .skip(arm.0 as usize)
            .filter(|&block| known.structure.dominates(arm, block));
        for block in blocks {
            graph[block].rare = true;
        }
    }
}
