//! A graph's control flow: predecessors, dominators and natural loops.

use std::ops::Range;

use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{Block, Graph, Location};

type Predecessors = SecondaryMap<Block, SmallVec<[Block; 2]>>;

pub(in crate::jit) struct Cfg {
    /// Each list is in the order of the blocks, so back edges come last.
    predecessors: Predecessors,
    /// The blocks are numbered in a preorder of the dominator tree. A block's range starts with its
    /// own number, and holds those of all that it dominates.
    dominated: SecondaryMap<Block, Range<u32>>,
    /// In the order of their headers, so an outer loop stands before the loops in it.
    pub loops: Vec<Loop>,
}

/// A loop that is entered only through its header.
pub(in crate::jit) struct Loop {
    pub header: Block,
    pub preheader: Block,
    /// The blocks that jump back to the header.
    pub latches: Vec<Block>,
    /// In order, from the header on. Inner loops are included.
    pub body: Vec<Block>,
}

impl Loop {
    pub fn contains(&self, block: Block) -> bool {
        self.body.binary_search(&block).is_ok()
    }

    /// Each location that the loop writes, once.
    pub fn writes(&self, graph: &Graph) -> Vec<Location> {
        let insts = self.body.iter().flat_map(|&block| &graph[block].insts);
        let written = insts.filter_map(|&value| graph[value].kind.writes());
        let mut seen = FxHashSet::default();
        written.filter(|&location| seen.insert(location)).collect()
    }
}

impl Cfg {
    pub fn of(graph: &Graph) -> Self {
        let mut predecessors = Predecessors::with_capacity(graph.blocks.len());
        for block in graph.block_ids() {
            for &successor in graph[block].terminator.successors() {
                predecessors[successor].push(block);
            }
        }
        let dominators = immediate_dominators(graph, &predecessors);
        let dominated = number_dominator_tree(graph, &dominators);
        let mut cfg = Self {
            predecessors,
            dominated,
            loops: Vec::new(),
        };
        cfg.loops = graph
            .block_ids()
            .filter_map(|block| cfg.loop_at(block))
            .collect();
        cfg
    }

    pub fn predecessors(&self, block: Block) -> &[Block] {
        &self.predecessors[block]
    }

    /// Whether a back edge leads to the block. Its cycle need not be a [`Loop`], since jumps can
    /// make one that has several entries.
    pub fn is_header(&self, block: Block) -> bool {
        self.predecessors(block)
            .last()
            .is_some_and(|&from| from >= block)
    }

    pub fn dominates(&self, above: Block, below: Block) -> bool {
        self.dominated[above].contains(&self.dominated[below].start)
    }

    fn loop_at(&self, header: Block) -> Option<Loop> {
        let (&preheader, latches) = self.predecessors(header).split_first()?;
        let is_only_entry = latches.iter().all(|&latch| self.dominates(header, latch));
        if latches.is_empty() || !is_only_entry {
            return None;
        }
        let mut body = EntitySet::new();
        body.insert(header);
        let mut pending = latches.to_vec();
        while let Some(block) = pending.pop() {
            if body.insert(block) {
                pending.extend(self.predecessors(block));
            }
        }
        Some(Loop {
            header,
            preheader,
            latches: latches.to_vec(),
            body: body.iter().collect(),
        })
    }
}

/// By the method of Cooper, Harvey and Kennedy.
fn immediate_dominators(graph: &Graph, predecessors: &Predecessors) -> SecondaryMap<Block, Block> {
    // A block's first predecessor is an earlier block, so this starts as a tree.
    let mut dominators = SecondaryMap::with_default(Graph::ENTRY);
    for (block, from) in predecessors.iter() {
        if let Some(&first) = from.first() {
            dominators[block] = first;
        }
    }
    loop {
        let mut has_changed = false;
        for block in graph.block_ids().skip(1) {
            let mut common = dominators[block];
            for &predecessor in &predecessors[block] {
                common = common_ancestor(&dominators, common, predecessor);
            }
            has_changed |= common != dominators[block];
            dominators[block] = common;
        }
        if !has_changed {
            return dominators;
        }
    }
}

/// A parent is always an earlier block, so the later of the two is the one to move up.
fn common_ancestor(
    parents: &SecondaryMap<Block, Block>,
    mut one: Block,
    mut other: Block,
) -> Block {
    while one != other {
        if one > other {
            one = parents[one];
        } else {
            other = parents[other];
        }
    }
    one
}

fn number_dominator_tree(
    graph: &Graph,
    parents: &SecondaryMap<Block, Block>,
) -> SecondaryMap<Block, Range<u32>> {
    let mut sizes = SecondaryMap::with_default(1);
    for block in graph.block_ids().skip(1).rev() {
        let size = sizes[block];
        sizes[parents[block]] += size;
    }
    let mut subtrees = SecondaryMap::with_default(0..sizes[Graph::ENTRY]);
    // For each block, the number that its next child gets.
    let mut next_child = SecondaryMap::with_default(1);
    for block in graph.block_ids().skip(1) {
        let start = next_child[parents[block]];
        next_child[parents[block]] += sizes[block];
        next_child[block] = start + 1;
        subtrees[block] = start..start + sizes[block];
    }
    subtrees
}
