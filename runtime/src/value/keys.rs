//! The keys of an object: an ordered set of strings, as a hash table that compiled code can probe.
//!
//! It uses open addressing with linear probing. A key's hash is its [fingerprint](Text::fingerprint),
//! which the string keeps. That of a short string is the string itself, so finding it takes no look
//! at the table's own copy.
//!
//! Invariant: the number of slots is a power of two, and at least half of them are vacant.

use std::hash::BuildHasher;
use std::mem::offset_of;

use rustc_hash::FxBuildHasher;

use super::Text;
use crate::Result;
use crate::heap::Buffer;

/// A probe starts at the two halves of the hash times this, combined with xor.
pub const MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;
/// Up to this many keys a table is kept sparser, since a collision then costs more than the memory.
const MAX_SPARSE_KEYS: usize = 1 << 14;

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Slot {
    /// 0 if the slot is vacant.
    pub hash: i64,
    pub position: usize,
}

#[repr(C)]
pub(super) struct Keys {
    slots: Buffer<Slot>,
    ordered: Buffer<Text>,
}

impl Keys {
    pub const SLOTS_OFFSET: usize = offset_of!(Self, slots);
    pub const ORDERED_OFFSET: usize = offset_of!(Self, ordered);

    pub fn new() -> Result<Self> {
        Ok(Self {
            slots: vacant_slots(1)?,
            ordered: Buffer::new(),
        })
    }

    pub fn copy(&self) -> Result<Self> {
        Ok(Self {
            slots: Buffer::from_slice(&self.slots)?,
            ordered: Buffer::collect(self.ordered.iter().cloned())?,
        })
    }

    /// In the order in which they were added.
    #[inline(always)]
    pub fn ordered(&self) -> &[Text] {
        &self.ordered
    }

    #[inline]
    pub fn position(&self, key: &Text) -> Option<usize> {
        let hash = hash(key);
        let is_key = |slot: &&Slot| {
            slot.hash == hash && (Text::is_exact(hash) || self.ordered[slot.position] == *key)
        };
        probe(self.slots.len(), hash)
            .map(|index| &self.slots[index])
            .take_while(|slot| slot.hash != 0)
            .find(is_key)
            .map(|slot| slot.position)
    }

    /// For a key that it lacks. A fault leaves the set as it was.
    pub fn add(&mut self, key: &Text) -> Result<()> {
        let position = self.ordered.len();
        let slots_per_key = if position < MAX_SPARSE_KEYS { 4 } else { 2 };
        let needed = (position + 1) * slots_per_key;
        if needed > self.slots.len() {
            let mut larger = vacant_slots(needed.next_power_of_two())?;
            for &slot in self.slots.iter().filter(|slot| slot.hash != 0) {
                insert(&mut larger, slot);
            }
            self.slots = larger;
        }
        self.ordered.push(key.clone())?;
        let hash = hash(key);
        insert(&mut self.slots, Slot { hash, position });
        Ok(())
    }
}

fn vacant_slots(count: usize) -> Result<Buffer<Slot>> {
    Buffer::collect(std::iter::repeat_n(Slot::default(), count))
}

fn insert(slots: &mut [Slot], slot: Slot) {
    let vacant = probe(slots.len(), slot.hash).find(|&index| slots[index].hash == 0);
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
