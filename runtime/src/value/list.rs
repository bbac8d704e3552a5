//! Lists, which are copied on write: one with a single owner is changed in place, and a shared one
//! is copied first.

use super::copies;
use super::nested::Nested;
use super::{ListKind, Value};
use crate::Result;
use crate::heap::{Buffer, Shared, inline};

/// A list of integers is packed into bytes as it reaches one of these lengths, if all are below that
/// bound. Shorter ones fit the cache as they are, and code that meets only one kind of list is faster.
/// So at the first length it takes integers that are far from outgrowing a byte.
const PACKINGS: [(usize, u32); 2] = [(1 << 16, 64), (1 << 20, 256)];

#[derive(Clone)]
#[repr(transparent)]
pub struct List(pub(super) Shared<Items>);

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

/// What can be made of a list's items: the list, or the items alone.
trait Holder: Sized {
    fn hold<T>(
        items: impl ExactSizeIterator<Item = T>,
        variant: impl FnOnce(Buffer<T>) -> Items,
    ) -> Result<Self>;

    /// Every value fits `kind`.
    #[inline(always)]
    fn collect(kind: ListKind, values: impl ExactSizeIterator<Item = Value>) -> Result<Self> {
        let word = |value: Value| kind.word(&value).unwrap_or_default();
        let narrow = |value: Value| word(value) as i32;
        let byte = |value: Value| word(value) as u8;
        match kind {
            ListKind::Values => Self::hold(values, |values| Items::Values(Nested(values))),
            ListKind::NarrowInts => Self::hold(values.map(narrow), Items::NarrowInts),
            ListKind::Ints => Self::hold(values.map(word), Items::Ints),
            ListKind::NarrowHundredths => Self::hold(values.map(narrow), Items::NarrowHundredths),
            ListKind::Hundredths => Self::hold(values.map(word), Items::Hundredths),
            ListKind::Bools => Self::hold(values.map(byte), Items::Bools),
            ListKind::Bytes => Self::hold(values.map(byte), Items::Bytes),
        }
    }
}

impl Holder for Items {
    #[inline(always)]
    fn hold<T>(
        items: impl ExactSizeIterator<Item = T>,
        variant: impl FnOnce(Buffer<T>) -> Items,
    ) -> Result<Self> {
        Buffer::collect(items).map(variant)
    }
}

impl Holder for List {
    /// A short list has its items in its own block, until it grows.
    #[inline(always)]
    fn hold<T>(
        items: impl ExactSizeIterator<Item = T>,
        variant: impl FnOnce(Buffer<T>) -> Items,
    ) -> Result<Self> {
        if items.len() > (inline::MAX_SIZE - Self::TAIL_OFFSET) / size_of::<T>() {
            return Shared::new(Items::hold(items, variant)?).map(Self);
        }
        // SAFETY: a list's items are changed in place or replaced, and never moved out of it.
        unsafe { Shared::with_items(items, variant) }.map(Self)
    }
}

impl List {
    pub(crate) const TAIL_OFFSET: usize = Shared::<Items>::TAIL_OFFSET;

