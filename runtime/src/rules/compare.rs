//! Comparisons of two values, and tests of one.

use std::cmp::Ordering;

use super::{Arithmetic, binary, finite, hundredths, lua, unary};
use crate::format::unset;
use crate::{Fault, Number, Result, Style, Tag, Tags, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Relation {
    pub const ALL: [Self; 6] = [Self::Eq, Self::Ne, Self::Lt, Self::Le, Self::Gt, Self::Ge];

    #[inline(always)]
    pub fn holds<T: PartialOrd>(self, lhs: T, rhs: T) -> bool {
        match self {
            Self::Eq => lhs == rhs,
            Self::Ne => lhs != rhs,
            Self::Lt => lhs < rhs,
            Self::Le => lhs <= rhs,
            Self::Gt => lhs > rhs,
            Self::Ge => lhs >= rhs,
        }
    }

    /// `None` is for values that differ and have no order.
    #[inline(always)]
    fn accepts(self, ordering: Option<Ordering>) -> bool {
        ordering.map_or(self == Self::Ne, |ordering| {
            self.holds(ordering, Ordering::Equal)
        })
    }

    pub fn is_equality(self) -> bool {
        match self {
            Self::Eq | Self::Ne => true,
            Self::Lt | Self::Le | Self::Gt | Self::Ge => false,
        }
    }

    /// The relation that holds where this one does not, NaN aside.
    pub fn negated(self) -> Self {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Ge,
            Self::Le => Self::Gt,
            Self::Gt => Self::Le,
            Self::Ge => Self::Lt,
        }
    }

    /// The same relation, with its sides exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Eq | Self::Ne => self,
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
        }
    }
}

/// How values other than two numbers compare. Two numbers compare by their exact values under all
/// of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// Equal if the plain texts are. In order, anything but an integer counts as its length in
    /// characters.
    Textual,
    /// As the numbers that they count as in finite arithmetic.
    Finite,
    /// As numbers if both are or spell one, else as plain texts.
    NumberOrText,
    /// Different types are unequal and have no order. Two collections of one type do not compare at
    /// all.
    Strict,
    /// As `Strict`, but two collections are unequal.
    Lenient,
    Lua,
}

impl Order {
    /// The family of arithmetic whose numbers it expects, unless it suits them all.
    pub fn family(self) -> Option<Arithmetic> {
        match self {
            Self::Textual => Some(Arithmetic::Wrapping),
            Self::Lua => Some(Arithmetic::Lua),
            Self::Finite | Self::NumberOrText | Self::Strict | Self::Lenient => None,
        }
    }

