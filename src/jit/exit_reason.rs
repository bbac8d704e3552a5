//! Why compiled code leaves for the interpreter.

use quintet_runtime::Tags;

use super::register::{Address, Variable};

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

    /// The operands were taken to be small.
    Small,
    NotNegative,
    /// The result was taken to be a whole number that fits an `Int`.
    Whole,
    /// A divisor was taken to keep its value.
    Unchanging,
    /// Of the kinds of list that the op has met, only the latest was expected.
    OneKind,
    /// The value that is overwritten was taken not to be on the heap.
    Plain,

    /// A variable, or else an item, was taken to have one of these tags.
    Type {
        variable: Option<Variable>,
        expected: Tags,
    },
    /// Likewise for a value in Lua's heap.
    LuaType,
    /// A fast path on Lua's heap has found that the op needs Lua's own interpreter.
    Declined,
    ListKind,
    Shape,
    Shared,
    Callee,
    Index,
    /// The op would fault, or is one of the rare cases that its fast path leaves out.
    Operands,
    /// A buffer is full, or must first be made. That is expected now and then, so such a guard
    /// always leads to the op's slow path, and never exits.
    Room,
}

/// What can be done about an exit.
#[derive(PartialEq, Eq)]
enum Class {
    /// Nothing has gone wrong: this is how compiled code works.
    Routine,
    /// It lies outside the region, so compiling that again would not help.
    Circumstance,
    /// The next version will have a more general fast path.
    Guess,
    /// The next version will heed the new feedback, or else take the op's slow path.
    Assumption,
}

impl ExitReason {
    fn class(self) -> Class {
        use ExitReason::*;
        match self {
            Leave | Finish | Stop | Ended | Unwind | Collect => Class::Routine,
            Depth | Uncompiled => Class::Circumstance,
            Small | NotNegative | Whole | Unchanging | OneKind | Plain => Class::Guess,
            Unseen
            | Merge { .. }
            | Type { .. }
            | LuaType
            | Declined
            | ListKind
            | Shape
            | Shared
            | Callee
            | Index
            | Operands
            | Room => Class::Assumption,
        }
    }

    /// Whether it is no side exit, but part of how compiled code works.
    pub fn is_routine(self) -> bool {
        self.class() == Class::Routine
    }

    /// Whether compiling the region again can do away with it.
    pub fn is_curable(self) -> bool {
        matches!(self.class(), Class::Guess | Class::Assumption)
    }

    pub(super) fn is_guess(self) -> bool {
        self.class() == Class::Guess
    }

    /// Whether the tests may make its guard fail. They may not if the guard follows its op's effect,
    /// which the interpreter would then repeat.
    pub(super) fn may_be_forced(self) -> bool {
        match self {
            Self::Stop => true,
            Self::Declined => false,
            other => !other.is_routine(),
        }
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

    /// The variant's name in lower case, for listings.
    pub(super) fn name(self) -> String {
        let debug = format!("{self:?}");
        debug.split(' ').next().unwrap_or_default().to_lowercase()
    }
}