    #[inline]
    pub fn new<'a>(values: impl ExactSizeIterator<Item = &'a Value> + Clone) -> Result<Self> {
        // Small integers are the commonest items, and this finds them with no search through the
        // kinds.
        let is_narrow = |value: &Value| ListKind::NarrowInts.word(value).is_some();
        if values.len() > 0 && values.clone().all(is_narrow) {
            return Self::hold(
                values.map(|int| int.plain_payload() as i32),
                Items::NarrowInts,
            );
        }
        Self::collect(ListKind::taking(values.clone()), values.cloned())
    }

    #[inline]
    pub fn address(&self) -> usize {
        self.0.address()
    }

    /// The items to change, which are first copied if the list is shared.
    #[inline]
    pub fn items_mut(&mut self) -> Result<&mut Items> {
        if self.0.count() != 1 {
            self.copy()?;
        }
        Ok(self.0.unique().expect("it has one owner, or is new"))
    }

    #[inline(never)]
    fn copy(&mut self) -> Result<()> {
        #[inline(always)]
        fn of<T: Clone>(items: &[T], variant: impl FnOnce(Buffer<T>) -> Items) -> Result<List> {
            List::hold(items.iter().cloned(), variant)
        }
        self.note_copy();
        *self = match &**self {
            Items::Values(values) => of(values, |values| Items::Values(Nested(values))),
            Items::NarrowInts(ints) => of(ints, Items::NarrowInts),
            Items::Ints(ints) => of(ints, Items::Ints),
            Items::NarrowHundredths(counts) => of(counts, Items::NarrowHundredths),
            Items::Hundredths(counts) => of(counts, Items::Hundredths),
            Items::Bools(bools) => of(bools, Items::Bools),
            Items::Bytes(bytes) => of(bytes, Items::Bytes),
        }?;
        Ok(())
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
        self.make_room_for(&value)?;
        let word = self.kind().word(&value).unwrap_or_default();
        with_buffer!(self, buffer => buffer.push(word as _), values => values.push(value))
    }

    /// Makes the list ready for the value to be appended, which no script can tell.
    #[inline]
    pub fn make_room_for(&mut self, value: &Value) -> Result<()> {
        // An empty list takes its kind from its first item.
        let fits = match self.kind() {
            ListKind::Values => !self.is_empty() || value.is_heap(),
            kind => kind.word(value).is_some() && self.packing_bound().is_none(),
        };
        if !fits {
            self.convert_for(value)?;
        }
        with_buffer!(self, buffer => buffer.reserve(1), values => values.reserve(1))
    }

    /// Changes to the kind that suits its items and `value`.
    fn convert_for(&mut self, value: &Value) -> Result<()> {
        let kind = self.kind_for(value);
        if kind == self.kind() {
            return Ok(());
        }
        // Every long list of integers may meet the first three. Their loops are many times faster
        // than the general one, which makes a value of each item.
        *self = match (&*self, kind) {
            (Self::NarrowInts(ints), ListKind::Bytes) => {
                Self::hold(ints.iter().map(|&int| int as u8), Self::Bytes)
            }
            (Self::Bytes(bytes), ListKind::NarrowInts) => {
                Self::hold(bytes.iter().map(|&byte| byte.into()), Self::NarrowInts)
            }
            (Self::NarrowInts(ints), ListKind::Ints) => {
                Self::hold(ints.iter().map(|&int| int.into()), Self::Ints)
            }
            _ => Self::collect(kind, self.iter()),
        }?;
        self.note_copy();
        Ok(())
    }

    #[inline]
    fn packing_bound(&self) -> Option<u32> {
        let packing = PACKINGS.iter().find(|(len, _)| *len == self.len());
        packing.map(|&(_, bound)| bound)
    }

    fn kind_for(&self, value: &Value) -> ListKind {
        let takes_value = |kind: ListKind| kind.word(value).is_some();
        match self {
            _ if self.is_empty() => ListKind::taking([value].into_iter()),
            Self::NarrowInts(ints)
                if let Some(bound) = self.packing_bound()
                    && takes_value(ListKind::Bytes)
                    && ints.iter().all(|&int| int.cast_unsigned() < bound) =>
            {
                ListKind::Bytes
            }
            // A list keeps a kind that is wider than it needs, so it is not converted back and forth.
            _ if takes_value(self.kind()) => self.kind(),
            Self::Bytes(_) if takes_value(ListKind::NarrowInts) => ListKind::NarrowInts,
            Self::Bytes(_) | Self::NarrowInts(_) if takes_value(ListKind::Ints) => ListKind::Ints,
            _ => ListKind::taking(self.iter().chain([value.clone()])),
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
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_list_of_small_integers_is_packed_until_it_holds_a_large_one() {
        let counting = |last: usize, modulus: u32| {
            let mut list = List::new([].iter()).unwrap();
            for index in 0..=last as i64 {
                let item = Value::Int(index % i64::from(modulus));
                list.items_mut().unwrap().push(item).unwrap();
            }
            list
        };
        for (len, bound) in PACKINGS {
            assert_eq!(counting(len, bound).kind(), ListKind::Bytes);
            assert_eq!(counting(len, bound + 1).kind(), ListKind::NarrowInts);
        }
        let mut list = counting(1 << 20, 256);
        let items = list.items_mut().unwrap();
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
