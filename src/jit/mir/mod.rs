//! The optimiser's form of a region: a graph in SSA form over machine words and floats, with guards
//! that leave for the interpreter.
//!
//! Invariants, of which [`Graph::verify`] checks all but the last:
//! - Blocks stand in reverse postorder. So every edge goes to a later block, except for the back
//!   edges of loops, and every block that can run has an edge from an earlier one.
//! - Only a jump passes arguments. The targets of a branch or a switch have no other predecessor.
//! - A value's definition dominates its uses, those in a guard's snapshot included.
//! - An instruction that is safe only after a guard depends on that guard through its arguments,
//!   so no pass can move it above the guard.
//!
//! A graph holds no reference into the running script, so any thread may work on it.

mod cfg;
mod inst;
mod interval;
mod location;
mod op;
mod print;
mod simplify;
mod terminator;
mod vector;
mod verify;

use std::ops::{Index, IndexMut};

pub(super) use cfg::{Cfg, Loop};
use cranelift_entity::{Keys, PrimaryMap, SecondaryMap, entity_impl};
pub(super) use inst::{Access, Kind, Width};
pub(super) use interval::Interval;
pub(super) use location::{Location, LuaPart, Part, SlotId, ValueWord};
pub(super) use op::{FloatOp, IntOp};
use rustc_hash::FxHashMap;
pub(super) use simplify::Simplified;
use smallvec::SmallVec;
pub(super) use terminator::{Terminator, Weights};
pub(super) use vector::{Input, Lane, LaneId, ROUNDS_AT_ONCE, VectorLoop};

use super::ExitReason;
use super::exit::Resume;
use super::recipe::{Recipes, VirtualId};
use super::register::Address;
use crate::ir::Pc;

/// An instruction, and the value that it gives.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Value(u32);
entity_impl!(Value, "v");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Block(u32);
entity_impl!(Block, "b");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct SnapshotId(u32);
entity_impl!(SnapshotId, "snapshot");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct VectorLoopId(u32);
entity_impl!(VectorLoopId, "vectors");

pub(super) type Args = SmallVec<[Value; 4]>;

#[derive(Clone)]
pub(super) struct Inst {
    pub kind: Kind,
    pub args: Args,
    /// The range that follows from its definition alone. For a block parameter, the range that the
    /// `ranges` pass has found.
    pub interval: Interval,
    /// The op that it came from.
    pub pc: Pc,
    /// Set exactly if [`Kind::can_exit`].
    pub exit: Option<Exit>,
}

/// What happens when a guard fails.
#[derive(Clone, Copy)]
pub(super) struct Exit {
    pub snapshot: SnapshotId,
    pub reason: ExitReason,
    /// Whether a pass may move the guard to where its op might not have run.
    pub may_move: bool,
    pub was_moved: bool,
}

impl Exit {
    /// Notes that the guard now stands where `snapshot` holds.
    pub fn move_to(&mut self, snapshot: SnapshotId) {
        self.snapshot = snapshot;
        self.was_moved = true;
    }
}

/// What the interpreter needs to go on from some op.
pub(super) struct Snapshot {
    pub resume: Resume,
    /// The live registers whose memory is out of date, each with its tag and its payload.
    pub registers: Vec<(Address, [Value; 2])>,
}

impl Snapshot {
    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.registers.iter().flat_map(|&(_, words)| words)
    }
}

#[derive(Default)]
pub(super) struct BlockData {
    pub params: Vec<Value>,
    pub insts: Vec<Value>,
    pub terminator: Terminator,
    /// A cold block is laid out after all others, and nothing is hoisted from it.
    pub is_cold: bool,
    /// The index of its branch's target that is laid out next, if that need not be the heavier.
    pub next_target: Option<usize>,
    /// A snapshot that holds at the block's end, for guards that a pass moves there.
    pub end_snapshot: Option<SnapshotId>,
}

pub(super) struct Graph {
    pub insts: PrimaryMap<Value, Inst>,
    pub blocks: PrimaryMap<Block, BlockData>,
    pub snapshots: PrimaryMap<SnapshotId, Snapshot>,
    pub recipes: Recipes,
    pub vector_loops: PrimaryMap<VectorLoopId, VectorLoop>,
    /// Each constant exists once, and stands in no block.
    constants: FxHashMap<Kind, Value>,
}

impl Graph {
    pub const ENTRY: Block = Block(0);
    /// The entry's first parameter: the address of the running frame.
    pub const FRAME: Value = Value(0);
    /// The entry's second parameter: the call depth.
    pub const DEPTH: Value = Value(1);

    pub fn new() -> Self {
        let mut graph = Self {
            insts: PrimaryMap::new(),
            blocks: PrimaryMap::new(),
            snapshots: PrimaryMap::new(),
            recipes: Recipes::new(),
            vector_loops: PrimaryMap::new(),
            constants: FxHashMap::default(),
        };
        graph.add_block(false);
        graph.add_param(Self::ENTRY, false);
        graph.add_param(Self::ENTRY, false);
        graph
    }

