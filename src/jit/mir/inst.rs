//! The kinds of instruction. A kind's comment is its specification, with `a`, `b` and `c` for its
//! arguments.

use quintet_runtime::rules::Relation;

use super::{Interval, Location, LuaPart};
use crate::jit::host::HostFunction;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) enum Kind {
    Int(i64),
    /// The float with these bits.
    Float(u64),
    Param {
        is_float: bool,
    },

    /// `a op b`, on words that wrap.
    Arithmetic(IntOp),
    /// 1 if the relation holds between the signed `a` and `b`, else 0.
    Compare(Relation),
    /// 1 if `a < b` as unsigned words, else 0.
    Below,
    /// `a op b`, or `op(a)`.
    FloatArithmetic(FloatOp),
    FloatCompare(Relation),
    /// `b` unless `a` is 0, else `c`.
    Select {
        is_float: bool,
    },
    ToFloat,
    /// The float `a`, cut toward zero and to the nearest end of a word's range. NaN gives 0.
    ToInt,
    Bits,
    FromBits,
    /// `a`, which lies in the interval once the guard or anchor `b`, if there is one, has been
    /// passed.
    Refine(Interval),
    /// Nothing, but it never moves: what depends on it stays behind the branches that lead to it.
    Anchor,

    /// Exits if `a` is 0. The exit is told `b`, if there is one.
    Guard,
    /// `a`. Exits unless it lies in the interval, and tells the exit `a`.
    GuardRange(Interval),
    /// `a op b`. Exits if that overflows.
    Checked(IntOp),
    /// Exits unless the float `a` is finite.
    GuardFinite,
    /// Exits if the run has been asked to stop.
    Poll,
    Exit,

    /// What stands at `a + offset`.
    Load(Access),
    /// Puts `b` at `a + offset`. If there is a `c`, that is what stands there now.
    Store(Access),
    /// The address of the value for the short string `b`, whose hash is `c`, in the Lua table `a`;
    /// or that of the absent slot.
    FindField,
    /// Says that the location may have changed.
    Invalidate(Location),
    /// Adds an owner to the value with the tag `a` and the payload `b`, if it has owners.
    Retain,
    /// Takes one away.
    Release,
    /// Releases what the register at `a + offset` owns, which is expected to be nothing.
    ReleaseRegister {
        offset: i32,
    },

    /// What the function gives. It has no effect, and depends on nothing but its arguments and the
    /// location.
    PureCall(&'static HostFunction, Location),
    /// Calls the function. A rare call is slower, but costs the code around it no registers.
    HostCall {
        function: &'static HostFunction,
        cold: bool,
    },
    /// Runs the region at `c`, or else this one, with the frame `a` at the depth `b`. Gives the
    /// result's tag.
    Call,
    /// The payload of the result of the call `a`.
    Payload,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) enum IntOp {
    Add,
    Sub,
    Mul,
    /// The upper word of the unsigned product.
    MulHigh,
    /// This and the five below take no `b` that is 0 or -1. It cuts toward zero.
    Div,
    Rem,
    FloorDiv,
    FloorMod,
    /// For operands from 0 to `u32::MAX`.
    NarrowDiv,
    NarrowRem,
    And,
    Or,
    Xor,
    /// This and the two below take a `b` from 0 to 63.
    ShiftLeft,
    /// It keeps the sign.
    ShiftRight,
    ShiftRightUnsigned,
    Min,
    Max,
}

impl IntOp {
    pub fn divides(self) -> bool {
        matches!(
            self,
            Self::Div
                | Self::Rem
                | Self::FloorDiv
                | Self::FloorMod
                | Self::NarrowDiv
                | Self::NarrowRem
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    Abs,
    Floor,
    Ceil,
    Sqrt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) struct Access {
    pub width: Width,
    pub offset: i32,
    pub location: Location,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) enum Width {
    Byte,
    Half,
    Word,
}

impl Width {
    /// What a load gives: a byte has no sign, and half a word has one.
    pub fn interval(self) -> Interval {
        match self {
            Self::Byte => Interval::BYTE,
            Self::Half => Interval::NARROW,
            Self::Word => Interval::ALL,
        }
    }
}

impl Kind {
    pub fn gives_float(self) -> bool {
        match self {
            Self::Param { is_float } | Self::Select { is_float } => is_float,
            Self::PureCall(function, _) => function.on_floats,
            _ => matches!(
                self,
                Self::Float(_) | Self::FloatArithmetic(_) | Self::ToFloat | Self::FromBits
            ),
        }
    }

    pub fn is_constant(self) -> bool {
        matches!(self, Self::Int(_) | Self::Float(_))
    }

    /// Whether it changes something that an exit, or other code, could see.
    pub fn has_effect(self) -> bool {
        use Kind::*;
        matches!(
            self,
            Store(_) | Retain | Release | ReleaseRegister { .. } | HostCall { .. } | Call
        )
    }

    /// What its result depends on beside its arguments, if it may be reused or moved at all.
    pub fn reads(self) -> Option<Location> {
        use Kind::*;
        match self {
            Load(Access { location, .. }) | PureCall(_, location) => {
                Some(location).filter(|&it| it != Location::Volatile)
            }
            FindField => Some(Location::Lua(LuaPart::Layout)),
            Param { .. } | Anchor | Poll | Exit | Invalidate(_) | Payload => None,
            _ => (!self.has_effect()).then_some(Location::Fixed),
        }
    }

    pub fn writes(self) -> Option<Location> {
        match self {
            Self::Store(Access { location, .. }) | Self::Invalidate(location) => {
                Some(location).filter(|&it| it != Location::Volatile)
            }
            _ => None,
        }
    }
}
