//! The optimiser's form of a region: SSA over machine words and floats, with guards that leave for
//! the interpreter.
//!
//! Invariants:
//! - Every edge goes to a later block, but for those that close a loop, and every block has an edge
//!   from an earlier one.
//! - Only a jump passes arguments. The targets of a branch or a switch have no other predecessor.
//! - An instruction that is safe only after a guard has that guard among the values that it depends
//!   on.

mod cfg;
mod inst;
mod interval;
mod location;
mod lua_location;
mod print;
mod simplify;

use std::ops::{Index, IndexMut};

pub(super) use cfg::{Cfg, Loop};
pub(super) use inst::{Access, FloatOp, IntOp, Kind, Width};
pub(super) use interval::Interval;
pub(super) use location::{Location, Part, Root};
pub(super) use lua_location::LuaPart;
use rustc_hash::FxHashMap;
pub(super) use simplify::Simplified;
use smallvec::SmallVec;

use super::ExitReason;
use super::exit::{Address, Resume};
use crate::ir::Pc;

/// An instruction, and what it gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Value(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Block(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct SnapshotId(pub u32);

pub(super) type Args = SmallVec<[Value; 4]>;

#[derive(Clone)]
pub(super) struct Inst {
    pub kind: Kind,
    pub args: Args,
    /// What follows from its definition alone; for a parameter, what `ranges` has found.
    pub interval: Interval,
    /// The op that it came from.
    pub pc: Pc,
    /// Set for the kinds that can leave the region.
    pub exit: Option<Exit>,
}

#[derive(Clone, Copy)]
pub(super) struct Exit {
    pub snapshot: SnapshotId,
    pub reason: ExitReason,
    /// The guard now runs where its op might not have.
    pub moved: bool,
}

/// What the interpreter needs to go on from some op: the registers whose values only compiled code
/// has.
pub(super) struct Snapshot {
    pub resume: Resume,
    /// Each with its tag and its payload.
    pub registers: Vec<(Address, [Value; 2])>,
}

#[derive(Default)]
pub(super) struct BlockData {
    pub params: Vec<Value>,
    pub insts: Vec<Value>,
    pub end: Terminator,
    /// It is laid out apart, and nothing is hoisted from it.
    pub cold: bool,
    /// A snapshot that holds at the block's end, for guards that are moved there.
    pub end_snapshot: Option<SnapshotId>,
}

#[derive(Clone, Default)]
pub(super) enum Terminator {
    /// The last instruction always exits.
    #[default]
    Exited,
    Jump {
        to: Block,
        args: Vec<Value>,
    },
    /// `targets[0]` unless the condition is 0. The target with the better odds is laid out next.
    Branch {
        condition: Value,
        targets: [Block; 2],
        weights: Weights,
    },
    /// The last target is for an index that has no other.
    Switch {
        index: Value,
        targets: Vec<Block>,
    },
    /// A tag and a payload, which the caller then owns.
    Return([Value; 2]),
}

/// A branch counts as hard to predict if it goes each way at least once in so many times.
pub(super) const EVEN_ODDS: u64 = 6;

/// How often a branch went each way, in the order of its targets.
#[derive(Clone, Copy, Default)]
pub(super) struct Weights(pub [u32; 2]);

impl Weights {
    /// Whether the target was taken less than once in `times`.
    pub fn is_below_one_in(self, times: u64, target: usize) -> bool {
        u64::from(self.0[target]) * times < u64::from(self.0[0]) + u64::from(self.0[1])
    }
}

impl Terminator {
    pub fn successors(&self) -> &[Block] {
        match self {
            Self::Jump { to, .. } => std::slice::from_ref(to),
            Self::Branch { targets, .. } => targets,
            Self::Switch { targets, .. } => targets,
            Self::Exited | Self::Return(_) => &[],
        }
    }

    pub fn values_mut(&mut self) -> &mut [Value] {
        match self {
            Self::Jump { args, .. } => args,
            Self::Branch {
                condition: value, ..
            }
            | Self::Switch { index: value, .. } => std::slice::from_mut(value),
            Self::Return(values) => values,
            Self::Exited => &mut [],
        }
    }
}

pub(super) struct Graph {
    pub insts: Vec<Inst>,
    pub blocks: Vec<BlockData>,
    pub snapshots: Vec<Snapshot>,
    /// Constants stand in no block.
    constants: FxHashMap<Kind, Value>,
}

