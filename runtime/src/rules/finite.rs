//! 64-bit floats that must stay finite, and the texts that spell them.
//!
//! A whole number up to [`MAX_WHOLE`] may be held as an `Int`, and every rule gives the same number
//! for either form. Minus zero needs no care: it prints as `0`, equals `0`, and dividing by it is
//! an error.

use bstr::ByteSlice;

use super::{ArithmeticError, Computed, Operator};
use crate::value::plain_integer;
use crate::{Fault, Number, Result, Style, Value};

/// Every integer up to this size, and the one after it, is a float.
pub const MAX_WHOLE: i64 = (1 << 53) - 1;
/// A text that starts with a greater byte spells no number.
pub const LAST_LEADING_BYTE: u8 = b'9';

#[inline(always)]
pub fn apply(operator: Operator, lhs: Number, rhs: Number) -> Computed {
    if let (Number::Int(lhs), Number::Int(rhs)) = (lhs, rhs)
        && let Some(whole) = apply_whole(operator, lhs, rhs)
    {
        return Ok(Number::Int(whole));
    }
    let both_whole = matches!((lhs, rhs), (Number::Int(_), Number::Int(_)));
    let lhs = float(lhs);
    let rhs = float(rhs);
    match operator {
        Operator::Add => checked(lhs + rhs),
        Operator::Sub => checked(lhs - rhs),
        Operator::Mul => checked(lhs * rhs),
        Operator::Div | Operator::WholeDiv if rhs == 0.0 => Err(ArithmeticError::DivideByZero),
        Operator::Div if both_whole => narrowed(lhs / rhs),
        Operator::Div => checked(lhs / rhs),
        Operator::WholeDiv => narrowed((lhs / rhs).floor()),
        Operator::Rem if rhs == 0.0 => Err(ArithmeticError::RemainderByZero),
        Operator::Rem => narrowed(remainder(lhs, rhs)),
        Operator::Pow if both_whole => narrowed(power(lhs, rhs)),
        Operator::Pow => checked(power(lhs, rhs)),
        Operator::Min => checked(if rhs < lhs { rhs } else { lhs }),
        Operator::Max => checked(if rhs > lhs { rhs } else { lhs }),
        Operator::TruncDiv => Err(ArithmeticError::Undefined),
    }
}

/// The result, where integer arithmetic gives exactly what floats would.
#[inline(always)]
fn apply_whole(operator: Operator, lhs: i64, rhs: i64) -> Option<i64> {
    let fitting = |whole: i64| (-MAX_WHOLE..=MAX_WHOLE).contains(&whole).then_some(whole);
    match operator {
        Operator::Add => fitting(lhs + rhs),
        Operator::Sub => fitting(lhs - rhs),
        Operator::Mul => fitting(lhs.checked_mul(rhs)?),
        Operator::Rem => lhs.checked_rem(rhs),
        // Below 2^53 a quotient is too far from the next integer to be rounded up to it.
        Operator::WholeDiv => (rhs > 0).then(|| lhs.div_euclid(rhs)),
        Operator::Min => Some(lhs.min(rhs)),
        Operator::Max => Some(lhs.max(rhs)),
        Operator::Div | Operator::TruncDiv | Operator::Pow => None,
    }
}

/// C's `fmod`, which is slow, unless both are whole.
pub extern "C" fn remainder(lhs: f64, rhs: f64) -> f64 {
    // The remainder is exact, so this holds for any dividend that fits a word.
    let dividend =
        Some(lhs as i64).filter(|&int| int as f64 == lhs && int.unsigned_abs() <= 1 << 62);
    match (dividend, whole(rhs)) {
        (Some(dividend), Some(divisor)) if divisor != 0 => {
            ((dividend % divisor) as f64).copysign(lhs)
        }
        _ => lhs % rhs,
    }
}

/// C's `pow`, with a square as a product, as in Lua.
pub extern "C" fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 {
        base * base
    } else {
        base.powf(exponent)
    }
}

#[inline(always)]
pub fn float(number: Number) -> f64 {
    match number {
        Number::Float(float) => float,
        Number::Int(int) => int as f64,
        Number::Hundredths(count) => count as f64 / 100.0,
    }
}

#[inline(always)]
pub fn whole(float: f64) -> Option<i64> {
    (float.abs() <= MAX_WHOLE as f64 && float as i64 as f64 == float).then_some(float as i64)
}

#[inline(always)]
pub fn checked(float: f64) -> Computed {
    if float.is_finite() {
        Ok(Number::Float(float))
    } else {
        Err(ArithmeticError::NotFinite)
    }
}

/// As [`checked`], but in the narrow form if it has one.
#[inline(always)]
pub fn narrowed(float: f64) -> Computed {
    whole(float).map_or_else(|| checked(float), |whole| Ok(Number::Int(whole)))
}

/// The number that a value is or spells. The empty text is none.
#[inline]
pub fn number_in(value: &Value) -> Option<Number> {
    match value {
        Value::Text(text) => spelt(text),
        _ => value.as_number(),
    }
}

/// As [`number_in`], but the empty text counts as 0.
#[inline]
pub fn operand(value: &Value) -> Option<Number> {
    match value {
        Value::Nil => Some(Number::Int(0)),
        Value::Text(text) if text.is_empty() => Some(Number::Int(0)),
        _ => number_in(value),
    }
}

pub fn number(value: &Value) -> Result<Number> {
    operand(value).ok_or_else(|| {
        Fault::error(format_args!(
            "expected a number, found {}",
            Style::Plain.describe(value)
        ))
    })
}

/// The number that a text spells: blanks and line ends around it aside, an optional sign and a
/// finite literal.
pub fn spelt(text: &[u8]) -> Option<Number> {
    if let Some(int) = plain_integer(text) {
        return Some(Number::Int(int));
    }
    // Most words end here, without the cost of reading them.
    if text.first().is_none_or(|&first| first > LAST_LEADING_BYTE) {
        return None;
    }
    let text = text.trim_with(|char| matches!(char, ' ' | '\t' | '\n' | '\r'));
    let unsigned = text
        .strip_prefix(b"-")
        .or_else(|| text.strip_prefix(b"+"))
        .unwrap_or(text);
    if literal_len(unsigned) != unsigned.len() {
        return None;
    }
    narrowed(text.to_str().ok()?.parse().ok()?).ok()
}

/// The length of the literal that starts `text`, or 0: digits, a fraction or both, then an optional
/// exponent.
pub fn literal_len(text: &[u8]) -> usize {
    let digits_at = |start: usize| {
        text.iter()
            .skip(start)
            .take_while(|byte| byte.is_ascii_digit())
            .count()
    };
    let mut len = digits_at(0);
    if text.get(len) == Some(&b'.') && digits_at(len + 1) > 0 {
        len += 1 + digits_at(len + 1);
    }
    if len > 0 && matches!(text.get(len), Some(b'e' | b'E')) {
        let exponent = len + 1 + usize::from(matches!(text.get(len + 1), Some(b'+' | b'-')));
        if digits_at(exponent) > 0 {
            len = exponent + digits_at(exponent);
        }
    }
    len
}
