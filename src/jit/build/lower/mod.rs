//! Lowers the region's ops to instructions.
//!
//! Most ops have a *fast path*: inline code for what the op has been seen to do, behind guards.
//! Every op has a *slow path*: a host call that runs the interpreter's own code for it. A fast path
//! restates the common cases of a rule in `quintet_runtime::rules`, and the tests in
//! `tests/suite/compiled/` hold the two to the same results at their edges.
//!
//! Invariant: an op's guards come before its writes, so each of them can resume at the op.

mod allocation;
mod arithmetic;
mod calls;
mod comparisons;
mod control;
mod dispatch;
mod early_copies;
mod guards;
mod hundredths;
mod items;
mod lending;
mod lua;
mod merge;
mod numbers;
mod operands;
mod path;
mod scopes;
mod slow_path;
mod steps;
mod text;
mod text_comparisons;
mod unary;
mod virtuals;

use std::cell::Cell;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use guards::SlowPath;
use merge::Loops;
use path::Path;

use super::escapes::Escapes;
use super::frame::{FrameState, Ownership};
use super::request::Request;
use super::ssa::{SlowPathId, SsaWriter, Typed};
use crate::interp::{Detached, Feedback};
use crate::ir::{Pc, Program, Reg};
use crate::jit::context::address_of;
use crate::jit::mir::Graph;
use crate::jit::plan::{NodeId, Plan, Point};

pub(in crate::jit) struct Built {
    pub graph: Graph,
    pub attachments: Attachments,
    /// The ops that have no fast path.
    pub host_ops: usize,
}

/// What compiled code points at, beside the context. It must live as long as the code.
#[derive(Default)]
pub(in crate::jit) struct Attachments {
    #[expect(clippy::vec_box, reason = "compiled code holds their addresses")]
    handlers: Vec<Box<Detached>>,
    /// How many more times an op without feedback may take its slow path, before such ops exit so
    /// that the interpreter collects some.
    runs_without_feedback: Box<Cell<i64>>,
}

/// There is no fast path for what the op has been seen to do. The attempt may have left guards
/// behind, but no write, so the op's slow path can follow.
struct NoFastPath;

type Lowered<T = ()> = Result<T, NoFastPath>;

fn require(has_fast_path: bool) -> Lowered {
    if has_fast_path {
        Ok(())
    } else {
        Err(NoFastPath)
    }
}

pub(super) struct Lowerer<'a> {
    request: Request<'a>,
    program: &'a Program,
    plan: &'a Plan,
    ssa: SsaWriter,
    frame: FrameState<'a>,
    loops: Loops,
    escapes: Escapes,
    /// The node that is being walked.
    node: NodeId,
    /// The paths that lead to each later node.
    incoming: SecondaryMap<NodeId, Vec<Path>>,
    /// The paths on which the current op is done, and which go on to the next.
    finished: Vec<Path>,
    /// The paths on which a guard of the current op has failed, and the op is still to be done.
    slow_paths: PrimaryMap<SlowPathId, SlowPath>,
    attachments: Attachments,
    host_ops: usize,
}

impl<'a> Lowerer<'a> {
    pub fn new(request: Request<'a>) -> Self {
        Self::for_walk(
            request,
            FrameState::new(request),
            Loops::default(),
            Escapes::default(),
        )
    }

    /// Starts again with an empty graph, and keeps what this walk has learnt.
    pub fn for_next_walk(self) -> Self {
        // What the loops were found to change may have rested on a value being virtual.
        let loops = if self.escapes.is_refuted() {
            Loops::default()
        } else {
            self.loops.for_next_walk()
        };
        Self::for_walk(
            self.request,
            self.frame.for_next_walk(),
            loops,
            self.escapes.for_next_walk(),
        )
    }

    fn for_walk(
        request: Request<'a>,
        frame: FrameState<'a>,
        loops: Loops,
        escapes: Escapes,
    ) -> Self {
        let program = request.program();
        Self {
            request,
            program,
            plan: request.plan,
            ssa: SsaWriter::new(
                request.plan.entry(),
                address_of(request.context),
                program.conventions.wide_number,
            ),
            frame,
            loops,
            escapes,
            node: NodeId::ENTRY,
            incoming: SecondaryMap::new(),
            finished: Vec::new(),
            slow_paths: PrimaryMap::new(),
            attachments: Attachments::default(),
            host_ops: 0,
        }
    }

    pub fn has_reached_fixpoint(&self) -> bool {
        self.loops.has_reached_fixpoint() && !self.escapes.is_refuted()
    }

    pub fn finish(mut self) -> Built {
        self.ssa.graph.recipes = self.escapes.recipes;
        Built {
            graph: self.ssa.graph,
            attachments: self.attachments,
            host_ops: self.host_ops,
        }
    }

    /// Lowers each node once. Their order ensures that all paths to a node are known by its turn,
    /// back edges aside.
    pub fn walk(&mut self) {
        self.check_room_for_calls();
        let entry = self.suspend();
        self.incoming[NodeId::ENTRY].push(entry);
        for (id, node) in &self.plan.nodes {
            self.node = id;
            let mut paths = std::mem::take(&mut self.incoming[id]);
            for pc in node.start.pc..node.end {
                if paths.is_empty() {
                    break;
                }
                self.move_to(node.start.at(pc));
                self.merge(paths);
                if node.is_header && pc == node.start.pc {
                    self.copy_before_loop();
                    self.open_loop();
                }
                paths = self.lower_op();
            }
            for path in paths {
                self.resume(path);
                self.go_to(node.start.at(node.end));
            }
        }
        self.escapes.find_in(&self.ssa.graph);
    }

    /// Gives the paths that go on to the next op.
    fn lower_op(&mut self) -> Vec<Path> {
        let op = self.program.op(self.pc());
        self.ssa.begin_op();
        if !self.escapes.recipes.is_empty() {
            self.frame
                .drop_dead_virtuals(&mut self.ssa, &self.escapes.recipes);
        }
        self.frame.begin_op(&mut self.ssa);
        if let Err(NoFastPath) = self.fast_path(op) {
            self.lower_without_fast_path(op);
        }
        self.finish_path();
        for (_, slow_path) in std::mem::take(&mut self.slow_paths) {
            self.enter_slow_path(slow_path);
            self.slow_path(op);
            self.finish_path();
        }
        std::mem::take(&mut self.finished)
    }

    fn at(&self) -> Point {
        self.frame.at()
    }

    fn pc(&self) -> Pc {
        self.at().pc
    }

    fn move_to(&mut self, point: Point) {
        self.frame.move_to(point);
        self.ssa.set_pc(point.pc);
    }

    /// Does some work as if before the op at `point`, whose liveness and exits then apply.
    fn standing_at(&mut self, point: Point, work: impl FnOnce(&mut Self)) {
        let before = self.at();
        self.move_to(point);
        work(self);
        self.move_to(before);
    }

    /// What the interpreter has seen the current op do.
    fn feedback(&self) -> &'a Feedback {
        self.request.interpreter().feedback(self.pc())
    }

    /// Writes the op's result, which is plain or borrowed. No guard of the op may follow.
    fn assign(&mut self, dst: Reg, value: Typed) {
        self.write(dst, value, Ownership::Borrowed);
    }

    fn write(&mut self, dst: Reg, value: Typed, ownership: Ownership) {
        let id = self.frame.slot(dst);
        self.frame.write(&mut self.ssa, id, value, ownership);
    }
}
