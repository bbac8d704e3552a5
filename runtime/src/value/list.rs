//! Lists, which are values: one with a single owner is changed where it is, and a shared one is copied first.

use super::nested::Nested;
use super::{Number, Tag, Value};
use crate::Result;
use crate::heap::{Buffer, Shared};
use crate::rules::hundredths;

/// A list of small integers is packed into bytes as it reaches this length. Shorter ones fit the cache as they are,
/// and code that meets only one kind of list is faster.
const PACK_AT: usize = 1 << 16;

#[derive(Clone)]
#[repr(transparent)]
pub struct List(Shared<Items>);

/// Items of one type are held without tags. The variants stand in the order of [`ListKind`].
#[repr(u64)]
pub enum Items {
    Values(Nested),
    Ints(Buffer<i64>),
    Hundredths(Buffer<i64>),
    Bools(Buffer<u8>),
    Bytes(Buffer<u8>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u64)]
pub enum ListKind {
    Values,
    Ints,
    Hundredths,
    Bools,
    Bytes,
}

impl ListKind {
    pub const ALL: [Self; 5] = [Self::Values, Self::Ints, Self::Hundredths, Self::Bools, Self::Bytes];

    pub fn item_size(self) -> usize {
        match self {
            Self::Values => size_of::<Value>(),
            Self::Ints | Self::Hundredths => size_of::<i64>(),
            Self::Bools | Self::Bytes => size_of::<u8>(),
        }
    }

    /// The tag of every item, if they have one.
    pub fn item_tag(self) -> Option<Tag> {
        match self {
            Self::Values => None,
            Self::Ints | Self::Bytes => Some(Tag::Int),
            Self::Hundredths => Some(Tag::Hundredths),
            Self::Bools => Some(Tag::Bool),
        }
    }

    fn of(value: &Value) -> Self {
        match value {
            Value::Int(_) => Self::Ints,
            Value::Hundredths(_) => Self::Hundredths,
            Value::Bool(_) => Self::Bools,
            _ => Self::Values,
        }
    }

    /// The narrowest kind that holds this kind's items and `value`.
    fn widened_for(self, value: &Value) -> Self {
        match (self, Self::of(value)) {
            (Self::Bytes | Self::Ints, Self::Ints) => Self::Ints,
            (Self::Bools, Self::Bools) => Self::Bools,
            (Self::Bytes | Self::Ints | Self::Hundredths, Self::Ints | Self::Hundredths) => Self::Hundredths,
            _ => Self::Values,
        }
    }
}

