//! The operations of translated Lua code. An operation's comment is its specification.
//!
//! Their operands and results are *in Lua's form*: nil, booleans, numbers and
//! [references](super::reference).

use std::ops::{BitOr, BitOrAssign};

use super::{Intrinsic, VariableName};
use crate::rules::{BinaryOp, Relation};
use crate::{Tag, Tags};

/// An instruction of a translated function. Real Lua runs it in the cases that the engine leaves
/// out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BytecodePc {
    /// What [`Bridge::add_frame`](super::Bridge::add_frame) gave for the function.
    pub frame: u32,
    pub pc: u32,
}

/// `a`, `b` and `c` are the operands, and `rest…` any number more. The last of `rest…` may be a
/// `LuaResults`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LuaOp {
    /// `a op b`, for one of Lua's arithmetic operators.
    Arithmetic(BinaryOp),
    Bitwise(BitOp),
    /// `-a`.
    Negate,
    /// `#a`.
    Length,
    /// The operands, joined by `..`.
    Concat,

    /// `a[b]`.
    Get,
    /// `a[b] = c`.
    Set,
    /// An upvalue of the closure `a`.
    GetUpvalue(Upvalue),
    /// Assigns `b` to it.
    SetUpvalue(Upvalue),
    /// An empty table with room for so many. If there is an `a`, its keys take the place of
    /// `fields`.
    NewTable {
        items: u32,
        fields: u32,
    },
    /// Puts `rest…` in the new table `a`, after the first `before` items.
    SetList {
        before: u32,
    },

    /// From a numeric loop's start, limit and step, its counter, stop and step as three results;
    /// none if it is skipped.
    PrepareLoop,
    /// The position, key and value of the entry of the table `a` that follows the position `b`, as
    /// three results; none if there is none.
    NextEntry,

    /// Calls `a` with `rest…`, in real Lua.
    Call(Wanted),
    /// Calls the standard library's own function with `rest…`.
    Library(Intrinsic, Wanted),
    /// Has real Lua run the rest of the function, from the origin on, and gives all of its results.
    /// `a` is the closure, and the other operands are its registers.
    Finish,
    /// The value of a call whose results are `rest…`.
    Pack,
    /// The result with this index of the call whose value is `a`, or nil.
    Result(u8),

    /// Any of the program's own values, in Lua's form.
    Import,
    /// The reverse.
    Export,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BitOp {
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
}

impl BitOp {
    /// Each stands at the index of its discriminant.
    pub const ALL: [Self; 5] = [
        Self::And,
        Self::Or,
        Self::Xor,
        Self::ShiftLeft,
        Self::ShiftRight,
    ];

