//! A parsed script: its blocks have become jumps, and its files in memory have become registers.

use std::borrow::Cow;
use std::ops::Range;

use super::expression::Term;
use crate::dialect::liveness::Effects;
use crate::source::Span;

/// An index into [`Script::slots`].
pub(super) type SlotId = usize;

/// The file `stdout`.
pub(super) const STDOUT: SlotId = 0;

pub(super) struct Script<'a> {
    /// The place of the first error that new numbers for the blocks could mend.
    pub first_numbering_error: Option<Span>,
    pub steps: Vec<Step<'a>>,
    pub slots: Vec<Slot<'a>>,
}

/// Something that holds a text.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Slot<'a> {
    Register(&'a [u8]),
    Stdout,
    /// It does not exist until it is written.
    MemoryFile(&'a [u8]),
}

pub(super) struct Step<'a> {
    pub action: Action<'a>,
    pub span: Span,
}

/// A jump's `to` is the index of a step, or the number of steps.
pub(super) enum Action<'a> {
    Set {
        dst: SlotId,
        text: Cow<'a, [u8]>,
    },
    Append {
        dst: SlotId,
        text: Cow<'a, [u8]>,
    },
    Copy {
        dst: SlotId,
        src: SlotId,
    },
    Input {
        dst: SlotId,
    },
    ReadFile {
        dst: SlotId,
        name: &'a [u8],
    },
    WriteFile {
        src: SlotId,
        name: &'a [u8],
    },
    Print,
    Evaluate {
        dst: SlotId,
        formula: Box<Formula<'a>>,
    },
    Random {
        dst: SlotId,
        bounds: Box<[Formula<'a>; 2]>,
    },
    Pause {
        seconds: SlotId,
    },
    Exit,
    /// An `lp`, which only a trace shows. Its block ends in a jump back to it.
    Loop,
    JumpUnlessEqual {
        lhs: SlotId,
        rhs: SlotId,
        to: usize,
    },
    Jump {
        to: usize,
    },
}

/// An expression as the script has it.
pub(super) struct Formula<'a> {
    pub text: &'a [u8],
    /// Each `[rNAME]` and its place in the text, from the left.
    pub registers: Vec<(SlotId, Range<usize>)>,
    /// In postfix order, each with its place in the text. Absent if it has a form only once it is
    /// pasted.
    pub terms: Option<Vec<(Term, Range<usize>)>>,
}

impl Formula<'_> {
    pub fn reads(&self) -> impl Iterator<Item = SlotId> + Clone {
        self.registers.iter().map(|(slot, _)| *slot)
    }
}

impl<'a> Action<'a> {
    pub fn formulas(&self) -> &[Formula<'a>] {
        match self {
            Self::Evaluate { formula, .. } => std::slice::from_ref(formula),
            Self::Random { bounds, .. } => &bounds[..],
            _ => &[],
        }
    }

    pub fn reads(&self) -> impl Iterator<Item = SlotId> {
        let direct = match *self {
            Self::Append { dst: src, .. }
            | Self::Copy { src, .. }
            | Self::WriteFile { src, .. }
            | Self::Pause { seconds: src } => [Some(src), None],
            Self::Print => [Some(STDOUT), None],
            Self::JumpUnlessEqual { lhs, rhs, .. } => [Some(lhs), Some(rhs)],
            Self::Set { .. }
            | Self::Input { .. }
            | Self::ReadFile { .. }
            | Self::Evaluate { .. }
            | Self::Random { .. }
            | Self::Exit
            | Self::Loop
            | Self::Jump { .. } => [None, None],
        };
        direct
            .into_iter()
            .flatten()
            .chain(self.formulas().iter().flat_map(Formula::reads))
    }

    pub fn writes(&self) -> Option<SlotId> {
        match *self {
            Self::Set { dst, .. }
            | Self::Append { dst, .. }
            | Self::Copy { dst, .. }
            | Self::Input { dst }
            | Self::ReadFile { dst, .. }
            | Self::Evaluate { dst, .. }
            | Self::Random { dst, .. } => Some(dst),
            Self::WriteFile { .. }
            | Self::Print
            | Self::Pause { .. }
            | Self::Exit
            | Self::Loop
            | Self::JumpUnlessEqual { .. }
            | Self::Jump { .. } => None,
        }
    }

    pub fn target(&self) -> Option<usize> {
        match *self {
            Self::JumpUnlessEqual { to, .. } | Self::Jump { to } => Some(to),
            _ => None,
        }
    }

    /// The steps that can run after this one, which is at `index`.
    pub fn successors(&self, index: usize) -> impl Iterator<Item = usize> {
        let falls_through = !matches!(self, Self::Exit | Self::Jump { .. });
        falls_through
            .then_some(index + 1)
            .into_iter()
            .chain(self.target())
    }
}

impl Effects for Step<'_> {
    fn reads(&self) -> impl Iterator<Item = SlotId> {
        self.action.reads()
    }

    fn writes(&self) -> Option<SlotId> {
        self.action.writes()
    }

    fn successors(&self, index: usize) -> impl Iterator<Item = usize> {
        self.action.successors(index)
    }
}