impl List {
    pub fn new<'a>(values: impl ExactSizeIterator<Item = &'a Value> + Clone) -> Result<Self> {
        let first = values.clone().next().map_or(ListKind::Values, ListKind::of);
        let kind = values.clone().fold(first, ListKind::widened_for);
        Shared::new(Items::collect(kind, values.cloned())?).map(Self)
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
            Self::Ints(_) => ListKind::Ints,
            Self::Hundredths(_) => ListKind::Hundredths,
            Self::Bools(_) => ListKind::Bools,
            Self::Bytes(_) => ListKind::Bytes,
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        match self {
            Self::Values(values) => values.len(),
            Self::Ints(words) | Self::Hundredths(words) => words.len(),
            Self::Bools(bytes) | Self::Bytes(bytes) => bytes.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<Value> {
        Some(match self {
            Self::Values(values) => values.get(index)?.clone(),
            Self::Ints(ints) => Value::Int(*ints.get(index)?),
            Self::Hundredths(counts) => Value::Hundredths(*counts.get(index)?),
            Self::Bools(bools) => Value::from(*bools.get(index)? != 0),
            Self::Bytes(bytes) => Value::Int(i64::from(*bytes.get(index)?)),
        })
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Value> {
        (0..self.len()).map(|index| self.get(index).unwrap_or_default())
    }

    /// Replaces an item by a value that owns nothing, if that needs no other kind. Says whether it did.
    #[inline(always)]
    pub fn try_set_untagged(&mut self, index: usize, value: &Value) -> bool {
        fn put<T>(items: &mut [T], index: usize, item: Option<T>) -> bool {
            items.get_mut(index).zip(item).map(|(place, item)| *place = item).is_some()
        }
        match (self, value) {
            (Self::Ints(ints), &Value::Int(int)) => put(ints, index, Some(int)),
            (Self::Bytes(bytes), &Value::Int(int)) => put(bytes, index, u8::try_from(int).ok()),
            (Self::Bools(bools), &Value::Bool(truth)) => put(bools, index, Some(truth as u8)),
            (Self::Hundredths(counts), _) => put(counts, index, value.as_number().map(hundredths::count)),
            _ => false,
        }
    }

    /// Replaces an item, or appends one if `index` is the length. A greater index does nothing.
    pub fn set(&mut self, index: usize, value: Value) -> Result<()> {
        if index >= self.len() {
            return if index == self.len() { self.push(value) } else { Ok(()) };
        }
        if let Self::Values(values) = self {
            values[index].set(value);
        } else if !self.try_set_untagged(index, &value) {
            *self = Self::collect(self.kind().widened_for(&value), self.iter())?;
            return self.set(index, value);
        }
        Ok(())
    }

    #[inline]
    pub fn push(&mut self, value: Value) -> Result<()> {
        match (&mut *self, &value) {
            (Self::Values(values), _) if !values.is_empty() => values.push(value),
            (Self::Ints(ints), &Value::Int(int)) if ints.len() != PACK_AT => ints.push(int),
            (Self::Bools(bools), &Value::Bool(truth)) => bools.push(truth as u8),
            (Self::Bytes(bytes), &Value::Int(int @ 0..=255)) => bytes.push(int as u8),
            _ => self.push_converting(value),
        }
    }

    fn push_converting(&mut self, value: Value) -> Result<()> {
        let is_byte = |value: &Value| matches!(value, Value::Int(0..=255));
        let kind = match self.len() {
            0 => ListKind::of(&value),
            PACK_AT if is_byte(&value) && self.iter().all(|item| is_byte(&item)) => ListKind::Bytes,
            _ => self.kind().widened_for(&value),
        };
        if kind != self.kind() {
            *self = Self::collect(kind, self.iter())?;
        }
        match self {
            Self::Values(values) => values.push(value),
            Self::Ints(ints) => ints.push(value.payload()),
            Self::Hundredths(counts) => counts.push(as_count(value)),
            Self::Bools(bytes) | Self::Bytes(bytes) => bytes.push(value.payload() as u8),
        }
    }

    pub fn pop(&mut self) -> Option<Value> {
        let last = self.get(self.len().checked_sub(1)?);
        match self {
            Self::Values(values) => _ = values.pop(),
            Self::Ints(words) | Self::Hundredths(words) => _ = words.pop(),
            Self::Bools(bytes) | Self::Bytes(bytes) => _ = bytes.pop(),
        }
        last
    }

    /// Every value fits `kind`.
    fn collect(kind: ListKind, values: impl ExactSizeIterator<Item = Value>) -> Result<Self> {
        Ok(match kind {
            ListKind::Values => Self::Values(Nested::collect(values)?),
            ListKind::Ints => Self::Ints(Buffer::collect(values.map(|value| value.payload()))?),
            ListKind::Hundredths => Self::Hundredths(Buffer::collect(values.map(as_count))?),
            ListKind::Bools => Self::Bools(Buffer::collect(values.map(|value| value.payload() as u8))?),
            ListKind::Bytes => Self::Bytes(Buffer::collect(values.map(|value| value.payload() as u8))?),
        })
    }

    #[cold]
    fn copy(&self) -> Result<Self> {
        Ok(match self {
            Self::Values(values) => Self::Values(Nested::collect(values.iter().cloned())?),
            Self::Ints(ints) => Self::Ints(Buffer::from_slice(ints)?),
            Self::Hundredths(counts) => Self::Hundredths(Buffer::from_slice(counts)?),
            Self::Bools(bools) => Self::Bools(Buffer::from_slice(bools)?),
            Self::Bytes(bytes) => Self::Bytes(Buffer::from_slice(bytes)?),
        })
    }
}

fn as_count(value: Value) -> i64 {
    hundredths::count(value.as_number().unwrap_or(Number::Int(0)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_list_of_small_integers_is_packed_until_it_holds_a_large_one() {
        let mut list = List::new([].iter()).unwrap();
        let items = list.items_mut().unwrap();
        (0..=PACK_AT).for_each(|index| items.push(Value::Int(index as i64 % 256)).unwrap());
        assert_eq!(items.kind(), ListKind::Bytes);
        items.set(1, Value::Int(256)).unwrap();
        assert_eq!(items.kind(), ListKind::Ints);
        assert_eq!(
            items.iter().skip(1).step_by(254).take(2).map(|item| item.payload()).collect::<Vec<_>>(),
            [256, 255]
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
