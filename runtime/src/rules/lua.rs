//! The numbers of Lua 5.4: integers that wrap, floats, and strings that convert to them.

use std::cmp::Ordering;

use bstr::ByteSlice;

use super::finite::{float, power, remainder};
use super::{ArithmeticError, Computed, Operator};
use crate::value::plain_integer;
use crate::{Fault, Number, Result, Value};

#[inline(always)]
pub fn apply(operator: Operator, lhs: Number, rhs: Number) -> Computed {
    use Number::{Float, Int};
    Ok(match (operator, lhs, rhs) {
        (Operator::Add, Int(lhs), Int(rhs)) => Int(lhs.wrapping_add(rhs)),
        (Operator::Sub, Int(lhs), Int(rhs)) => Int(lhs.wrapping_sub(rhs)),
        (Operator::Mul, Int(lhs), Int(rhs)) => Int(lhs.wrapping_mul(rhs)),
        (Operator::WholeDiv, Int(_), Int(0)) => return Err(ArithmeticError::LuaDivideByZero),
        (Operator::Rem, Int(_), Int(0)) => return Err(ArithmeticError::LuaModuloByZero),
        (Operator::WholeDiv, Int(lhs), Int(rhs)) => Int(floor_divide(lhs, rhs).0),
        (Operator::Rem, Int(lhs), Int(rhs)) => Int(floor_divide(lhs, rhs).1),
        (Operator::Add, ..) => Float(float(lhs) + float(rhs)),
        (Operator::Sub, ..) => Float(float(lhs) - float(rhs)),
        (Operator::Mul, ..) => Float(float(lhs) * float(rhs)),
        (Operator::Div, ..) => Float(float(lhs) / float(rhs)),
        (Operator::WholeDiv, ..) => Float((float(lhs) / float(rhs)).floor()),
        (Operator::Rem, ..) => Float(modulo(float(lhs), float(rhs))),
        (Operator::Pow, ..) => Float(power(float(lhs), float(rhs))),
        (Operator::Min, ..) if order(rhs, lhs) == Some(Ordering::Less) => rhs,
        (Operator::Max, ..) if order(lhs, rhs) == Some(Ordering::Less) => rhs,
        (Operator::Min | Operator::Max, ..) => lhs,
        (Operator::TruncDiv, ..) => return Err(ArithmeticError::Undefined),
    })
}

/// The quotient's floor, and the remainder with the divisor's sign. `rhs` is not 0.
#[inline(always)]
pub fn floor_divide(lhs: i64, rhs: i64) -> (i64, i64) {
    let quotient = lhs.wrapping_div(rhs);
    let rest = lhs.wrapping_rem(rhs);
    if rest != 0 && (rest ^ rhs) < 0 {
        (quotient - 1, rest + rhs)
    } else {
        (quotient, rest)
    }
}

pub extern "C" fn modulo(lhs: f64, rhs: f64) -> f64 {
    let rest = remainder(lhs, rhs);
    if (rest > 0.0 && rhs < 0.0) || (rest < 0.0 && rhs > 0.0) {
        rest + rhs
    } else {
        rest
    }
}

/// The exact order, even of an integer and a float that are too large to convert.
#[inline(always)]
pub fn order(lhs: Number, rhs: Number) -> Option<Ordering> {
    // Rounding keeps the order, so only a tie needs a closer look, and then the float is whole.
    let mixed = |int: i64, float: f64| {
        Some(
            (int as f64)
                .partial_cmp(&float)?
                .then_with(|| i128::from(int).cmp(&(float as i128))),
        )
    };
    match (lhs, rhs) {
        (Number::Int(lhs), Number::Int(rhs)) => Some(lhs.cmp(&rhs)),
        (Number::Int(int), other) => mixed(int, float(other)),
        (other, Number::Int(int)) => mixed(int, float(other)).map(Ordering::reverse),
        _ => float(lhs).partial_cmp(&float(rhs)),
    }
}

/// The integer that equals a float, if there is one.
#[inline]
pub fn exact_integer(float: f64) -> Option<i64> {
    (float >= i64::MIN as f64 && float < -(i64::MIN as f64) && float as i64 as f64 == float)
        .then_some(float as i64)
}

