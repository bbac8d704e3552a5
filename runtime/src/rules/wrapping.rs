//! 64-bit integers that wrap, and the texts that spell them.

use super::{ArithmeticError, Operator};
use crate::value::plain_integer;
use crate::{Fault, Result, Style, Value};

/// Division cuts toward zero and the remainder takes the dividend's sign. `i64::MIN / -1` wraps to
/// itself.
#[inline(always)]
pub fn apply(operator: Operator, lhs: i64, rhs: i64) -> std::result::Result<i64, ArithmeticError> {
    match operator {
        Operator::Add => Ok(lhs.wrapping_add(rhs)),
        Operator::Sub => Ok(lhs.wrapping_sub(rhs)),
        Operator::Mul => Ok(lhs.wrapping_mul(rhs)),
        Operator::Div if rhs == 0 => Err(ArithmeticError::DivideByZero),
        Operator::Div => Ok(lhs.wrapping_div(rhs)),
        Operator::Rem if rhs == 0 => Err(ArithmeticError::RemainderByZero),
        Operator::Rem => Ok(lhs.wrapping_rem(rhs)),
        Operator::WholeDiv | Operator::TruncDiv | Operator::Pow | Operator::Min | Operator::Max => {
            Err(ArithmeticError::Undefined)
        }
    }
}

/// An integer, or a string that spells one.
#[inline]
pub fn integer(value: &Value) -> Result<i64> {
    match value {
        Value::Int(int) => Some(*int),
        Value::Text(text) => spelt(text),
        _ => None,
    }
    .ok_or_else(|| {
        Fault::error(format_args!(
            "expected an integer, found {}",
            Style::Plain.describe(value)
        ))
    })
}

/// The integer that a text spells: blanks around it aside, an optional `-` and digits, which fit.
pub fn spelt(text: &[u8]) -> Option<i64> {
    if let Some(int) = plain_integer(text) {
        return Some(int);
    }
    let is_blank = |byte: &u8| matches!(byte, b' ' | b'\t');
    let text = &text[text.iter().position(|byte| !is_blank(byte))?
        ..=text.iter().rposition(|byte| !is_blank(byte))?];
    let (sign, digits) = text
        .strip_prefix(b"-")
        .map_or((1, text), |digits| (-1, digits));
    // This stops at the first byte that settles it, so a long text costs no more than a short one.
    let add_digit = |total: i64, &byte: &u8| {
        total
            .checked_mul(10)?
            .checked_add(sign * i64::from(char::from(byte).to_digit(10)?))
    };
    if digits.is_empty() {
        None
    } else {
        digits.iter().try_fold(0, add_digit)
    }
}

/// As C's `strtoll` in base 10.
pub fn leading(text: &[u8]) -> i64 {
    let mut bytes = text
        .iter()
        .copied()
        .skip_while(|byte| matches!(byte, b' ' | b'\t'..=b'\r'))
        .peekable();
    let sign = if bytes.next_if(|byte| matches!(byte, b'+' | b'-')) == Some(b'-') {
        -1
    } else {
        1
    };
    let digits = bytes
        .take_while(u8::is_ascii_digit)
        .map(|digit| sign * i64::from(digit - b'0'));
    digits.fold(0, |total, digit| {
        total.saturating_mul(10).saturating_add(digit)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_spells_an_integer_only_if_it_is_all_digits_and_fits() {
        let spellings = [
            " -0\t",
            "000000000000000000000007",
            "9223372036854775807",
            "-9223372036854775808",
        ];
        assert_eq!(
            spellings.map(|text| spelt(text.as_bytes())),
            [0, 7, i64::MAX, i64::MIN].map(Some)
        );
        for text in [
            "",
            " ",
            "-",
            "+1",
            "--1",
            "- 1",
            "1 2",
            "1x",
            "٣",
            "9223372036854775808",
            "-9223372036854775809",
        ] {
            assert_eq!(spelt(text.as_bytes()), None, "{text}");
        }
    }
}