    /// A shift fills with zeros, and one by a negative distance goes the other way.
    #[inline(always)]
    pub fn apply(self, lhs: i64, rhs: i64) -> i64 {
        let shift_left = |distance: i64| {
            let bits = lhs.cast_unsigned();
            let size = distance.unsigned_abs().min(64) as u32;
            if distance < 0 {
                bits.unbounded_shr(size)
            } else {
                bits.unbounded_shl(size)
            }
            .cast_signed()
        };
        match self {
            Self::And => lhs & rhs,
            Self::Or => lhs | rhs,
            Self::Xor => lhs ^ rhs,
            Self::ShiftLeft => shift_left(rhs),
            Self::ShiftRight => shift_left(rhs.wrapping_neg()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Upvalue {
    pub index: u8,
    pub name: VariableName,
}

/// Which results of a call its value stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    /// The first, or nil.
    First,
    /// All: it is a `LuaResults` unless there is exactly one.
    All,
}

/// A question on which translated code branches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LuaTest {
    /// `a relation b`.
    Compare(Relation),
    /// `rawequal(a, b)`.
    RawEqual,
    /// Whether a numeric loop goes on with the counter `a`, the stop `b` and the step `c`. An
    /// integer loop ends when its counter equals its stop, which no overflow can skip. A float
    /// loop's stop is its limit.
    LoopGoesOn,
    /// Whether the table `a` has a metatable.
    HasMetatable,
    /// Whether `a` is a translated function, and calls nest less than [`MAX_TRANSLATED_DEPTH`]
    /// deep.
    IsTranslated,
}

/// Deeper calls run in real Lua, which has proper tail calls and its own limit. Any function fits
/// Lua's stack so often.
pub const MAX_TRANSLATED_DEPTH: u32 = 3000;

impl LuaOp {
    pub fn mnemonic(self) -> String {
        match self {
            Self::Arithmetic(op) => op.mnemonic().to_owned(),
            Self::Bitwise(op) => format!("{op:?}").to_lowercase(),
            Self::GetUpvalue(upvalue) => format!("getupvalue {}", upvalue.index),
            Self::SetUpvalue(upvalue) => format!("setupvalue {}", upvalue.index),
            Self::NewTable { items, fields } => format!("newtable {items} {fields}"),
            Self::SetList { before } => format!("setlist {before}"),
            Self::Call(Wanted::First) => "call".to_owned(),
            Self::Call(Wanted::All) => "callall".to_owned(),
            Self::Library(function, _) => function.name().to_owned(),
            Self::Result(index) => format!("result {index}"),
            Self::Negate
            | Self::Length
            | Self::Concat
            | Self::Get
            | Self::Set
            | Self::PrepareLoop
            | Self::NextEntry
            | Self::Finish
            | Self::Pack
            | Self::Import
            | Self::Export => format!("{self:?}").to_lowercase(),
        }
    }

    /// Whether it is `a[b] = c`, raw or not.
    #[inline]
    pub fn writes_table(self) -> bool {
        matches!(self, Self::Set | Self::Library(Intrinsic::RawSet, _))
    }

    /// Whether it may make an object, and so is a place where the collector takes its steps.
    #[inline]
    pub fn allocates(self) -> bool {
        match self {
            Self::Concat | Self::NewTable { .. } | Self::Import => true,
            Self::Library(function, _) => {
                function.result_tags() == Tag::Text.into() && function != Intrinsic::Type
            }
            Self::Arithmetic(_)
            | Self::Bitwise(_)
            | Self::Negate
            | Self::Length
            | Self::Get
            | Self::Set
            | Self::GetUpvalue(_)
            | Self::SetUpvalue(_)
            | Self::SetList { .. }
            | Self::PrepareLoop
            | Self::NextEntry
            | Self::Call(_)
            | Self::Finish
            | Self::Pack
            | Self::Result(_)
            | Self::Export => false,
        }
    }

    /// The tags that its result can have. They are fewer if the operation needs no real Lua.
    pub fn result_tags(self, runs_lua: bool) -> Tags {
        match self {
            Self::Export => {
                Tag::Nil
                    | Tag::Bool
                    | Tag::Int
                    | Tag::Float
                    | Tag::Text
                    | Tag::Closure
                    | Tag::Foreign
            }
            Self::Set | Self::SetUpvalue(_) | Self::SetList { .. } => Tag::Nil.into(),
            Self::NewTable { .. } => Tag::LuaTable.into(),
            Self::PrepareLoop | Self::NextEntry => Tag::LuaResults.into(),
            Self::Call(Wanted::All) | Self::Library(_, Wanted::All) | Self::Finish | Self::Pack => {
                Tags::LUA_FORM | Tag::LuaResults
            }
            Self::Length if !runs_lua => Tag::Int.into(),
            Self::Concat if !runs_lua => Tag::LuaString.into(),
            Self::Library(function, Wanted::First) => match function.result_tags() {
                tags if tags == Tag::Text.into() => Tag::LuaString.into(),
                tags if tags.is_within(Tags::LUA_FORM) => tags,
                _ => Tags::LUA_FORM,
            },
            Self::Arithmetic(_)
            | Self::Bitwise(_)
            | Self::Negate
            | Self::Length
            | Self::Concat
            | Self::Get
            | Self::GetUpvalue(_)
            | Self::Call(Wanted::First)
            | Self::Result(_)
            | Self::Import => Tags::LUA_FORM,
        }
    }
}

impl LuaTest {
    pub fn mnemonic(self) -> String {
        match self {
            Self::Compare(relation) => format!("{relation:?}").to_lowercase(),
            Self::RawEqual | Self::LoopGoesOn | Self::HasMetatable | Self::IsTranslated => {
                format!("{self:?}").to_lowercase()
            }
        }
    }
}

/// The ways that an operation has taken, as feedback for the compiler. `c/tables.c` has the same
/// numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Routes(u32);

impl Routes {
    pub const NONE: Self = Self(0);
    /// The table itself had a value for the key.
    pub const OWN: Self = Self(1);
    /// It had none, and no metatable that counts. For a write, it did have a place for one.
    pub const EMPTY: Self = Self(2);
    /// The value was in the `__index` table of the object's metatable.
    pub const INHERITED: Self = Self(4);
    /// Any other way that needs no Lua code.
    pub const OTHER: Self = Self(8);
    /// An integer key was past the limit of the table's array.
    pub const PAST_LIMIT: Self = Self(16);
    pub const INSERTED: Self = Self(32);
    pub const REAL_LUA: Self = Self(64);
    /// `string.sub` was asked for one byte.
    pub const LETTER: Self = Self(128);
    /// How many bits they take.
    pub const BITS: u32 = 8;

    #[inline(always)]
    pub const fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    #[inline(always)]
    pub const fn bits(self) -> u32 {
        self.0
    }

    pub fn intersects(self, route: Self) -> bool {
        self.0 & route.0 != 0
    }

    pub fn is_within(self, routes: Self) -> bool {
        self.0 & !routes.0 == 0
    }

    #[inline(always)]
    pub(super) fn as_mut_ptr(&mut self) -> *mut u32 {
        &raw mut self.0
    }
}

impl BitOr for Routes {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Routes {
    #[inline(always)]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}
