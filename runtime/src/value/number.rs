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
