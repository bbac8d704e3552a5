//! The arithmetic that an instruction can do, on words and on floats.

/// No division takes a `b` of 0 or -1, on which the machine may trap. Shifts take one from 0 to 63.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) enum IntOp {
    Add,
    Sub,
    Mul,
    /// The upper word of the unsigned product.
    MulHigh,
    /// Cuts toward zero.
    Div,
    /// Has the sign of `a`.
    Rem,
    /// Rounds down.
    FloorDiv,
    /// Has the sign of `b`.
    FloorMod,
    /// `Div`, for operands from 0 to `u32::MAX`.
    NarrowDiv,
    /// `Rem`, for operands from 0 to `u32::MAX`.
    NarrowRem,
    /// `Div`, done with floats whenever `a` turns out to be small enough for that to be exact.
    QuickDiv,
    And,
    Or,
    Xor,
    ShiftLeft,
    /// Keeps the sign.
    ShiftRight,
    ShiftRightUnsigned,
    Min,
    Max,
}

impl IntOp {
    pub fn divides(self) -> bool {
        use IntOp::*;
        match self {
            Div | Rem | FloorDiv | FloorMod | NarrowDiv | NarrowRem | QuickDiv => true,
            Add | Sub | Mul | MulHigh | And | Or | Xor | ShiftLeft | ShiftRight
            | ShiftRightUnsigned | Min | Max => false,
        }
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
