//! How a block ends.

use super::{Block, Value};

/// A branch counts as hard to predict if it goes each way at least once in this many times.
const UNPREDICTABLE_ONE_IN: u64 = 6;

#[derive(Clone, Default)]
pub(in crate::jit) enum Terminator {
    /// Control never gets here, since the block's last instruction always exits.
    #[default]
    Unreachable,
    Jump {
        to: Block,
        args: Vec<Value>,
    },
    /// Goes to `targets[0]` unless the condition is 0. The heavier target is laid out next.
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
    /// Returns a tag and a payload. The caller then owns that value.
    Return([Value; 2]),
}

impl Terminator {
    pub fn successors(&self) -> &[Block] {
        match self {
            Self::Jump { to, .. } => std::slice::from_ref(to),
            Self::Branch { targets, .. } => targets,
            Self::Switch { targets, .. } => targets,
            Self::Unreachable | Self::Return(_) => &[],
        }
    }

    pub fn successors_mut(&mut self) -> &mut [Block] {
        match self {
            Self::Jump { to, .. } => std::slice::from_mut(to),
            Self::Branch { targets, .. } => targets,
            Self::Switch { targets, .. } => targets,
            Self::Unreachable | Self::Return(_) => &mut [],
        }
    }

    /// The values that it uses.
    pub fn values(&self) -> &[Value] {
        match self {
            Self::Jump { args, .. } => args,
            Self::Branch {
                condition: value, ..
            }
            | Self::Switch { index: value, .. } => std::slice::from_ref(value),
            Self::Return(values) => values,
            Self::Unreachable => &[],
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
            Self::Unreachable => &mut [],
        }
    }
}

/// How often a branch went each way, in the order of its targets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::jit) struct Weights(pub [u32; 2]);

impl Weights {
    pub const UNKNOWN: Self = Self([0, 0]);
    pub const LIKELY: Self = Self([1, 0]);
    pub const UNLIKELY: Self = Self([0, 1]);

    /// The index of the target that was taken less than once in `times`, if one was.
    pub fn rarer_than_one_in(self, times: u64) -> Option<usize> {
        let total = u64::from(self.0[0]) + u64::from(self.0[1]);
        self.0
            .iter()
            .position(|&count| u64::from(count) * times < total)
    }

    pub fn is_predictable(self) -> bool {
        self.rarer_than_one_in(UNPREDICTABLE_ONE_IN).is_some()
    }

    /// The index of the target that was taken more often.
    pub fn heavier(self) -> usize {
        usize::from(self.0[1] >= self.0[0])
    }
}
