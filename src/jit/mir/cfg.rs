//! A graph's predecessors, dominators and loops.

use smallvec::SmallVec;

use super::{Block, Graph, Location};

pub(in crate::jit) struct Cfg {
    predecessors: Vec<SmallVec<[Block; 2]>>,
    /// Each block's stretch of a preorder of the dominator tree.
    subtrees: Vec<std::ops::Range<u32>>,
    /// In the order of their headers, so an outer loop stands before those in it.
    pub loops: Vec<Loop>,
}

/// A loop that is entered only through its header.
pub(in crate::jit) struct Loop {
    pub header: Block,
    pub preheader: Block,
    /// The blocks that jump back to the header.
    pub latches: Vec<Block>,
    /// In order, inner loops included.
    pub body: Vec<Block>,
}

impl Loop {
    /// Each location that the loop writes, once.
    pub fn writes(&self, graph: &Graph) -> Vec<Location> {
        let insts = self.body.iter().flat_map(|&block| &graph[block].insts);
        let mut seen = rustc_hash::FxHashSet::default();
        insts
            .filter_map(|&value| graph[value].kind.writes())
            .filter(|&location| seen.insert(location))
            .collect()
    }
}

impl Cfg {
    pub fn of(graph: &Graph) -> Self {
        let mut predecessors = vec![SmallVec::new(); graph.blocks.len()];
        for block in graph.block_ids() {
            for to in graph[block].end.successors().iter() {
                predecessors[to.0 as usize].push(block);
            }
        }
        let subtrees = number_subtrees(&dominators(&predecessors));
        let mut cfg = Self {
            predecessors,
            subtrees,
            loops: Vec::new(),
        };
        cfg.loops = graph
            .block_ids()
            .filter_map(|block| cfg.loop_at(block))
            .collect();
        cfg
    }

    pub fn predecessors(&self, block: Block) -> &[Block] {
        &self.predecessors[block.0 as usize]
    }

    /// Whether some cycle closes at it, even one that has several entries.
    pub fn is_header(&self, block: Block) -> bool {
        self.predecessors(block)
            .last()
            .is_some_and(|&from| from >= block)
    }

    pub fn dominates(&self, above: Block, below: Block) -> bool {
        self.subtrees[above.0 as usize].contains(&self.subtrees[below.0 as usize].start)
    }

    fn loop_at(&self, header: Block) -> Option<Loop> {
        let (&preheader, latches) = self.predecessors(header).split_first()?;
        if latches.is_empty() || !latches.iter().all(|&latch| self.dominates(header, latch)) {
            return None;
        }
        let mut inside = rustc_hash::FxHashSet::from_iter([header]);
        let mut pending = latches.to_vec();
        while let Some(block) = pending.pop() {
            if inside.insert(block) {
                pending.extend(self.predecessors(block));
            }
        }
        let mut body = Vec::from_iter(inside);
        body.sort_unstable();
        Some(Loop {
            header,
            preheader,
            latches: latches.to_vec(),
            body,
        })
    }
}

/// Each block's nearest dominator, by the method of Cooper, Harvey and Kennedy.
fn dominators(predecessors: &[SmallVec<[Block; 2]>]) -> Vec<u32> {
    // A block's first predecessor is an earlier block, so this starts as a tree.
    let mut above: Vec<u32> = predecessors
        .iter()
        .map(|from| from.first().map_or(0, |block| block.0))
        .collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (block, from) in predecessors.iter().enumerate().skip(1) {
            let common = from
                .iter()
                .fold(above[block], |mut common, &Block(mut other)| {
                    while common != other {
                        let later = if common > other {
                            &mut common
                        } else {
                            &mut other
                        };
                        *later = above[*later as usize];
                    }
                    common
                });
            changed |= std::mem::replace(&mut above[block], common) != common;
        }
    }
    above
}

fn number_subtrees(above: &[u32]) -> Vec<std::ops::Range<u32>> {
    let mut sizes = vec![1; above.len()];
    for block in (1..above.len()).rev() {
        sizes[above[block] as usize] += sizes[block];
    }
    let mut subtrees = vec![0..sizes[0]; above.len()];
    let mut next_free = vec![1; above.len()];
    for block in 1..above.len() {
        let start = next_free[above[block] as usize];
        next_free[above[block] as usize] += sizes[block];
        (subtrees[block], next_free[block]) = (start..start + sizes[block], start + 1);
    }
    subtrees
}
