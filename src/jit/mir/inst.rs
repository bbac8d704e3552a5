//! The kinds of instruction. A kind's comment is its specification, with `a`, `b` and `c` for its
//! arguments. A value is a 64-bit word unless it is said to be a float. A *flag* is 0 or 1.

use quintet_runtime::rules::Relation;

use super::{FloatOp, IntOp, Interval, Location, LuaPart, VectorLoopId};
use crate::jit::host::HostFunction;
use crate::jit::recipe::VirtualId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) enum Kind {
    Int(i64),
    /// The float with these bits.
    Float(u64),
    /// Stands for the address of a virtual value. Only a snapshot may use it.
    Virtual(VirtualId),
    /// A block's parameter.
    Param {
        is_float: bool,
    },

    /// `a op b`, wrapping.
    Arithmetic(IntOp),
    /// The flag for whether the relation holds between the signed `a` and `b`.
    Compare(Relation),
    /// The flag for `a < b`, unsigned.
    Below,
    /// `a op b`, or `op(a)`, on floats.
    FloatArithmetic(FloatOp),
    FloatCompare(Relation),
    /// `c` if `a` is 0, else `b`.
    Select {
        is_float: bool,
    },
    /// The float nearest to the signed `a`.
    ToFloat,
    /// The float `a`, cut toward zero and saturated to a word's range. NaN gives 0.
    ToInt,
    /// The bits of the float `a`.
    Bits,
    /// The float with the bits `a`.
    FromBits,
    /// `a`, which is known to lie in the interval. `b`, if there is one, is the guard or anchor that
    /// proves it. So whatever uses the result stays below that. Other compilers call it a pi node.
    Refine(Interval),
    /// Does nothing, and never moves. What depends on it stays below the branches that lead to it.
    Anchor,

    /// Exits if `a` is 0. `b`, if there is one, is the tag that was tested, for the exit to record.
    Guard,
    /// `a`. Exits unless it lies in the interval.
    GuardRange(Interval),
    /// `a op b`, for a sum, difference or product. Exits if that overflows.
    Checked(IntOp),
    /// Exits unless the float `a` is finite.
    GuardFinite,
    /// Exits if the run has been asked to stop.
    Poll,
    /// Always exits.
    Exit,

    /// What memory holds at `a + offset`.
    Load(Access),
    /// Puts `b` at `a + offset`. Unless the location is volatile, `b` must fit the width, since `gvn`
    /// gives it to a later load unchanged. `c`, if there is one, is what is there now, which lets
    /// `ranges` drop a store that changes nothing.
    Store(Access),
    /// The address of the value for the short string `b`, whose hash is `c`, in the Lua table `a`.
    /// If the table lacks that key, the address of Lua's absent slot.
    FindField,
    /// The fingerprint of the string `a`, which is kept at the location. It is a new value after
    /// each change of the string, so the two kinds below need not know where their strings are.
    Fingerprint(Location),
    /// The flag for whether the strings `a` and `b` have the same bytes. Their fingerprints follow.
    SameText,
    /// The position of the string `b`, whose fingerprint is `c`, among the keys of the shape `a`, or
    /// `NO_ANSWER`. The keys are at the location.
    FindKey(Location),
    /// The address of a new block of this many bytes, or 0 if the memory limit refuses it.
    Allocate {
        size: u16,
    },
    /// Does up to `a` rounds of a [`VectorLoop`](super::VectorLoop), and gives how many it has done.
    /// Only passes that leave loads where they are may follow it, since it names no location.
    VectorLoop {
        id: VectorLoopId,
        arity: usize,
    },
    /// One of the sums of the vector loop `a`, which is the last before it.
    VectorSum(usize),
    /// Tells the optimiser that the location may have changed. It becomes no code.
    Invalidate(Location),
    /// Adds one to the reference count of the value with the tag `a` and the payload `b`, if it is a
    /// heap value.
    Retain,
    /// Takes one from that count, and frees the value at 0.
    Release,
    /// As `Release`, for the register at `a + offset`, which is expected to hold no heap value.
    ReleaseRegister {
        offset: i32,
    },

    /// Calls a host function that has no effect, and that depends on nothing but its arguments and
    /// the location.
    PureCall(&'static HostFunction, Location),
    /// Calls a host function. A cold call is slower, but it preserves every machine register, so it
    /// costs the code around it no spills.
    HostCall {
        function: &'static HostFunction,
        is_cold: bool,
    },
    /// Runs the region whose code is at `c`, or this one if there is no `c`, with the frame `a` at
    /// the depth `b`. Gives the result's tag.
    Call,
    /// The payload of the result of the call `a`.
    Payload,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) struct Access {
    pub width: Width,
    pub offset: i32,
    pub location: Location,
}

impl Access {
    pub fn new(width: Width, offset: usize, location: Location) -> Self {
        Self {
            width,
            offset: offset as i32,
            location,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) enum Width {
    /// 8 bits, which a load extends with zeros.
    Byte,
    /// 32 bits, which a load extends with their sign.
    I32,
    Word,
}

impl Width {
    /// What a load of this width can give.
    pub fn interval(self) -> Interval {
        match self {
            Self::Byte => Interval::BYTE,
            Self::I32 => Interval::I32,
            Self::Word => Interval::ALL,
        }
    }
}

/// How free a pass is to move, merge or drop an instruction.
enum Behaviour {
    /// It depends only on its arguments, and on memory at the location.
    Reads(Location),
    /// It has no effect, but means something only where it stands.
    Pinned,
    /// It changes something that an exit or other code could see.
    Effect,
}

impl Kind {
    pub fn gives_float(self) -> bool {
        use Kind::*;
        match self {
            Param { is_float } | Select { is_float } => is_float,
            PureCall(function, _) | HostCall { function, .. } => function.on_floats,
            Float(_) | FloatArithmetic(_) | ToFloat | FromBits => true,
            Int(_) | Virtual(_) | Arithmetic(_) | Compare(_) | Below | FloatCompare(_) | ToInt
            | Bits => false,
            Refine(_) | Anchor | Guard | GuardRange(_) | Checked(_) | GuardFinite | Poll | Exit => {
                false
            }
            Load(_)
            | Store(_)
            | FindField
            | Fingerprint(_)
            | SameText
            | FindKey(_)
            | Allocate { .. }
            | Invalidate(_)
            | Retain
            | Release => false,
            ReleaseRegister { .. } | Call | Payload | VectorLoop { .. } | VectorSum(_) => false,
        }
    }

    /// The interval of its result, given that of each argument.
    pub fn interval(self, arg: impl Fn(usize) -> Interval) -> Interval {
        match self {
            Self::Int(int) => Interval::exactly(int),
            Self::Arithmetic(op) => arg(0).apply(op, arg(1)),
            Self::Checked(op) => arg(0).checked(op, arg(1)),
            Self::Compare(relation) => arg(0).compare(relation, arg(1)),
            Self::Below if arg(0).low >= 0 && arg(1).low >= 0 => {
                arg(0).compare(Relation::Lt, arg(1))
            }
            Self::Below | Self::FloatCompare(_) | Self::SameText => Interval::FLAG,
            Self::Select { .. } => arg(1).union(arg(2)),
            Self::Refine(interval) | Self::GuardRange(interval) => arg(0).intersect(interval),
            Self::Load(access) => access.width.interval(),
            // This is true of any instruction.
            _ => Interval::ALL,
        }
    }

    fn behaviour(self) -> Behaviour {
        use Kind::*;
        match self {
            Int(_)
            | Float(_)
            | Virtual(_)
            | SameText
            | Arithmetic(_)
            | Compare(_)
            | Below
            | FloatArithmetic(_)
            | FloatCompare(_)
            | Select { .. }
            | ToFloat
            | ToInt
            | Bits
            | FromBits
            | Refine(_) => Behaviour::Reads(Location::Immutable),
            Guard | GuardRange(_) | Checked(_) | GuardFinite => {
                Behaviour::Reads(Location::Immutable)
            }
            Load(Access { location, .. }) | PureCall(_, location) => Behaviour::Reads(location),
            Fingerprint(location) | FindKey(location) => Behaviour::Reads(location),
            FindField => Behaviour::Reads(Location::Lua(LuaPart::Layout)),
            Param { .. } | Anchor | Poll | Exit | Invalidate(_) | Payload | VectorSum(_) => {
                Behaviour::Pinned
            }
            Store(_)
            | Retain
            | Release
            | ReleaseRegister { .. }
            | HostCall { .. }
            | Call
            | VectorLoop { .. }
            | Allocate { .. } => Behaviour::Effect,
        }
    }

    pub fn is_constant(self) -> bool {
        matches!(self, Self::Int(_) | Self::Float(_) | Self::Virtual(_))
    }

    pub fn can_exit(self) -> bool {
        use Kind::*;
        matches!(
            self,
            Guard | GuardRange(_) | Checked(_) | GuardFinite | Poll | Exit
        )
    }

    /// Whether it changes something that an exit or other code could see.
    pub fn has_effect(self) -> bool {
        matches!(self.behaviour(), Behaviour::Effect)
    }

    /// The memory that its result depends on. `None` if it may be neither reused nor moved.
    pub fn reads(self) -> Option<Location> {
        match self.behaviour() {
            Behaviour::Reads(Location::Volatile) | Behaviour::Pinned | Behaviour::Effect => None,
            Behaviour::Reads(location) => Some(location),
        }
    }

    /// The memory that it changes, as far as loads that are reused could tell. A call says what it
    /// changes by the `Invalidate` instructions after it.
    pub fn writes(self) -> Option<Location> {
        let (Self::Store(Access { location, .. }) | Self::Invalidate(location)) = self else {
            return None;
        };
        (location != Location::Volatile).then_some(location)
    }
}
