//! The operations on two values.

use super::{ArithmeticError, Computed, Operator, finite, hundredths, lua, text, wrapping};
use crate::{Fault, Number, Result, Style, Value};

/// A kind of number, with its own rules. Each has a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Wrapping,
    Finite,
    Hundredths,
    Lua,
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
            pub const fn arithmetic(self) -> Option<(Arithmetic, Operator)> {
                match self {
                    $(Self::$name => Some((Arithmetic::$arithmetic, Operator::$operator)),)*
                    Self::And | Self::Or | Self::Contains | Self::ByteAt => None,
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

impl Arithmetic {
    /// The number that a value counts as under these rules.
    #[inline]
    pub fn number(self, value: &Value) -> Result<Number> {
        match self {
            Self::Wrapping => wrapping::integer(value).map(Number::Int),
            Self::Finite => finite::number(value),
            Self::Hundredths => hundredths::number(value),
            Self::Lua => lua::number(value),
        }
    }

    /// Both numbers came from [`Self::number`].
    #[inline(always)]
    pub fn apply(self, operator: Operator, lhs: Number, rhs: Number) -> Computed {
        match (self, lhs, rhs) {
            (Self::Wrapping, Number::Int(lhs), Number::Int(rhs)) => {
                wrapping::apply(operator, lhs, rhs).map(Number::Int)
            }
            (Self::Wrapping, ..) => Err(ArithmeticError::Undefined),
            (Self::Finite, ..) => finite::apply(operator, lhs, rhs),
            (Self::Hundredths, ..) => hundredths::apply(operator, lhs, rhs),
            (Self::Lua, ..) => lua::apply(operator, lhs, rhs),
        }
    }
}

impl BinaryOp {
    pub fn apply(self, lhs: &Value, rhs: &Value) -> Result<Value> {
        match (self, self.arithmetic()) {
            (_, Some((Arithmetic::Lua, operator))) => {
                let (lhs, rhs) = lua::operands(operator, lhs, rhs)?;
                Ok(lua::apply(operator, lhs, rhs)?.into())
            }
            (_, Some((rules, operator))) => Ok(rules
                .apply(operator, rules.number(lhs)?, rules.number(rhs)?)?
                .into()),
            (Self::And, _) => Ok((boolean(lhs)? & boolean(rhs)?).into()),
            (Self::Or, _) => Ok((boolean(lhs)? | boolean(rhs)?).into()),
            (Self::ByteAt, _) => text::byte_at(lhs, rhs),
            _ => text::contains(lhs, rhs).map(Value::from),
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