pub fn type_name(value: &Value) -> &'static str {
    match value {
        Value::Unset | Value::Nil => "nil",
        Value::Bool(_) => "boolean",
        Value::Int(_) | Value::Float(_) | Value::Hundredths(_) => "number",
        Value::Text(_) | Value::LuaString(_) => "string",
        Value::List(_) | Value::Object(_) | Value::Scope(_) | Value::LuaTable(_) => "table",
        Value::Closure(_) | Value::LuaFunction(_) | Value::LuaBuiltin(_) => "function",
        Value::LuaObject(_) | Value::LuaResults(_) => "userdata",
        Value::Foreign(foreign) => foreign.type_name(),
    }
}

#[inline]
pub fn number(value: &Value) -> Result<Number> {
    match value {
        Value::Text(text) => spelt(text),
        _ => value.as_number(),
    }
    .ok_or_else(|| not_a_number(type_name(value)))
}

/// The numbers that an operator's operands count as.
#[inline]
pub fn operands(operator: Operator, lhs: &Value, rhs: &Value) -> Result<(Number, Number)> {
    number(lhs)
        .and_then(|lhs| Ok((lhs, number(rhs)?)))
        .map_err(|_| {
            let event = match operator {
                Operator::Add => "add",
                Operator::Sub => "sub",
                Operator::Mul => "mul",
                Operator::Div => "div",
                Operator::WholeDiv | Operator::TruncDiv => "idiv",
                Operator::Rem => "mod",
                Operator::Pow => "pow",
                Operator::Min | Operator::Max => "compare",
            };
            no_arithmetic(event, lhs, rhs)
        })
}

/// Lua leaves arithmetic with a string to its string library, which has its own words for a
/// failure.
#[cold]
pub(super) fn no_arithmetic(event: &str, lhs: &Value, rhs: &Value) -> Fault {
    match (type_name(lhs), type_name(rhs)) {
        (lhs @ "string", rhs) | (lhs, rhs @ "string") => {
            Fault::error(format_args!("attempt to {event} a '{lhs}' with a '{rhs}'"))
        }
        ("number", culprit) | (culprit, _) => not_a_number(culprit),
    }
}

fn not_a_number(type_name: &str) -> Fault {
    Fault::error(format_args!(
        "attempt to perform arithmetic on a {type_name} value"
    ))
}

/// The number that a text converts to: white space around it aside, an optional sign and a numeral.
pub fn spelt(text: &[u8]) -> Option<Number> {
    if let Some(int) = plain_integer(text) {
        return Some(Number::Int(int));
    }
    let text = text
        .trim_with(|char| matches!(char, ' ' | '\t'..='\r'))
        .to_str()
        .ok()?;
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    match unsigned
        .strip_prefix("0x")
        .or_else(|| unsigned.strip_prefix("0X"))
    {
        Some(digits)
            if !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_hexdigit()) =>
        {
            let digits = digits.chars().filter_map(|digit| digit.to_digit(16));
            let int = digits.fold(0_i64, |total, digit| {
                total.wrapping_mul(16).wrapping_add(digit.into())
            });
            Some(Number::Int(if text.starts_with('-') {
                int.wrapping_neg()
            } else {
                int
            }))
        }
        Some(_) => hexadecimal_float(text).map(Number::Float),
        // Rust would also read `inf` and `nan`.
        None if !unsigned.starts_with(|first: char| first.is_ascii_digit() || first == '.') => None,
        None => text
            .parse()
            .map(Number::Int)
            .ok()
            .or_else(|| text.parse().map(Number::Float).ok()),
    }
}

fn hexadecimal_float(text: &str) -> Option<f64> {
    let terminated = std::ffi::CString::new(text).ok()?;
    let mut end = std::ptr::null_mut();
    // SAFETY: the text ends in a zero byte, and `end` is a place for a pointer.
    let float = unsafe { libc::strtod(terminated.as_ptr(), &mut end) };
    (end.addr() - terminated.as_ptr().addr() == text.len()).then_some(float)
}
