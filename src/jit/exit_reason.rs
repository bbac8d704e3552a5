//! Why compiled code leaves for the interpreter.

use quintet_runtime::Tags;

use super::exit::Address;
use crate::ir::{FunctionId, Reg};

/// A register, with the function that knows its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Variable(pub FunctionId, pub Reg);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ExitReason {
    /// Control has reached the region's edge.
    Leave,
    /// The op is left to the interpreter, since it most likely ends the program.
    Finish,
    /// The run has been asked to stop.
    Stop,
    /// A host call has ended the program.
    Ended,
    /// The function that was called has exited, so its callers follow.
    Unwind,
    /// Lua must collect its garbage, which the op does in the interpreter.
    Collect,

    /// Calls nest nearly as deep as they may.
    Depth,
    /// The function to call has no compiled code.
    Uncompiled,

    /// The code had not run when the region was compiled.
    Unseen,
    /// Where paths meet, a register that was not loaded yet was taken to have one of these tags.
    Merge {
        address: Address,
        variable: Option<Variable>,
        expected: Tags,
    },

    /// The operands were taken to be small. This and the five below are guesses, for which there is
    /// other code.
    Small,
    NotNegative,
    /// The result was taken to be a whole number in the fast path.
    Whole,
    /// A divisor was taken to keep its value.
    Unchanging,
    /// Of the kinds of list that the op has met, only the latest was expected.
    OneKind,
    /// The value that is overwritten was taken to own nothing.
    Plain,

    /// A variable, or else an item, was taken to have one of these tags. For this and those below
    /// the other code is a host call.
    Type {
        variable: Option<Variable>,
        expected: Tags,
    },
    /// Likewise for a value in Lua's heap.
    LuaType,
    /// A fast path on Lua's heap has found that the op takes real Lua.
    Declined,
    ListKind,
    Shape,
    Shared,
    Callee,
    Index,
    /// The op would fault, or is one of the rare cases that its fast path leaves out.
    Operands,
    /// A buffer is full, or must first be made. That is routine, so it is never an exit.
    Room,
}

impl ExitReason {
    /// Whether it is no failed assumption, but part of how compiled code works.
    pub fn is_routine(self) -> bool {
        matches!(
            self,
            Self::Leave | Self::Finish | Self::Stop | Self::Ended | Self::Unwind | Self::Collect
        )
    }

    /// Whether its guard may be made to fail in the tests. One that follows an op's effect may not.
    pub(super) fn may_be_forced(self) -> bool {
        self == Self::Stop || !self.is_routine() && self != Self::Declined
    }

    /// Whether compiling the region again can do away with it.
    pub fn is_curable(self) -> bool {
        !self.is_routine() && !matches!(self, Self::Depth | Self::Uncompiled)
    }

    pub(super) fn is_guess(self) -> bool {
        matches!(
            self,
            Self::Small
                | Self::NotNegative
                | Self::Whole
                | Self::Unchanging
                | Self::OneKind
                | Self::Plain
        )
    }

    /// Whether it is about what a value is, which seldom depends on the path that leads to its
    /// guard.
    pub(super) fn is_about_structure(self) -> bool {
        use ExitReason::*;
        matches!(
            self,
            Type { .. } | LuaType | ListKind | OneKind | Shape | Shared | Callee | Unchanging
        )
    }

    pub(super) fn name(self) -> String {
        format!("{self:?}")
            .split(' ')
            .next()
            .unwrap_or_default()
            .to_lowercase()
    }
}
