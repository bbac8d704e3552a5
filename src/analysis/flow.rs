//! The control-flow graph of each function, and its loops.
//!
//! Loops are found from jumps alone. A *header* is a block that a depth-first walk comes back to,
//! so every cycle has one, even a cycle with several entries.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::table::Table;
use crate::ir::{Control, Pc, Program};

/// Long straight code is cut into blocks, so that the compiler can take part of it.
const MAX_BLOCK_OPS: u32 = 128;

pub(crate) type Block = u32;

pub(crate) struct Flow {
    /// Each block's first op, and then the end of the program.
    starts: Vec<Pc>,
    block_of: Vec<Block>,
    successors: Table<Block>,
    predecessors: Table<Block>,
    /// The preorder numbers of each block and its descendants in the depth-first walk. They start
    /// at 1, and the range is empty for a block that has not been reached.
    subtrees: Vec<Range<u32>>,
    is_header: Vec<bool>,
}

impl Flow {
    pub(super) fn new(program: &Program) -> Self {
        let (starts, block_of) = split(program);
        let count = starts.len() - 1;
        let mut edges = Vec::new();
        for block in 0..count {
            let last = starts[block + 1] - 1;
            for to in program.op(last).successors(last) {
                edges.push((block as Block, block_of[to as usize]));
            }
        }
        let successors = Table::new(count, &edges);
        for (from, to) in edges.iter_mut() {
            std::mem::swap(from, to);
        }
        let predecessors = Table::new(count, &edges);
        let subtrees = vec![0..0; count];
        let is_header = vec![false; count];
        let mut flow = Self {
            starts,
            block_of,
            successors,
            predecessors,
            subtrees,
            is_header,
        };
        let mut visited = 0;
        for function in &program.functions {
            flow.walk(flow.block_at(function.ops.start), &mut visited);
        }
        flow
    }

    /// A depth-first walk, with a stack of its own, since a function can have millions of blocks.
    fn walk(&mut self, entry: Block, visited: &mut u32) {
        /// The end of the subtree of a block that is still on the path.
        const OPEN: u32 = u32::MAX;
        // Each block comes with the number of its successors that have been tried.
        let mut path = vec![(entry, 0)];
        while let Some((block, tried)) = path.last_mut() {
            if *tried == 0 {
                *visited += 1;
                self.subtrees[*block as usize] = *visited..OPEN;
            }
            let Some(&to) = self.successors.row(*block).get(*tried) else {
                self.subtrees[*block as usize].end = *visited + 1;
                path.pop();
                continue;
            };
            *tried += 1;
            let subtree = &self.subtrees[to as usize];
            let is_new = subtree.is_empty();
            let is_back_edge = subtree.end == OPEN;
            if is_new {
                path.push((to, 0));
            } else if is_back_edge {
                self.is_header[to as usize] = true;
            }
        }
    }

    pub fn block_at(&self, pc: Pc) -> Block {
        self.block_of[pc as usize]
    }

    pub fn ops(&self, block: Block) -> Range<Pc> {
        self.starts[block as usize]..self.starts[block as usize + 1]
    }

    pub fn predecessors(&self, block: Block) -> &[Block] {
        self.predecessors.row(block)
    }

    pub fn is_header(&self, block: Block) -> bool {
        self.is_header[block as usize]
    }

    pub fn headers(&self) -> impl Iterator<Item = Pc> {
        self.starts
            .iter()
            .zip(&self.is_header)
            .filter_map(|(&start, &is_header)| is_header.then_some(start))
    }

    /// The blocks of a header's loop, inner loops included, unless they are more than `limit`.
    pub fn loop_body(&self, header: Block, limit: usize) -> Option<FxHashSet<Block>> {
        let inside = |block: Block| {
            self.subtrees[header as usize].contains(&self.subtrees[block as usize].start)
        };
        let mut body = FxHashSet::from_iter([header]);
        let mut pending = vec![header];
        while let Some(block) = pending.pop() {
            pending.extend(
                self.predecessors(block)
                    .iter()
                    .filter(|&&from| inside(from) && body.insert(from)),
            );
            if body.len() > limit {
                return None;
            }
        }
        Some(body)
    }
}

/// Each block's first op, then the program's end; and each op's block. A call ends its block.
fn split(program: &Program) -> (Vec<Pc>, Vec<Block>) {
    let mut is_leader = vec![false; program.ops.len() + 1];
    for (pc, op) in (0..).zip(&program.ops) {
        if op.control() != Control::Straight {
            for to in op.successors(pc).into_iter().chain([pc + 1]) {
                is_leader[to as usize] = true;
            }
        }
    }
    let mut starts: Vec<Pc> = Vec::new();
    let mut block_of = Vec::with_capacity(program.ops.len());
    for pc in 0..program.ops.len() as Pc {
        let has_room = starts
            .last()
            .is_some_and(|start| pc - start < MAX_BLOCK_OPS);
        if is_leader[pc as usize] || !has_room {
            starts.push(pc);
        }
        block_of.push(starts.len() as Block - 1);
    }
    starts.push(program.ops.len() as Pc);
    (starts, block_of)
}