    pub fn add_block(&mut self, is_cold: bool) -> Block {
        self.blocks.push(BlockData {
            is_cold,
            ..BlockData::default()
        })
    }

    pub fn block_ids(&self) -> Keys<Block> {
        self.blocks.keys()
    }

    /// Numbers the blocks anew. `order` has each of them once.
    pub fn reorder_blocks(&mut self, order: &[Block]) {
        let mut old = std::mem::take(&mut self.blocks);
        let mut new_ids = SecondaryMap::with_default(Self::ENTRY);
        for &block in order {
            new_ids[block] = self.blocks.push(std::mem::take(&mut old[block]));
        }
        for block in self.blocks.values_mut() {
            for target in block.terminator.successors_mut() {
                *target = new_ids[*target];
            }
        }
    }

    pub fn add_param(&mut self, block: Block, is_float: bool) -> Value {
        let param = self.create(Kind::Param { is_float }, &[], 0);
        self[block].params.push(param);
        param
    }

    fn create(&mut self, kind: Kind, args: &[Value], pc: Pc) -> Value {
        let interval = kind.interval(|index| self[args[index]].interval);
        self.insts.push(Inst {
            kind,
            args: args.into(),
            interval,
            pc,
            exit: None,
        })
    }

    pub fn append(&mut self, block: Block, kind: Kind, args: &[Value], pc: Pc) -> Value {
        let value = self.create(kind, args, pc);
        self[block].insts.push(value);
        value
    }

    fn constant(&mut self, kind: Kind) -> Value {
        if let Some(&existing) = self.constants.get(&kind) {
            return existing;
        }
        let value = self.create(kind, &[], 0);
        self.constants.insert(kind, value);
        value
    }

    pub fn int(&mut self, int: i64) -> Value {
        self.constant(Kind::Int(int))
    }

    pub fn float(&mut self, float: f64) -> Value {
        self.constant(Kind::Float(float.to_bits()))
    }

    pub fn placeholder(&mut self, id: VirtualId) -> Value {
        self.constant(Kind::Virtual(id))
    }

    pub fn as_virtual(&self, value: Value) -> Option<VirtualId> {
        if let Kind::Virtual(id) = self[value].kind {
            Some(id)
        } else {
            None
        }
    }

    pub fn as_int(&self, value: Value) -> Option<i64> {
        if let Kind::Int(int) = self[value].kind {
            Some(int)
        } else {
            None
        }
    }

    pub fn as_float(&self, value: Value) -> Option<f64> {
        if let Kind::Float(bits) = self[value].kind {
            Some(f64::from_bits(bits))
        } else {
            None
        }
    }

    pub fn is_float(&self, value: Value) -> bool {
        self[value].kind.gives_float()
    }

    /// Makes every use of a value a use of its replacement, and drops the replaced instructions.
    pub fn replace(&mut self, replacements: &Replacements) {
        for inst in self.insts.values_mut() {
            replacements.apply_to(&mut inst.args);
        }
        for snapshot in self.snapshots.values_mut() {
            for (_, words) in &mut snapshot.registers {
                replacements.apply_to(words);
            }
        }
        for block in self.blocks.values_mut() {
            block
                .insts
                .retain(|&value| !replacements.is_replaced(value));
            replacements.apply_to(block.terminator.values_mut());
        }
    }

    /// Drops the block parameters that are not wanted, and the arguments for them. The entry keeps
    /// its own.
    pub fn retain_params(&mut self, is_wanted: impl Fn(Value) -> bool) {
        for block in self.block_ids() {
            let mut terminator = std::mem::take(&mut self[block].terminator);
            if let Terminator::Jump { to, args } = &mut terminator {
                let mut params = self[*to].params.iter();
                args.retain(|_| params.next().is_some_and(|&param| is_wanted(param)));
            }
            self[block].terminator = terminator;
        }
        for block in self.blocks.values_mut().skip(1) {
            block.params.retain(|&param| is_wanted(param));
        }
    }
}

/// The values that a pass has found to be the same as others.
#[derive(Default)]
pub(super) struct Replacements(SecondaryMap<Value, Option<Value>>);

impl Replacements {
    pub fn set(&mut self, value: Value, by: Value) {
        self.0[value] = Some(by);
    }

    pub fn is_replaced(&self, value: Value) -> bool {
        self.0[value].is_some()
    }

    /// Follows a chain of replacements to its end.
    pub fn resolve(&self, mut value: Value) -> Value {
        while let Some(by) = self.0[value] {
            value = by;
        }
        value
    }

    fn apply_to(&self, values: &mut [Value]) {
        for value in values {
            *value = self.resolve(*value);
        }
    }
}

macro_rules! indexed {
    ($($id:ty => $field:ident: $item:ty,)*) => {$(
        impl Index<$id> for Graph {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$field[id]
            }
        }

        impl IndexMut<$id> for Graph {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$field[id]
            }
        }
    )*};
}

indexed! {
    Value => insts: Inst,
    Block => blocks: BlockData,
    SnapshotId => snapshots: Snapshot,
}
