//! The forms in which a list holds its items, and which values each form takes.

use std::borrow::Borrow;

use super::{Number, Tag, Value, number};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u64)]
pub enum ListKind {
    Values,
    NarrowInts,
    Ints,
    NarrowHundredths,
    Hundredths,
    Bools,
    Bytes,
}

impl ListKind {
    pub const ALL: [Self; 7] = [
        Self::Values,
        Self::NarrowInts,
        Self::Ints,
        Self::NarrowHundredths,
        Self::Hundredths,
        Self::Bools,
        Self::Bytes,
    ];

    pub fn item_size(self) -> usize {
        match self {
            Self::Values => size_of::<Value>(),
            Self::Ints | Self::Hundredths => size_of::<i64>(),
            Self::NarrowInts | Self::NarrowHundredths => size_of::<i32>(),
            Self::Bools | Self::Bytes => size_of::<u8>(),
        }
    }

    /// The tag of every item, if they have one.
    pub fn item_tag(self) -> Option<Tag> {
        match self {
            Self::Values => None,
            Self::NarrowInts | Self::Ints | Self::Bytes => Some(Tag::Int),
            Self::NarrowHundredths | Self::Hundredths => Some(Tag::Hundredths),
            Self::Bools => Some(Tag::Bool),
        }
    }

    /// What a list of this kind holds for the value, if it takes it without a tag.
    #[inline(always)]
    pub(super) fn word(self, value: &Value) -> Option<i64> {
        let word = match (self, value) {
            (Self::NarrowInts | Self::Ints | Self::Bytes, &Value::Int(int)) => int,
            (Self::NarrowHundredths | Self::Hundredths, _) => number::count(match *value {
                Value::Int(int) => Number::Int(int),
                Value::Hundredths(count) => Number::Hundredths(count),
                _ => return None,
            }),
            (Self::Bools, &Value::Bool(truth)) => truth as i64,
            _ => return None,
        };
        match self {
            Self::NarrowInts | Self::NarrowHundredths => {
                i32::try_from(word).is_ok().then_some(word)
            }
            Self::Bytes => u8::try_from(word).is_ok().then_some(word),
            Self::Values | Self::Ints | Self::Hundredths | Self::Bools => Some(word),
        }
    }

    /// The narrowest kind that can hold all of the values.
    #[inline]
    pub(super) fn taking(values: impl Iterator<Item = impl Borrow<Value>> + Clone) -> Self {
        let kinds: &[Self] = match values.clone().next().map(|first| first.borrow().tag()) {
            Some(Tag::Int | Tag::Hundredths) => &[
                Self::NarrowInts,
                Self::Ints,
                Self::NarrowHundredths,
                Self::Hundredths,
            ],
            Some(Tag::Bool) => &[Self::Bools],
            _ => &[],
        };
        let takes_all = |kind: &&Self| {
            values
                .clone()
                .all(|value| kind.word(value.borrow()).is_some())
        };
        kinds
            .iter()
            .find(takes_all)
            .copied()
            .unwrap_or(Self::Values)
    }
}
