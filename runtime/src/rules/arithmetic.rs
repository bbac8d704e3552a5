//! The families of arithmetic. A program uses only one of them.

use super::{ArithmeticError, Computed, Operator, finite, hundredths, lua, wrapping};
use crate::{Number, Result, Tag, Value};

/// A kind of number, with its own rules. Each has a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Wrapping,
    Finite,
    Hundredths,
    Lua,
}

impl Arithmetic {
    /// The tag of which `Int` is only the narrow form in this family, if it is.
    pub fn wide_number(self) -> Option<Tag> {
        match self {
            Self::Finite => Some(Tag::Float),
            Self::Hundredths => Some(Tag::Hundredths),
            Self::Wrapping | Self::Lua => None,
        }
    }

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

    /// The numbers that an operator's operands count as.
    #[inline]
    pub(super) fn operands(
        self,
        operator: Operator,
        lhs: &Value,
        rhs: &Value,
    ) -> Result<(Number, Number)> {
        match self {
            // Lua's fault names the operator and both operands.
            Self::Lua => lua::operands(operator, lhs, rhs),
            Self::Wrapping | Self::Finite | Self::Hundredths => {
                Ok((self.number(lhs)?, self.number(rhs)?))
            }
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
