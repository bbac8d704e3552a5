//! A vector loop: a round of a loop as arithmetic on 32-bit *lanes*, done for several rounds at once.
//!
//! It first works out all the lanes of those rounds. If one is not as required it stops there, and
//! has changed nothing. Otherwise it does their stores and sums, and goes on.

use cranelift_entity::{PrimaryMap, entity_impl};

use super::{IntOp, Interval, Width};

/// How many rounds are done at once.
pub(in crate::jit) const ROUNDS_AT_ONCE: i64 = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::jit) struct LaneId(u32);
entity_impl!(LaneId, "lane");

/// The index of an argument of the loop's instruction.
pub(in crate::jit) type Input = usize;

#[derive(Clone, Copy, Debug)]
pub(in crate::jit) enum Lane {
    /// The same in every round.
    Splat(Input),
    /// The round's item, in a list whose first is at that address.
    Load(Width, Input),
    /// A shift is by a `Splat`. No result overflows.
    Arithmetic(IntOp, LaneId, LaneId),
}

#[derive(Default)]
pub(in crate::jit) struct VectorLoop {
    pub lanes: PrimaryMap<LaneId, Lane>,
    /// Each item that is loaded with 32 bits must fit in this many, with its sign.
    pub item_bits: u32,
    /// And each of these lanes must lie in its interval.
    pub checks: Vec<(LaneId, Interval)>,
    /// To 32-bit items, the first of which is at that address.
    pub stores: Vec<(Input, LaneId)>,
    /// The lanes that are added up over all rounds, in 64 bits.
    pub sums: Vec<LaneId>,
}

impl VectorLoop {
    /// Its lines in a listing, where `#0` is the instruction's first argument.
    pub(super) fn lines(&self) -> Vec<String> {
        let lanes = self.lanes.iter().map(|(id, lane)| match *lane {
            Lane::Splat(input) => format!("{id} = splat #{input}"),
            Lane::Load(Width::I32, input) => {
                format!("{id} = load.i32 #{input}, within {} bits", self.item_bits)
            }
            Lane::Load(width, input) => format!("{id} = load.{width:?} #{input}"),
            Lane::Arithmetic(op, a, b) => format!("{id} = {op:?} {a}, {b}"),
        });
        let checks = self.checks.iter();
        let checks =
            checks.map(|(id, Interval { low, high })| format!("check[{low}..{high}] {id}"));
        let stores = self.stores.iter();
        let stores = stores.map(|(input, id)| format!("store.i32 #{input}, {id}"));
        let sums = self.sums.iter().map(|id| format!("sum {id}"));
        let lines = lanes.chain(checks).chain(stores).chain(sums);
        lines.map(|line| line.to_lowercase()).collect()
    }
}
