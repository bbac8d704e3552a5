//! What is known of one register, at one place on one path.

use quintet_runtime::Tags;

use crate::jit::build::ssa::Typed;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Slot {
    /// Nothing will read it, and its memory owns nothing.
    Vacant,
    /// Only memory has its value, whose tag is among `tags` and is expected to be among `likely`.
    InMemory { tags: Tags, likely: Tags },
    /// The value is in SSA values. If it is stored, memory has the same value and owns it. If not,
    /// memory owns nothing, and a heap value is borrowed.
    Loaded { value: Typed, is_stored: bool },
}

impl Slot {
    pub fn tags(self) -> Tags {
        match self {
            Self::Vacant => Tags::PLAIN,
            Self::InMemory { tags, .. } => tags,
            Self::Loaded { value, .. } => value.tags,
        }
    }

    pub fn likely_tags(self) -> Tags {
        match self {
            Self::Vacant => Tags::NONE,
            Self::InMemory { likely, .. } => likely,
            Self::Loaded { value, .. } => value.tags,
        }
    }

    /// The value, unless memory has it.
    pub fn unstored(self) -> Option<Typed> {
        match self {
            Self::Loaded {
                value,
                is_stored: false,
            } => Some(value),
            Self::Loaded {
                is_stored: true, ..
            }
            | Self::InMemory { .. }
            | Self::Vacant => None,
        }
    }

    /// Whether its memory may hold a reference to a heap value.
    pub fn may_own(self) -> bool {
        self.unstored().is_none() && !self.tags().is_within(Tags::PLAIN)
    }
}
