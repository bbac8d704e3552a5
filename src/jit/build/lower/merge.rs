//! Joins paths: where they meet before an op, and at the header of a loop.

use cranelift_entity::SecondaryMap;
use quintet_runtime::Tag;
use rustc_hash::FxHashMap;

use super::Lowerer;
use super::path::Path;
use crate::jit::ExitReason;
use crate::jit::build::frame::{BackEdges, Forms, Slots};
use crate::jit::mir::{Block, Terminator, Value};
use crate::jit::plan::NodeId;

/// A loop's header, as this walk has built it.
struct Header {
    block: Block,
    /// The forms of the slots that the loop is known to change.
    forms: Forms,
    /// The slots just after the header's parameters, which each back edge is compared with.
    slots: Slots,
    clock: u32,
}

#[derive(Default)]
pub(super) struct Loops {
    /// By the header's node. They last from one walk to the next.
    back_edges: SecondaryMap<NodeId, BackEdges>,
    headers: FxHashMap<NodeId, Header>,
    /// A back edge has brought what its header was not built for, so this walk's graph is wrong.
    needs_another_walk: bool,
    earlier_walks: usize,
}

impl Loops {
    pub fn has_reached_fixpoint(&self) -> bool {
        !self.needs_another_walk
    }

    pub fn for_next_walk(self) -> Self {
        Self {
            back_edges: self.back_edges,
            earlier_walks: self.earlier_walks + 1,
            ..Self::default()
        }
    }
}

impl Lowerer<'_> {
    /// Makes one current path of several, which all stand before the current op.
    pub(super) fn merge(&mut self, mut paths: Vec<Path>) {
        if paths.len() == 1 {
            return self.resume(paths.remove(0));
        }
        let forms = self.forms_for_merge(&paths);
        paths = self.on_each_path(paths, |this| this.frame.release_dead(&mut this.ssa, &forms));
        // Releasing has stored the borrowed values, so their forms are chosen again.
        let forms = self.forms_for_merge(&paths);
        let mut args_of_each = Vec::new();
        paths = self.on_each_path(paths, |this| args_of_each.push(this.conform(&forms)));

        let graph = &mut self.ssa.graph;
        let is_cold = paths.iter().all(|path| graph[path.cursor.block].is_cold);
        let block = graph.add_block(is_cold);
        for (path, args) in paths.iter().zip(args_of_each) {
            graph[path.cursor.block].terminator = Terminator::Jump { to: block, args };
        }
        // The slots that have no form are the same on every path.
        self.frame.resume(paths.swap_remove(0).slots);
        self.ssa.begin_block(block);
        self.frame.take_params(&mut self.ssa, &forms);
    }

    fn forms_for_merge(&self, paths: &[Path]) -> Forms {
        let slots: Vec<&Slots> = paths.iter().map(|path| &path.slots).collect();
        self.frame.forms_for_merge(&self.ssa, &slots)
    }

    fn on_each_path(&mut self, paths: Vec<Path>, mut work: impl FnMut(&mut Self)) -> Vec<Path> {
        let mut done = Vec::with_capacity(paths.len());
        for path in paths {
            self.resume(path);
            work(self);
            done.push(self.suspend());
        }
        done
    }

    /// Makes the current block the preheader of the current node's loop, and goes on in the header.
    pub(super) fn open_loop(&mut self) {
        let back_edges = &mut self.loops.back_edges[self.node];
        if self.loops.earlier_walks >= self.plan.budgets.optimistic_walks {
            self.frame.assume_the_worst(back_edges);
        }
        self.frame.store_loop_invariants(&mut self.ssa, back_edges);
        let forms = self.frame.forms_for_loop(&self.ssa, back_edges);
        self.frame.release_dead(&mut self.ssa, &forms);
        // As in `merge`, releasing may have changed the forms.
        let forms = self.frame.forms_for_loop(&self.ssa, back_edges);
        let args = self.conform(&forms);

        let block = self.ssa.graph.add_block(false);
        // For the guards that `licm` hoists into this preheader.
        self.take_end_snapshot();
        self.ssa.terminate(Terminator::Jump { to: block, args });
        self.ssa.begin_block(block);
        self.frame.take_params(&mut self.ssa, &forms);
        let header = Header {
            block,
            forms,
            slots: self.frame.copy_slots(),
            clock: self.frame.clock(),
        };
        self.loops.headers.insert(self.node, header);
        self.poll();
    }

    /// Ends the current path with a back edge to the node, which starts at the current op.
    pub(super) fn close_loop(&mut self, node: NodeId) {
        // In an irreducible cycle, the node may have had no incoming path when the walk passed it, and
        // then has no header. One that exists is taken out here only so that `self` can be borrowed.
        let Some(header) = self.loops.headers.remove(&node) else {
            return self.exit(ExitReason::Leave);
        };
        self.frame.release_dead(&mut self.ssa, &header.forms);
        let back_edges = &mut self.loops.back_edges[node];
        self.loops.needs_another_walk |=
            self.frame
                .note_back_edge(&header.slots, header.clock, back_edges);
        // A graph that will be thrown away needs no arguments, and the path might not fit the forms.
        let args = if self.loops.needs_another_walk {
            Vec::new()
        } else {
            self.conform(&header.forms)
        };
        self.ssa.terminate(Terminator::Jump {
            to: header.block,
            args,
        });
        self.loops.headers.insert(node, header);
    }

    /// Brings the current path to the forms, and gives the arguments of its jump.
    fn conform(&mut self, forms: &Forms) -> Vec<Value> {
        for (id, tags) in forms.loaded() {
            // An integer will do for the wide form of a number, since it can be widened.
            let is_wide_number = self
                .ssa
                .wide_number()
                .is_some_and(|wide| tags == wide.into());
            let expected = if is_wide_number {
                tags | Tag::Int
            } else {
                tags
            };
            let reason = ExitReason::Merge {
                address: self.frame.address(id),
                variable: self.frame.variable(id),
                expected,
            };
            let value = self.load_and_guard(id, expected, reason);
            if !value.tags.is_within(tags) {
                self.frame.widen_number(&mut self.ssa, id);
            }
        }
        self.frame.jump_args(&mut self.ssa, forms)
    }
}
