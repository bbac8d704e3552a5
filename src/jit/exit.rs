//! Exits: how compiled code hands a running script back to the interpreter (deoptimisation).
//!
//! Invariant: after an exit to `pc`, every live register holds what interpreting up to `pc` would
//! have left there, and the op at `pc` has had no effect. So an exit is correct at any guard, even
//! one that would have passed, and the tests force exits to prove it.
//!
//! An exit is a table and not code, and `Context::take_exit` carries it out. Compiled callers exit
//! too, one after the other, so the interpreter never runs on top of compiled frames.

use std::cell::Cell;
use std::sync::Arc;

use cranelift_entity::entity_impl;
use quintet_runtime::Tags;

use super::ExitReason;
use super::recipe::{Recipes, VirtualId};
use super::register::Address;
use crate::ir::Pc;
use crate::machine::{Offset, Position};

/// One version of one region. They are numbered in the order in which they were built.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct RegionId(u32);
entity_impl!(RegionId, "region");

#[derive(Clone, Copy)]
pub(super) struct ExitId {
    pub region: RegionId,
    pub index: u32,
}

/// Where the interpreter goes on, seen from where the region was entered.
#[derive(Clone)]
pub(super) struct Resume {
    pub pc: Pc,
    pub frame: Offset,
    /// The inlined calls that have begun since, the outermost first.
    pub calls: Arc<[Pc]>,
}

/// Where an exit finds a tag or a payload.
#[derive(Clone, Copy)]
pub(super) enum Word {
    Constant(i64),
    /// Compiled code has left it at this index of the context's spill area.
    Spilled(usize),
    /// The payload of a value that the exit must make.
    Virtual(VirtualId),
}

/// How to bring the machine's state up to date. The guards of one snapshot share it.
pub(super) struct Restore {
    pub resume: Resume,
    /// Each with its tag and its payload.
    pub registers: Box<[(Address, [Word; 2])]>,
    /// Those of the whole region.
    pub recipes: Arc<Recipes>,
}

impl Restore {
    /// The registers and fields that hold a virtual value.
    pub fn virtuals(&self) -> impl Iterator<Item = (Address, VirtualId)> {
        let virtual_of = |&(address, [_, payload]): &(Address, [Word; 2])| match payload {
            Word::Virtual(id) => Some((address, id)),
            Word::Constant(_) | Word::Spilled(_) => None,
        };
        self.registers.iter().filter_map(virtual_of)
    }
}

/// One guard of a compiled region.
pub(crate) struct ExitSite {
    /// The op that the guard is for, which may be later than the one to resume at.
    pub pc: Pc,
    pub reason: ExitReason,
    pub count: Cell<u64>,
    /// For a guard of a tag, the other tags that it has met.
    pub found: Cell<Tags>,
    /// Whether a pass has moved the guard away from its op.
    pub(super) was_moved: bool,
    /// A hash of the op's feedback when the region was built.
    pub(super) feedback_digest: u64,
    pub(super) restore: Arc<Restore>,
}

/// An exit that has just been taken.
#[derive(Clone, Copy)]
pub(crate) struct TakenExit {
    pub region: RegionId,
    pub reason: ExitReason,
    pub to: Position,
}
