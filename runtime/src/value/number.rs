//! The three forms of a number.

use super::Tag;

/// How many hundredths make one.
pub const SCALE: i64 = 100;

/// A value that arithmetic takes and gives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Int(i64),
    Float(f64),
    Hundredths(i64),
}

impl Number {
    #[inline(always)]
    pub fn tag(self) -> Tag {
        match self {
            Self::Int(_) => Tag::Int,
            Self::Float(_) => Tag::Float,
            Self::Hundredths(_) => Tag::Hundredths,
        }
    }
}

/// The number as a count of hundredths.
#[inline(always)]
pub fn count(number: Number) -> i64 {
    match number {
        Number::Hundredths(count) => count,
        Number::Int(whole) => whole.wrapping_mul(SCALE),
        Number::Float(float) => (float * SCALE as f64) as i64,
    }
}

/// The integer that is printed as exactly this text, if it has so few digits that every form of number
/// holds it. Most numbers that are read are such, and every language reads them alike.
#[inline]
pub fn plain_integer(text: &[u8]) -> Option<i64> {
    const MAX_DIGITS: usize = 15;
    let is_negative = text.first() == Some(&b'-');
    let digits = &text[usize::from(is_negative)..];
    if !(1..=MAX_DIGITS).contains(&digits.len()) || digits[0] == b'0' && text.len() > 1 {
        return None;
    }
    let add_digit = |total: i64, byte: &u8| {
        byte.is_ascii_digit()
            .then(|| total * 10 + i64::from(byte - b'0'))
    };
    let magnitude = digits.iter().try_fold(0, add_digit)?;
    Some(if is_negative { -magnitude } else { magnitude })
}

#[cfg(test)]
mod tests {
    use super::plain_integer;

    #[test]
    fn only_an_integer_as_it_is_printed_is_plain() {
        for int in [0, 7, -7, 100, 999_999_999_999_999, -999_999_999_999_999] {
            assert_eq!(plain_integer(int.to_string().as_bytes()), Some(int));
        }
        for text in [
            "",
            "-",
            "-0",
            "07",
            "+7",
            " 7",
            "7 ",
            "7.0",
            "--7",
            "1000000000000000",
        ] {
            assert_eq!(plain_integer(text.as_bytes()), None, "{text}");
        }
    }
}
