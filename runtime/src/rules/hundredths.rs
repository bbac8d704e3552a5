//! Exact counts of hundredths, from `-i64::MAX` to `i64::MAX`.
//!
//! A whole number may be held as an `Int`, and every rule gives the same number for either form.

use super::lua::floor_divide;
use super::{ArithmeticError, Computed, Operator};
pub use crate::value::number::{SCALE, count};
use crate::{Fault, Number, Result, Style, Value};

pub const MAX_WHOLE: i64 = i64::MAX / SCALE;
/// The one `i64` that is no count. The wide helpers give it for a result that is out of range.
pub const OUT_OF_RANGE: i64 = i64::MIN;

/// Products and quotients are exact, then cut toward zero. The remainder takes the dividend's sign.
#[inline(always)]
pub fn apply(operator: Operator, lhs: Number, rhs: Number) -> Computed {
    use Number::Int;
    match (operator, lhs, rhs) {
        (
            Operator::Div | Operator::WholeDiv | Operator::TruncDiv,
            _,
            Int(0) | Number::Hundredths(0),
        ) => Err(ArithmeticError::DivideByZero),
        (Operator::Rem, _, Int(0) | Number::Hundredths(0)) => Err(ArithmeticError::RemainderByZero),
        (Operator::Add, Int(lhs), Int(rhs)) => checked_whole(lhs.checked_add(rhs)),
        (Operator::Sub, Int(lhs), Int(rhs)) => checked_whole(lhs.checked_sub(rhs)),
        (Operator::Mul, Int(lhs), Int(rhs)) => checked_whole(lhs.checked_mul(rhs)),
        (Operator::Rem, Int(lhs), Int(rhs)) => Ok(Int(lhs.wrapping_rem(rhs))),
        (Operator::WholeDiv, Int(lhs), Int(rhs)) => Ok(Int(floor_divide(lhs, rhs).0)),
        (Operator::TruncDiv, Int(lhs), Int(rhs)) => Ok(Int(lhs.wrapping_div(rhs))),
        (Operator::Div, Int(lhs), Int(rhs)) if lhs.wrapping_rem(rhs) == 0 => {
            Ok(Int(lhs.wrapping_div(rhs)))
        }
        (Operator::Add, ..) => checked(count(lhs).checked_add(count(rhs))),
        (Operator::Sub, ..) => checked(count(lhs).checked_sub(count(rhs))),
        (Operator::Mul, Int(whole), other) | (Operator::Mul, other, Int(whole)) => {
            checked(whole.checked_mul(count(other)))
        }
        (Operator::Mul, ..) => checked(Some(product(count(lhs), count(rhs)))),
        (Operator::Div, _, Int(whole)) => checked(count(lhs).checked_div(whole)),
        (Operator::Div, ..) => checked(Some(quotient(count(lhs), count(rhs)))),
        (Operator::WholeDiv, ..) => checked_whole(Some(floor_divide(count(lhs), count(rhs)).0)),
        (Operator::TruncDiv, ..) => {
            checked(Some(quotient(count(lhs), count(rhs)))).map(|exact| Int(truncate(exact)))
        }
        (Operator::Rem, ..) => checked(count(lhs).checked_rem(count(rhs))),
        (Operator::Min, ..) => Ok(if count(rhs) < count(lhs) { rhs } else { lhs }),
        (Operator::Max, ..) => Ok(if count(rhs) > count(lhs) { rhs } else { lhs }),
        (Operator::Pow, ..) => Err(ArithmeticError::Undefined),
    }
}

#[inline(always)]
fn product(lhs: i64, rhs: i64) -> i64 {
    lhs.checked_mul(rhs)
        .map_or_else(|| wide_product(lhs, rhs), |exact| exact / SCALE)
}

#[inline(always)]
fn quotient(lhs: i64, rhs: i64) -> i64 {
    lhs.checked_mul(SCALE)
        .and_then(|scaled| scaled.checked_div(rhs))
        .unwrap_or_else(|| wide_quotient(lhs, rhs))
}

#[inline(never)]
pub extern "C" fn wide_product(lhs: i64, rhs: i64) -> i64 {
    i64::try_from(i128::from(lhs) * i128::from(rhs) / i128::from(SCALE)).unwrap_or(OUT_OF_RANGE)
}

#[inline(never)]
pub extern "C" fn wide_quotient(lhs: i64, rhs: i64) -> i64 {
    let exact = (i128::from(lhs) * i128::from(SCALE)).checked_div(rhs.into());
    exact
        .and_then(|exact| exact.try_into().ok())
        .unwrap_or(OUT_OF_RANGE)
}

/// The exact root, cut to hundredths. A negative count gives [`OUT_OF_RANGE`].
pub extern "C" fn root(count: i64) -> i64 {
    let Ok(count) = u128::try_from(count) else {
        return OUT_OF_RANGE;
    };
    let square = count * SCALE as u128;
    // The root has at most 35 bits, so a float's estimate is off by at most one.
    let estimate = (count as u64 as f64 * SCALE as f64).sqrt() as u64 as u128;
    (estimate + u128::from((estimate + 1) * (estimate + 1) <= square)
        - u128::from(estimate * estimate > square)) as i64
}

#[inline(always)]
fn checked_whole(whole: Option<i64>) -> Computed {
    whole
        .filter(|whole| (-MAX_WHOLE..=MAX_WHOLE).contains(whole))
        .map(Number::Int)
        .ok_or(ArithmeticError::OutOfRange)
}

#[inline(always)]
fn checked(count: Option<i64>) -> Computed {
    count
        .filter(|&count| count != OUT_OF_RANGE)
        .map(Number::Hundredths)
        .ok_or(ArithmeticError::OutOfRange)
}

/// The number of so many hundredths, in the narrow form if it has one.
pub fn narrowed(count: i64) -> Number {
    if count % SCALE == 0 {
        Number::Int(count / SCALE)
    } else {
        Number::Hundredths(count)
    }
}

#[inline(always)]
pub fn truncate(number: Number) -> i64 {
    match number {
        Number::Int(whole) => whole,
        _ => count(number) / SCALE,
    }
}

#[inline(always)]
pub fn floor(number: Number) -> Computed {
    match number {
        Number::Int(_) => Ok(number),
        _ => checked_whole(Some(count(number).div_euclid(SCALE))),
    }
}

#[inline(always)]
pub fn ceil(number: Number) -> Computed {
    match number {
        Number::Int(_) => Ok(number),
        _ => checked_whole(Some(-(-count(number)).div_euclid(SCALE))),
    }
}

/// It cannot overflow, since the range is the same on both sides of zero.
#[inline(always)]
pub fn abs(number: Number) -> Number {
    match number {
        Number::Int(whole) => Number::Int(whole.abs()),
        _ => Number::Hundredths(count(number).abs()),
    }
}

#[inline]
pub fn number(value: &Value) -> Result<Number> {
    value.as_number().ok_or_else(|| {
        Fault::error(format_args!(
            "expected a number, found {}",
            Style::Literal.describe(value)
        ))
    })
}