    /// Whether a comparison's value is the integer 1 or 0, and not a boolean.
    #[inline(always)]
    pub fn answers_with_integer(self) -> bool {
        match self {
            Self::Finite => true,
            Self::Textual | Self::NumberOrText | Self::Strict | Self::Lenient | Self::Lua => false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Comparison {
    pub order: Order,
    pub relation: Relation,
}

impl Comparison {
    pub fn new(order: Order, relation: Relation) -> Self {
        Self { order, relation }
    }

    /// An `Unset` operand is a fault under every order.
    pub fn holds(self, lhs: &Value, rhs: &Value) -> Result<bool> {
        if let Some((lhs, rhs)) = lhs.as_number().zip(rhs.as_number()) {
            return Ok(self.relation.holds_for_numbers(lhs, rhs));
        }
        if matches!(lhs, Value::Unset) || matches!(rhs, Value::Unset) {
            return Err(unset());
        }
        let ordering = match self.order {
            Order::Textual if self.relation.is_equality() => same_text(lhs, rhs)?,
            Order::Textual => Some(value_or_length(lhs)?.cmp(&value_or_length(rhs)?)),
            Order::Finite => lua::order(finite::number(lhs)?, finite::number(rhs)?),
            Order::NumberOrText => match both_numbers(lhs, rhs) {
                Some((lhs, rhs)) => lua::order(lhs, rhs),
                None => same_text(lhs, rhs)?,
            },
            Order::Strict | Order::Lenient => self.strict(lhs, rhs)?,
            Order::Lua => self.lua(lhs, rhs)?,
        };
        Ok(self.relation.accepts(ordering))
    }

    fn strict(self, lhs: &Value, rhs: &Value) -> Result<Option<Ordering>> {
        let describe = |value| Style::Literal.describe(value);
        match (lhs, rhs) {
            (Value::Text(lhs), Value::Text(rhs)) => Ok(Some((**lhs).cmp(rhs))),
            (Value::Bool(lhs), Value::Bool(rhs)) => Ok(Some(lhs.cmp(rhs))),
            (Value::Nil, Value::Nil) => Ok(Some(Ordering::Equal)),
            _ if self.order == Order::Lenient && self.relation.is_equality() => Ok(None),
            (Value::List(_), Value::List(_)) => Err(Fault::error("two lists cannot be compared")),
            (Value::Object(_), Value::Object(_)) => {
                Err(Fault::error("two objects cannot be compared"))
            }
            _ if self.relation.is_equality() => Ok(None),
            _ => Err(Fault::error(format_args!(
                "{} and {} have no order",
                describe(lhs),
                describe(rhs)
            ))),
        }
    }

    fn lua(self, lhs: &Value, rhs: &Value) -> Result<Option<Ordering>> {
        let same = match (lhs, rhs) {
            (Value::Text(lhs), Value::Text(rhs)) => return Ok(Some((**lhs).cmp(rhs))),
            // Lua works out `a > b` as `b < a`, and its message shows that.
            _ if matches!(self.relation, Relation::Gt | Relation::Ge) => {
                return Err(lua_unordered(rhs, lhs));
            }
            _ if !self.relation.is_equality() => return Err(lua_unordered(lhs, rhs)),
            (Value::Foreign(lhs), Value::Foreign(rhs)) => lhs.identity() == rhs.identity(),
            _ => lhs.tag() == rhs.tag() && lhs.payload() == rhs.payload(),
        };
        Ok(same.then_some(Ordering::Equal))
    }
}

impl Relation {
    #[inline(always)]
    pub fn holds_for_numbers(self, lhs: Number, rhs: Number) -> bool {
        match (lhs, rhs) {
            (Number::Int(lhs), Number::Int(rhs)) => self.holds(lhs, rhs),
            (Number::Float(lhs), Number::Float(rhs)) => self.holds(lhs, rhs),
            (Number::Hundredths(_), _) | (_, Number::Hundredths(_)) => {
                self.holds(hundredths::count(lhs), hundredths::count(rhs))
            }
            _ => self.accepts(lua::order(lhs, rhs)),
        }
    }
}

/// The shorter is read first, which may spare reading the other.
fn both_numbers(lhs: &Value, rhs: &Value) -> Option<(Number, Number)> {
    let len = |value: &Value| {
        if let Value::Text(text) = value {
            text.len()
        } else {
            0
        }
    };
    if len(lhs) <= len(rhs) {
        Some((finite::number_in(lhs)?, finite::number_in(rhs)?))
    } else {
        both_numbers(rhs, lhs).map(|(rhs, lhs)| (lhs, rhs))
    }
}

fn same_text(lhs: &Value, rhs: &Value) -> Result<Option<Ordering>> {
    let same =
        Style::Plain.with_text(lhs, |lhs| Style::Plain.with_text(rhs, |rhs| lhs == rhs))??;
    Ok(same.then_some(Ordering::Equal))
}

fn value_or_length(value: &Value) -> Result<i64> {
    match value {
        Value::Int(int) => Ok(*int),
        Value::Text(text) => Ok(text.char_count() as i64),
        _ => Style::Plain.with_text(value, |text| bstr::ByteSlice::chars(text).count() as i64),
    }
}

fn lua_unordered(lhs: &Value, rhs: &Value) -> Fault {
    match (lua::type_name(lhs), lua::type_name(rhs)) {
        (lhs, rhs) if lhs == rhs => {
            Fault::error(format_args!("attempt to compare two {lhs} values"))
        }
        (lhs, rhs) => Fault::error(format_args!("attempt to compare {lhs} with {rhs}")),
    }
}

/// A question about one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Predicate {
    /// It is neither `nil` nor `false`.
    Truthy,
    /// It is `true`. Anything but a boolean is a fault.
    True,
    /// It has one of these tags. This is the one way to look at an `Unset` value. Where an `Int` is
    /// only the narrow form of a number, the set must hold both forms or neither.
    Is(Tags),
    /// It counts as a number in finite arithmetic.
    FiniteOperand,
}

impl Predicate {
    /// The answer for every value of this tag, if it is the same for all.
    pub fn by_tag(self, tag: Tag) -> Option<bool> {
        match (self, tag) {
            (Self::Is(tags), _) => Some(tags.contains(tag)),
            (Self::True, _) | (Self::Truthy, Tag::Bool) | (Self::FiniteOperand, Tag::Text) => None,
            (Self::Truthy, _) => Some(tag != Tag::Nil),
            (Self::FiniteOperand, _) => Some(matches!(
                tag,
                Tag::Nil | Tag::Int | Tag::Float | Tag::Hundredths
            )),
        }
    }

    #[inline(always)]
    pub fn holds(self, value: &Value) -> Result<bool> {
        match self {
            Self::Truthy => Ok(unary::is_truthy(value)),
            Self::True => binary::boolean(value),
            Self::Is(tags) => Ok(tags.contains(value.tag())),
            Self::FiniteOperand => Ok(finite::operand(value).is_some()),
        }
    }
}