impl Graph {
    pub const ENTRY: Block = Block(0);
    /// The entry's parameters: the address of the running frame, and the call depth.
    pub const FRAME: Value = Value(0);
    pub const DEPTH: Value = Value(1);

    pub fn new() -> Self {
        let (insts, blocks, snapshots, constants) = Default::default();
        let mut graph = Self {
            insts,
            blocks,
            snapshots,
            constants,
        };
        graph.add_block(false);
        graph.add_param(Self::ENTRY, false);
        graph.add_param(Self::ENTRY, false);
        graph
    }

    pub fn add_block(&mut self, cold: bool) -> Block {
        self.blocks.push(BlockData {
            cold,
            ..BlockData::default()
        });
        Block(self.blocks.len() as u32 - 1)
    }

    pub fn block_ids(&self) -> impl DoubleEndedIterator<Item = Block> + use<> {
        (0..self.blocks.len() as u32).map(Block)
    }

    pub fn add_param(&mut self, block: Block, is_float: bool) -> Value {
        let param = self.create(Kind::Param { is_float }, &[], 0);
        self[block].params.push(param);
        param
    }

    fn create(&mut self, kind: Kind, args: &[Value], pc: Pc) -> Value {
        let interval = Interval::of(kind, |index| self[args[index]].interval);
        self.insts.push(Inst {
            kind,
            args: args.into(),
            interval,
            pc,
            exit: None,
        });
        Value(self.insts.len() as u32 - 1)
    }

    pub fn append(&mut self, block: Block, kind: Kind, args: &[Value], pc: Pc) -> Value {
        let value = self.create(kind, args, pc);
        self[block].insts.push(value);
        value
    }

    fn constant(&mut self, kind: Kind) -> Value {
        if let Some(&known) = self.constants.get(&kind) {
            return known;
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

    pub fn snapshot(&self, id: SnapshotId) -> &Snapshot {
        &self.snapshots[id.0 as usize]
    }

    /// Makes every use of a value a use of its replacement, and drops the instructions that have
    /// one.
    pub fn replace(&mut self, replacements: &Replacements) {
        let resolve = |value: &mut Value| *value = replacements.resolve(*value);
        self.insts
            .iter_mut()
            .flat_map(|inst| &mut inst.args)
            .for_each(resolve);
        self.snapshots
            .iter_mut()
            .flat_map(|it| &mut it.registers)
            .flat_map(|(_, words)| words)
            .for_each(resolve);
        for block in &mut self.blocks {
            block
                .insts
                .retain(|&value| replacements.resolve(value) == value);
            block.end.values_mut().iter_mut().for_each(resolve);
        }
    }

    /// Drops the parameters of later blocks that are not wanted, and the arguments for them.
    pub fn retain_params(&mut self, wanted: impl Fn(Value) -> bool) {
        for block in self.block_ids() {
            let mut end = std::mem::take(&mut self[block].end);
            if let Terminator::Jump { to, args } = &mut end {
                let mut params = self[*to].params.iter();
                args.retain(|_| params.next().is_some_and(|&param| wanted(param)));
            }
            self[block].end = end;
        }
        for block in self.blocks[1..].iter_mut() {
            block.params.retain(|&param| wanted(param));
        }
    }
}

/// The values that a pass has found to be the same as others.
#[derive(Default)]
pub(super) struct Replacements(Vec<Option<Value>>);

impl Replacements {
    pub fn set(&mut self, value: Value, by: Value) {
        if self.0.len() <= value.0 as usize {
            self.0.resize(value.0 as usize + 1, None);
        }
        self.0[value.0 as usize] = Some(by);
    }

    pub fn resolve(&self, mut value: Value) -> Value {
        while let Some(&Some(by)) = self.0.get(value.0 as usize) {
            value = by;
        }
        value
    }
}

macro_rules! indexed {
    ($($id:ty => $field:ident: $item:ty,)*) => {$(
        impl Index<$id> for Graph {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$field[id.0 as usize]
            }
        }

        impl IndexMut<$id> for Graph {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$field[id.0 as usize]
            }
        }
    )*};
}

indexed! {
    Value => insts: Inst,
    Block => blocks: BlockData,
}
