//! Lists, which are copied on write: one with a single owner is changed in place, and a shared one
//! is copied first.

use std::borrow::Borrow;

use super::copies;
use super::nested::Nested;
use super::number;
use super::{Number, Tag, Value};
use crate::Result;
use crate::heap::{Buffer, Shared};

/// A list of small integers is packed into bytes as it reaches this length. Shorter ones fit the
/// cache as they are, and code that meets only one kind of list is faster.
const PACK_AT: usize = 1 << 16;

#[derive(Clone)]
#[repr(transparent)]
pub struct List(Shared<Items>);

/// Items of one type are held without tags, and in 32 bits while all of them fit. The variants
/// stand in the order of [`ListKind`].
#[repr(u64)]
pub enum Items {
    Values(Nested),
    NarrowInts(Buffer<i32>),
    Ints(Buffer<i64>),
    NarrowHundredths(Buffer<i32>),
    Hundredths(Buffer<i64>),
    Bools(Buffer<u8>),
    Bytes(Buffer<u8>),
}

/// The same code for the buffer of each kind that has no tags.
macro_rules! with_buffer {
    ($items:expr, $buffer:ident => $untagged:expr, $values:pat => $tagged:expr) => {
        match $items {
            Items::Values($values) => $tagged,
            Items::NarrowInts($buffer) | Items::NarrowHundredths($buffer) => $untagged,
            Items::Ints($buffer) | Items::Hundredths($buffer) => $untagged,
            Items::Bools($buffer) | Items::Bytes($buffer) => $untagged,
        }
    };
}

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
    fn word(self, value: &Value) -> Option<i64> {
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
    fn taking(values: impl Iterator<Item = impl Borrow<Value>> + Clone) -> Self {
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

impl List {
    pub(crate) const SIZE: usize = Shared::<Items>::TAIL_OFFSET;

    #[inline]
    pub fn new<'a>(values: impl ExactSizeIterator<Item = &'a Value> + Clone) -> Result<Self> {
        // Small integers are the commonest items, and this finds them with no search through the
        // kinds.
        let narrow = |value: &Value| ListKind::NarrowInts.word(value).map(|word| word as i32);
        if values.len() > 0 && values.clone().all(|value| narrow(value).is_some()) {
            let items = Buffer::collect(values.map(|value| narrow(value).unwrap_or_default()))?;
            return Shared::with_tail(0, |_| Items::NarrowInts(items)).map(Self);
        }
        Shared::new(Items::collect(
            ListKind::taking(values.clone()),
            values.cloned(),
        )?)
        .map(Self)
    }

    #[inline]
    pub fn address(&self) -> usize {
        self.0.address()
    }

    /// The items to change, which are first copied if the list is shared.
    #[inline]
    pub fn items_mut(&mut self) -> Result<&mut Items> {
        self.0.make_unique(Items::copy)
    }

    #[inline(always)]
    pub fn unshared(&mut self) -> Option<&mut Items> {
        self.0.unique()
    }
}

impl std::ops::Deref for List {
    type Target = Items;

    #[inline(always)]
    fn deref(&self) -> &Items {
        &self.0
    }
}

impl Items {
    #[inline(always)]
    pub fn kind(&self) -> ListKind {
        match self {
            Self::Values(_) => ListKind::Values,
            Self::NarrowInts(_) => ListKind::NarrowInts,
            Self::Ints(_) => ListKind::Ints,
            Self::NarrowHundredths(_) => ListKind::NarrowHundredths,
            Self::Hundredths(_) => ListKind::Hundredths,
            Self::Bools(_) => ListKind::Bools,
            Self::Bytes(_) => ListKind::Bytes,
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        with_buffer!(self, buffer => buffer.len(), values => values.len())
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<Value> {
        Some(match self {
            Self::Values(values) => values.get(index)?.clone(),
            Self::NarrowInts(ints) => Value::Int(i64::from(*ints.get(index)?)),
            Self::Ints(ints) => Value::Int(*ints.get(index)?),
            Self::NarrowHundredths(counts) => Value::Hundredths(i64::from(*counts.get(index)?)),
            Self::Hundredths(counts) => Value::Hundredths(*counts.get(index)?),
            Self::Bools(bools) => Value::from(*bools.get(index)? != 0),
            Self::Bytes(bytes) => Value::Int(i64::from(*bytes.get(index)?)),
        })
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Value> + Clone {
        (0..self.len()).map(|index| self.get(index).unwrap_or_default())
    }

    /// Replaces an item by a value that owns nothing, if that needs no other kind. Says whether it
    /// did.
    #[inline(always)]
    pub fn try_set_untagged(&mut self, index: usize, value: &Value) -> bool {
        let Some(word) = self.kind().word(value) else {
            return false;
        };
        with_buffer!(self, buffer => buffer.get_mut(index).map(|place| *place = word as _).is_some(), _ => false)
    }

    /// Replaces an item, or appends one if `index` is the length. A greater index does nothing.
    pub fn set(&mut self, index: usize, value: Value) -> Result<()> {
        if index >= self.len() {
            return if index == self.len() {
                self.push(value)
            } else {
                Ok(())
            };
        }
        if let Self::Values(values) = self {
            values[index].set(value);
        } else if !self.try_set_untagged(index, &value) {
            self.convert_for(&value)?;
            return self.set(index, value);
        }
        Ok(())
    }

    #[inline]
    pub fn push(&mut self, value: Value) -> Result<()> {
        // An empty list takes its kind from its first item.
        let fits = match self.kind() {
            ListKind::Values => !self.is_empty(),
            kind => kind.word(&value).is_some() && self.len() != PACK_AT,
        };
        if !fits {
            self.convert_for(&value)?;
        }
        let word = self.kind().word(&value).unwrap_or_default();
        with_buffer!(self, buffer => buffer.push(word as _), values => values.push(value))
    }

    /// Changes to the kind that suits its items and `value`.
    fn convert_for(&mut self, value: &Value) -> Result<()> {
        if let Some(converted) = self.packed_or_unpacked_for(value) {
            *self = converted?;
            self.note_copy();
            return Ok(());
        }
        let all = || self.iter().chain([value.clone()]);
        let packs =
            self.len() == PACK_AT && all().all(|item| ListKind::Bytes.word(&item).is_some());
        let kind = if packs {
            ListKind::Bytes
        } else {
            ListKind::taking(all())
        };
        // Otherwise the list keeps a kind that is wider than it needs, so it is not converted back
        // and forth.
        let may_convert = packs || self.is_empty() || self.kind().word(value).is_none();
        if kind != self.kind() && may_convert {
            *self = Self::collect(kind, self.iter())?;
            self.note_copy();
        }
        Ok(())
    }

    /// The two conversions that every long list of small integers may meet. These loops are many
    /// times faster than the general ones, which make a value of each item.
    fn packed_or_unpacked_for(&self, value: &Value) -> Option<Result<Self>> {
        let takes_value = |kind: ListKind| kind.word(value).is_some();
        let is_byte = |&int: &i32| u8::try_from(int).is_ok();
        match self {
            Self::NarrowInts(ints)
                if ints.len() == PACK_AT
                    && takes_value(ListKind::Bytes)
                    && ints.iter().all(is_byte) =>
            {
                Some(Buffer::collect(ints.iter().map(|&int| int as u8)).map(Self::Bytes))
            }
            Self::Bytes(bytes)
                if !takes_value(ListKind::Bytes) && takes_value(ListKind::NarrowInts) =>
            {
                Some(Buffer::collect(bytes.iter().map(|&byte| byte.into())).map(Self::NarrowInts))
            }
            _ => None,
        }
    }

    pub fn pop(&mut self) -> Option<Value> {
        let last = self.get(self.len().checked_sub(1)?);
        with_buffer!(self, buffer => _ = buffer.pop(), values => _ = values.pop());
        last
    }

    #[inline]
    fn note_copy(&self) {
        copies::note(self.len() * self.kind().item_size());
    }

    /// Every value fits `kind`.
    #[inline(always)]
    fn collect(kind: ListKind, values: impl ExactSizeIterator<Item = Value>) -> Result<Self> {
        let word = |value: Value| kind.word(&value).unwrap_or_default();
        Ok(match kind {
            ListKind::Values => Self::Values(Nested::collect(values)?),
            ListKind::NarrowInts => {
                Self::NarrowInts(Buffer::collect(values.map(|value| word(value) as i32))?)
            }
            ListKind::Ints => Self::Ints(Buffer::collect(values.map(word))?),
            ListKind::NarrowHundredths => {
                Self::NarrowHundredths(Buffer::collect(values.map(|value| word(value) as i32))?)
            }
            ListKind::Hundredths => Self::Hundredths(Buffer::collect(values.map(word))?),
            ListKind::Bools => Self::Bools(Buffer::collect(values.map(|value| word(value) as u8))?),
            ListKind::Bytes => Self::Bytes(Buffer::collect(values.map(|value| word(value) as u8))?),
        })
    }

    #[cold]
    fn copy(&self) -> Result<Self> {
        self.note_copy();
        Ok(match self {
            Self::Values(values) => Self::Values(Nested::collect(values.iter().cloned())?),
            Self::NarrowInts(ints) => Self::NarrowInts(Buffer::from_slice(ints)?),
            Self::Ints(ints) => Self::Ints(Buffer::from_slice(ints)?),
            Self::NarrowHundredths(counts) => Self::NarrowHundredths(Buffer::from_slice(counts)?),
            Self::Hundredths(counts) => Self::Hundredths(Buffer::from_slice(counts)?),
            Self::Bools(bools) => Self::Bools(Buffer::from_slice(bools)?),
            Self::Bytes(bytes) => Self::Bytes(Buffer::from_slice(bytes)?),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_list_of_small_integers_is_packed_until_it_holds_a_large_one() {
        let mut list = List::new([].iter()).unwrap();
        let items = list.items_mut().unwrap();
        for index in 0..=PACK_AT {
            items.push(Value::Int(index as i64 % 256)).unwrap();
        }
        assert_eq!(items.kind(), ListKind::Bytes);
        items.set(1, Value::Int(256)).unwrap();
        assert_eq!(items.kind(), ListKind::NarrowInts);
        assert_eq!(
            items
                .iter()
                .skip(1)
                .step_by(254)
                .take(2)
                .map(|item| item.payload())
                .collect::<Vec<_>>(),
            [256, 255]
        );
    }

    #[test]
    fn a_list_widens_as_its_numbers_outgrow_it() {
        let mut list = List::new([Value::Int(i32::MIN.into())].iter()).unwrap();
        let items = list.items_mut().unwrap();
        let steps = [
            Value::Int(i32::MAX.into()),
            Value::Int(1 << 31),
            Value::Hundredths(1),
            Value::Nil,
        ];
        let kinds = steps.map(|value| items.push(value).map(|()| items.kind()).unwrap());
        assert_eq!(
            kinds,
            [
                ListKind::NarrowInts,
                ListKind::Ints,
                ListKind::Hundredths,
                ListKind::Values
            ]
        );
        assert_eq!(
            crate::Style::Literal.show(&Value::List(list)),
            "[-2147483648, 2147483647, 2147483648, 0.01, null]"
        );
    }

    #[test]
    fn a_list_nested_a_million_deep_is_freed() {
        let before = crate::heap::used();
        let mut value = Value::Nil;
        for _ in 0..1_000_000 {
            value = Value::List(List::new([value].iter()).unwrap());
        }
        drop(value);
        assert_eq!(crate::heap::used(), before);
    }
}
