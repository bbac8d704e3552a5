//! The keys of an object: an ordered set of strings, as a hash table that compiled code can probe.
//!
//! The entries lie densely, in the order in which they were added. A sparse table of their numbers
//! finds them, by open addressing with linear probing. Its slots are narrow, so it can be sparse
//! enough for collisions to be rare and still stay in the cache.
//!
//! A key's hash is its [fingerprint](Text::fingerprint), which the string keeps. That of a short
//! string is the string itself, so finding it takes no look at the table's own copy.
//!
//! Invariant: the number of slots is a power of two, and most of them are vacant.

use std::hash::BuildHasher;
use std::mem::offset_of;

use rustc_hash::FxBuildHasher;

use super::Text;
use crate::heap::Buffer;
use crate::{Fault, Result};

/// A probe starts at the two halves of the hash times this, combined with xor.
pub const MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;
/// Up to this many keys a table is kept sparser, since a collision then costs more than the memory.
const MAX_SPARSE_KEYS: usize = 1 << 14;

/// An entry's position plus one, or [`VACANT`].
pub type Slot = u32;
const VACANT: Slot = 0;

#[derive(Clone)]
#[repr(C)]
pub struct Entry {
    pub hash: i64,
    pub key: Text,
}

#[repr(C)]
pub(super) struct Keys {
    slots: Buffer<Slot>,
    entries: Buffer<Entry>,
}

impl Keys {
    pub const SLOTS_OFFSET: usize = offset_of!(Self, slots);
    pub const ENTRIES_OFFSET: usize = offset_of!(Self, entries);

    pub fn new() -> Result<Self> {
        Ok(Self {
            slots: vacant_slots(1)?,
            entries: Buffer::new(),
        })
    }

    pub fn copy(&self) -> Result<Self> {
        Ok(Self {
            slots: Buffer::from_slice(&self.slots)?,
            entries: Buffer::collect(self.entries.iter().cloned())?,
        })
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline(always)]
    pub fn at(&self, position: usize) -> Option<&Text> {
        self.entries.get(position).map(|entry| &entry.key)
    }

    #[inline]
    pub fn position(&self, key: &Text) -> Option<usize> {
        let hash = hash(key);
        let is_key = |&position: &usize| {
            let entry = &self.entries[position];
            entry.hash == hash && (Text::is_exact(hash) || entry.key == *key)
        };
        probe(self.slots.len(), hash)
            .map_while(|index| (self.slots[index] as usize).checked_sub(1))
            .find(is_key)
    }

    /// For a key that it lacks. A fault leaves the set as it was.
    pub fn add(&mut self, key: &Text) -> Result<()> {
        let len = self.len() + 1;
        let slot = Slot::try_from(len)
            .map_err(|_| Fault::limit(format_args!("an object has over {} keys", Slot::MAX)))?;
        let needed = len * if len <= MAX_SPARSE_KEYS { 8 } else { 4 };
        if needed > self.slots.len() {
            let mut larger = vacant_slots(needed.next_power_of_two())?;
            for (entry, slot) in self.entries.iter().zip(1..) {
                insert(&mut larger, entry.hash, slot);
            }
            self.slots = larger;
        }
        let (hash, key) = (hash(key), key.clone());
        self.entries.push(Entry { hash, key })?;
        insert(&mut self.slots, hash, slot);
        Ok(())
    }
}

fn vacant_slots(count: usize) -> Result<Buffer<Slot>> {
    Buffer::collect(std::iter::repeat_n(VACANT, count))
}

fn insert(slots: &mut [Slot], hash: i64, slot: Slot) {
    let vacant = probe(slots.len(), hash).find(|&index| slots[index] == VACANT);
    slots[vacant.expect("a probe has no end")] = slot;
}

/// The indexes to try, in order.
#[inline(always)]
fn probe(slots: usize, hash: i64) -> impl Iterator<Item = usize> {
    let product = u128::from(hash.cast_unsigned()) * u128::from(MULTIPLIER);
    let first = (product >> 64) as u32 ^ product as u32;
    (first as usize..).map(move |index| index & (slots - 1))
}

/// A fingerprint leaves out the middle of a long string, where many keys might differ.
#[inline(always)]
fn hash(key: &Text) -> i64 {
    #[cold]
    fn of_all_bytes(key: &[u8]) -> i64 {
        FxBuildHasher.hash_one(key).cast_signed() | i64::MIN
    }
    if key.len() <= Text::MAX_FINGERPRINTED {
        key.fingerprint()
    } else {
        of_all_bytes(key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_of_every_length_are_found_where_they_were_added() {
        let key = |number: usize| {
            let padding = "\0".repeat(number % 50);
            Text::new(format!("{padding}{number}{padding}").as_bytes()).unwrap()
        };
        let mut keys = Keys::new().unwrap();
        for number in 0..3000 {
            assert_eq!(keys.position(&key(number)), None);
            keys.add(&key(number)).unwrap();
        }
        let copy = keys.copy().unwrap();
        assert!((0..3000).all(|number| copy.position(&key(number)) == Some(number)));
        assert_eq!(copy.position(&Text::new(b"").unwrap()), None);
    }
}
