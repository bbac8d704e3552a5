//! The operations on two values.

use super::{Arithmetic, Operator, text};
use crate::{Fault, Result, Style, Tag, Tags, Value};

/// What a [`BinaryOp`] does, with all arithmetic as one case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryRule {
    Arithmetic(Arithmetic, Operator),
    And,
    Or,
    Contains,
    ByteAt,
}

macro_rules! binary_ops {
    ($($name:ident $mnemonic:literal $arithmetic:ident $operator:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum BinaryOp {
            $($name,)*
            /// Whether both are `true`. Both must be booleans.
            And,
            /// Whether either is `true`. Both must be booleans.
            Or,
            /// Whether the left's plain text holds the right's.
            Contains,
            /// The code of the left string's byte at a position, as Lua's `string.byte` gives it.
            ByteAt,
        }

        impl BinaryOp {
            /// The arithmetic ones, each at the index of its discriminant.
            pub const ARITHMETIC: &[Self] = &[$(Self::$name),*];

            pub fn mnemonic(self) -> &'static str {
                match self {
                    $(Self::$name => $mnemonic,)*
                    Self::And => "and",
                    Self::Or => "or",
                    Self::Contains => "contains",
                    Self::ByteAt => "byteat",
                }
            }

            #[inline(always)]
            pub const fn rule(self) -> BinaryRule {
                match self {
                    $(Self::$name => BinaryRule::Arithmetic(Arithmetic::$arithmetic, Operator::$operator),)*
                    Self::And => BinaryRule::And,
                    Self::Or => BinaryRule::Or,
                    Self::Contains => BinaryRule::Contains,
                    Self::ByteAt => BinaryRule::ByteAt,
                }
            }
        }
    };
}

binary_ops! {
    IntAdd "iadd" Wrapping Add,
    IntSub "isub" Wrapping Sub,
    IntMul "imul" Wrapping Mul,
    IntDiv "idiv" Wrapping Div,
    IntRem "irem" Wrapping Rem,
    FiniteAdd "fadd" Finite Add,
    FiniteSub "fsub" Finite Sub,
    FiniteMul "fmul" Finite Mul,
    FiniteDiv "fdiv" Finite Div,
    FiniteFloorDiv "ffloordiv" Finite WholeDiv,
    FiniteRem "frem" Finite Rem,
    FinitePow "fpow" Finite Pow,
    FiniteMin "fmin" Finite Min,
    FiniteMax "fmax" Finite Max,
    HundredthsAdd "hadd" Hundredths Add,
    HundredthsSub "hsub" Hundredths Sub,
    HundredthsMul "hmul" Hundredths Mul,
    HundredthsDiv "hdiv" Hundredths Div,
    HundredthsFloorDiv "hfloordiv" Hundredths WholeDiv,
    HundredthsTruncDiv "htruncdiv" Hundredths TruncDiv,
    HundredthsRem "hrem" Hundredths Rem,
    HundredthsMin "hmin" Hundredths Min,
    HundredthsMax "hmax" Hundredths Max,
    LuaAdd "ladd" Lua Add,
    LuaSub "lsub" Lua Sub,
    LuaMul "lmul" Lua Mul,
    LuaDiv "ldiv" Lua Div,
    LuaFloorDiv "lfloordiv" Lua WholeDiv,
    LuaMod "lmod" Lua Rem,
    LuaPow "lpow" Lua Pow,
    LuaMin "lmin" Lua Min,
    LuaMax "lmax" Lua Max,
}

impl BinaryOp {
    /// The tags that its result can have.
    pub fn result_tags(self) -> Tags {
        match self.rule() {
            BinaryRule::Arithmetic(Arithmetic::Wrapping, _) => Tag::Int.into(),
            BinaryRule::Arithmetic(Arithmetic::Finite | Arithmetic::Lua, _) => {
                Tag::Int | Tag::Float
            }
            BinaryRule::Arithmetic(Arithmetic::Hundredths, _) => Tag::Int | Tag::Hundredths,
            BinaryRule::And | BinaryRule::Or | BinaryRule::Contains => Tag::Bool.into(),
            BinaryRule::ByteAt => Tag::Int | Tag::Nil,
        }
    }

    #[inline(always)]
    pub const fn arithmetic(self) -> Option<(Arithmetic, Operator)> {
        match self.rule() {
            BinaryRule::Arithmetic(family, operator) => Some((family, operator)),
            BinaryRule::And | BinaryRule::Or | BinaryRule::Contains | BinaryRule::ByteAt => None,
        }
    }

    pub fn apply(self, lhs: &Value, rhs: &Value) -> Result<Value> {
        match self.rule() {
            BinaryRule::Arithmetic(family, operator) => {
                let (lhs, rhs) = family.operands(operator, lhs, rhs)?;
                Ok(family.apply(operator, lhs, rhs)?.into())
            }
            BinaryRule::And => Ok((boolean(lhs)? & boolean(rhs)?).into()),
            BinaryRule::Or => Ok((boolean(lhs)? | boolean(rhs)?).into()),
            BinaryRule::Contains => text::contains(lhs, rhs).map(Value::from),
            BinaryRule::ByteAt => text::byte_at(lhs, rhs),
        }
    }
}

#[inline]
pub(super) fn boolean(value: &Value) -> Result<bool> {
    let wrong = || {
        Fault::error(format_args!(
            "expected `true` or `false`, found {}",
            Style::Literal.describe(value)
        ))
    };
    value.as_bool().ok_or_else(wrong)
}
