//! The plan of a region: which blocks it has, which calls it inlines, and the order in which the
//! blocks are built.

mod planner;

use std::ops::Range;
use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};
pub(crate) use planner::Planner;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Budgets, Speculation};
use crate::RegionKind;
use crate::ir::{FunctionId, Pc};
use crate::machine::Offset;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct ActivationId(u32);
entity_impl!(ActivationId, "activation");

impl ActivationId {
    /// The one in which the region is entered.
    pub const ROOT: Self = Self(0);
}

/// One run of a function in the region: the root, or a call that is inlined.
pub(super) struct Activation {
    pub function: FunctionId,
    /// Where its frame starts, from the root's.
    pub frame: Offset,
    /// The call that made it.
    pub caller: Option<Point>,
    /// All the calls that lead to it, the outermost first.
    pub calls: Arc<[Pc]>,
}

/// An op of one activation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Point {
    pub activation: ActivationId,
    pub pc: Pc,
}

impl Point {
    /// Another op of the same activation.
    pub fn at(self, pc: Pc) -> Self {
        Self { pc, ..self }
    }

    pub fn next(self) -> Self {
        self.at(self.pc + 1)
    }

    fn is_in_root(self) -> bool {
        self.activation == ActivationId::ROOT
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct NodeId(u32);
entity_impl!(NodeId, "node");

impl NodeId {
    pub const ENTRY: Self = Self(0);
}

/// A basic block of the program, in one activation.
pub(super) struct Node {
    pub start: Point,
    /// The op after its last.
    pub end: Pc,
    /// Whether a back edge leads to it.
    pub is_header: bool,
}

/// A function that a call is expected to reach.
#[derive(Clone, Copy)]
pub(super) struct CallTarget {
    pub function: FunctionId,
    pub inlined: Option<ActivationId>,
}

pub(crate) struct Plan {
    pub kind: RegionKind,
    pub(super) speculation: Speculation,
    pub(super) budgets: Budgets,
    /// With those that are inlined.
    pub ops: usize,
    pub(super) activations: PrimaryMap<ActivationId, Activation>,
    /// In reverse postorder.
    pub(super) nodes: PrimaryMap<NodeId, Node>,
    node_starts: FxHashMap<Point, NodeId>,
    call_targets: FxHashMap<Point, SmallVec<[CallTarget; 1]>>,
    /// The ops outside the region that it leads to.
    borders: FxHashSet<Pc>,
}

impl Plan {
    pub fn entry(&self) -> Pc {
        self.nodes[NodeId::ENTRY].start.pc
    }

    pub(super) fn root_function(&self) -> FunctionId {
        self.activations[ActivationId::ROOT].function
    }

    pub(super) fn node_starting_at(&self, point: Point) -> Option<NodeId> {
        self.node_starts.get(&point).copied()
    }

    /// Whether the block that starts there was left out because it had never run.
    pub(super) fn is_unseen(&self, point: Point) -> bool {
        let is_border = point.is_in_root() && self.borders.contains(&point.pc);
        self.node_starting_at(point).is_none() && !is_border
    }

    pub(super) fn call_targets(&self, call: Point) -> &[CallTarget] {
        self.call_targets.get(&call).map_or(&[], |targets| targets)
    }

    /// The region's blocks, without those of inlined calls.
    pub fn own_blocks(&self) -> impl Iterator<Item = Range<Pc>> + Clone {
        let own = self
            .nodes
            .values()
            .as_slice()
            .iter()
            .filter(|node| node.start.is_in_root());
        own.map(|node| node.start.pc..node.end)
    }

    /// Whether one of its blocks has the op.
    pub(super) fn contains(&self, pc: Pc) -> bool {
        self.nodes
            .values()
            .any(|node| (node.start.pc..node.end).contains(&pc))
    }

    /// The functions that the region is expected to call, and does not inline.
    pub fn called_functions(&self) -> impl Iterator<Item = FunctionId> {
        let targets = self.call_targets.values().flatten();
        targets
            .filter(|target| target.inlined.is_none())
            .map(|target| target.function)
    }

    /// Whether it has a loop or a call, so that one entry can run more ops than it has.
    pub fn can_run_long(&self) -> bool {
        let has_loop = self.nodes.values().any(|node| node.is_header);
        let calls_unknown_function = self.call_targets.values().any(SmallVec::is_empty);
        has_loop || calls_unknown_function || self.called_functions().next().is_some()
    }
}
