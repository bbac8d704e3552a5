//! A script's statements. Every slice is a part of the source, so it knows its own place.

use quintet_runtime::rules::Relation;

use super::words::{Word, Words};
use crate::source::Span;

/// A name without its `$`.
pub(super) type Name<'a> = &'a [u8];

/// Invariant: every block has its `Close`, and every `Escape` has something to leave, even in a
/// script with errors.
pub(super) struct Script<'a> {
    pub lines: Vec<Line<'a>>,
    /// The names that lines with errors would have assigned.
    pub doubtful_names: Vec<Name<'a>>,
}

pub(super) struct Line<'a> {
    pub span: Span,
    pub statement: Statement<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum Statement<'a> {
    String {
        name: Name<'a>,
        text: Words<'a>,
    },
    Int {
        name: Name<'a>,
        operand: Word<'a>,
    },
    Set {
        name: Name<'a>,
        text: Words<'a>,
    },
    Calcint {
        name: Name<'a>,
        expression: &'a [u8],
    },
    ReadStr(Name<'a>),
    Print(Words<'a>),
    Array(Name<'a>),
    ArrAdd {
        array: Name<'a>,
        value: Words<'a>,
    },
    ArrReplace {
        array: Name<'a>,
        value: Words<'a>,
        index: Word<'a>,
    },
    ArrGet {
        array: Name<'a>,
        target: Name<'a>,
        index: Word<'a>,
    },
    ArrLen {
        array: Name<'a>,
        target: Name<'a>,
    },
    Call(Name<'a>),
    Exec(Words<'a>),
    Sleep(Words<'a>),
    Stop,
    Clear,
    Locate {
        column: Word<'a>,
        row: Word<'a>,
    },
    /// The number in the terminal's escape sequence.
    Color(u8),
    If(Condition<'a>),
    While(Condition<'a>),
    For {
        item: Name<'a>,
        array: Name<'a>,
    },
    Function(Name<'a>),
    /// Opens a block whose first line has an error.
    Malformed,
    /// Ends the innermost block.
    Close,
    Escape(Escape),
}

/// A way out of the blocks around a line, which ends at the innermost block of its kind.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Escape {
    While,
    For,
    Function,
}

#[derive(Clone, Copy)]
pub(super) enum Condition<'a> {
    Compare {
        lhs: Word<'a>,
        relation: Relation,
        rhs: Word<'a>,
    },
    Contains {
        whole: Word<'a>,
        part: Word<'a>,
        expected: bool,
    },
    Exists {
        word: Word<'a>,
        expected: bool,
    },
}
