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
    starts: Vec<Pc>,
    block_of: Vec<Block>,
    successors: Table<Block>,
    predecessors: Table<Block>,
    /// The preorder numbers of each block and its descendants in the walk.
    subtrees: Vec<Range<u32>>,
    is_header: Vec<bool>,
}

impl Flow {
    pub(super) fn new(program: &Program) -> Self {
        let (starts, block_of) = split(program);
        let count = starts.len() - 1;
        let edges_from = |block: usize| {
            let last = starts[block + 1] - 1;
            program
                .op(last)
                .successors(last)
                .into_iter()
                .map(move |to| (block as Block, to))
        };
        let mut edges: Vec<_> = (0..count)
            .flat_map(edges_from)
            .map(|(from, to)| (from, block_of[to as usize]))
            .collect();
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

    fn walk(&mut self, entry: Block, visited: &mut u32) {
        const OPEN: u32 = u32::MAX;
        let mut path = vec![(entry, 0)];
        while let Some((block, next)) = path.last_mut() {
            if *next == 0 {
                *visited += 1;
                self.subtrees[*block as usize] = *visited..OPEN;
            }
            *next += 1;
            match self.successors.row(*block).get(*next - 1) {
                Some(&to) if self.subtrees[to as usize].end == 0 => path.push((to, 0)),
                Some(&to) => self.is_header[to as usize] |= self.subtrees[to as usize].end == OPEN,
                None => {
                    self.subtrees[*block as usize].end = *visited + 1;
                    path.pop();
                }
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
    let mut leads = vec![false; program.ops.len() + 1];
    for (pc, op) in (0..).zip(&program.ops) {
        if op.control() != Control::Straight {
            for to in op.successors(pc).into_iter().chain([pc + 1]) {
                leads[to as usize] = true;
            }
        }
    }
    let mut starts: Vec<Pc> = Vec::new();
    let block_of = (0..program.ops.len() as Pc).map(|pc| {
        if leads[pc as usize]
            || starts
                .last()
                .is_none_or(|start| pc - start == MAX_BLOCK_OPS)
        {
            starts.push(pc);
        }
        starts.len() as Block - 1
    });
    let block_of = block_of.collect();
    starts.push(program.ops.len() as Pc);
    (starts, block_of)
}
