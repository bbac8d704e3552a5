//! Strings of bytes. One with a single owner is changed where it is.

use std::borrow::Borrow;
use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::ops::Deref;

use bstr::ByteSlice;

use crate::Result;
use crate::format::Sink;
use crate::heap::{Buffer, Shared};

#[derive(Clone)]
#[repr(transparent)]
pub struct Text(Shared<Body>);

#[repr(C)]
struct Body {
    /// A view of the end of `tail_of`, if that is set.
    bytes: Buffer<u8>,
    /// The text that owns the bytes, so that dropping a first byte copies nothing.
    tail_of: Option<Text>,
    /// So many bytes at the start hold so many characters. Appending leaves that true.
    counted: Cell<(u32, u32)>,
    /// Where it was last found as a key, and where before that. They are only guesses for the next time.
    positions: Cell<[u32; 2]>,
}

impl Body {
    #[inline]
    fn owning(bytes: Buffer<u8>) -> Self {
        Self { bytes, tail_of: None, counted: Cell::default(), positions: Cell::default() }
    }
}

impl Text {
    pub(crate) const BYTES_OFFSET: usize = std::mem::offset_of!(Body, bytes);
    pub(crate) const COUNTED_OFFSET: usize = std::mem::offset_of!(Body, counted);

    pub fn new(bytes: &[u8]) -> Result<Self> {
        Self::build(bytes.len(), |buffer| buffer.put(bytes))
    }

    /// Fills the bytes in the text's own place, since moving a buffer that has just been written stalls the processor.
    #[inline(always)]
    pub fn build(capacity: usize, fill: impl FnOnce(&mut Buffer<u8>) -> Result<()>) -> Result<Self> {
        let mut text = Self(Shared::with_tail(0, |_| Body::owning(Buffer::new()))?);
        let bytes = text.appendable().expect("it is new");
        *bytes = Buffer::with_capacity(capacity)?;
        fill(bytes)?;
        Ok(text)
    }

    #[inline(always)]
    pub fn from_buffer(bytes: Buffer<u8>) -> Result<Self> {
        Shared::new(Body::owning(bytes)).map(Self)
    }

    #[inline]
    pub fn address(&self) -> usize {
        self.0.address()
    }

    #[inline(always)]
    pub(super) fn last_positions(&self) -> &Cell<[u32; 2]> {
        &self.0.positions
    }

    /// The bytes to append to, if nothing else can see them.
    #[inline]
    pub fn appendable(&mut self) -> Option<&mut Buffer<u8>> {
        self.0.unique().filter(|body| body.tail_of.is_none()).map(|body| &mut body.bytes)
    }

    /// The text without its first byte; `None` if it is empty.
    pub fn without_first_byte(mut self) -> Result<Option<Self>> {
        let Some((_, rest)) = self.split_first() else { return Ok(None) };
        // SAFETY: `tail_of` will keep the bytes' owner alive, and shared, so that it never changes. `appendable` gives
        // out no view.
        let bytes = unsafe { Buffer::view(rest) };
        if let Some(body) = self.0.unique().filter(|body| body.tail_of.is_some()) {
            (body.bytes, body.counted) = (bytes, Cell::default());
            return Ok(Some(self));
        }
        let whole = self.0.tail_of.clone().unwrap_or(self);
        Shared::new(Body { tail_of: Some(whole), ..Body::owning(bytes) }).map(|body| Some(Self(body)))
    }

    /// The number of characters, in which a stretch that is not UTF-8 counts as its replacement would.
    pub fn char_count(&self) -> usize {
        let (counted_bytes, counted_chars) = self.0.counted.get();
        let (mut last_start, mut count) = (counted_bytes as usize, counted_chars as usize);
        match &self[last_start..] {
            rest @ [_, ..] if rest.is_ascii() => (last_start, count) = (self.len() - 1, count + rest.len()),
            rest => {
                for (start, ..) in rest.char_indices() {
                    (last_start, count) = (counted_bytes as usize + start, count + 1);
                }
            }
        }
        // The last character is left out, since the next append may complete it.
        if let (Ok(bytes), Some(chars)) = (u32::try_from(last_start), count.checked_sub(1)) {
            self.0.counted.set((bytes, chars as u32));
        }
        count
    }
}

impl Deref for Text {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.0.bytes
    }
}

impl Borrow<[u8]> for Text {
    fn borrow(&self) -> &[u8] {
        self
    }
}

impl PartialEq for Text {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.address() == other.address() || same_bytes(self, other)
    }
}

/// For a short text, a call to `memcmp` would cost more than the comparison.
#[inline(always)]
fn same_bytes(lhs: &[u8], rhs: &[u8]) -> bool {
    fn same_ends<const N: usize>(lhs: &[u8], rhs: &[u8]) -> bool {
        (lhs.first_chunk::<N>() == rhs.first_chunk()) & (lhs.last_chunk::<N>() == rhs.last_chunk())
    }
    match lhs.len() {
        len if len != rhs.len() => false,
        1 => same_ends::<1>(lhs, rhs),
        2..4 => same_ends::<2>(lhs, rhs),
        4..8 => same_ends::<4>(lhs, rhs),
        8..=16 => same_ends::<8>(lhs, rhs),
        _ => lhs == rhs,
    }
}

impl Eq for Text {}

impl Hash for Text {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (**self).hash(hasher);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_character_completed_by_an_append_counts_once() {
        let mut text = Text::new(b"a\xc3").unwrap();
        assert_eq!(text.char_count(), 2);
        text.appendable().unwrap().extend_from_slice(b"\xa9z").unwrap();
        assert_eq!(text.char_count(), 3);
        assert_eq!(text.char_count(), 3);
    }

    #[test]
    fn texts_that_differ_in_any_one_byte_are_unequal() {
        for len in 0..20 {
            let text = |odd: usize| Text::new(&Vec::from_iter((0..len).map(|index| u8::from(index == odd)))).unwrap();
            assert!(text(len) == text(len));
            assert!((0..len).all(|odd| text(odd) != text(len)));
        }
    }

    #[test]
    fn a_tail_leaves_the_whole_as_it_was() {
        let mut whole = Text::new(b"ab").unwrap();
        let tail = whole.clone().without_first_byte().unwrap().unwrap();
        assert!(whole.appendable().is_none());
        let empty = tail.clone().without_first_byte().unwrap().unwrap();
        assert_eq!((&*whole, &*tail, &*empty), (&b"ab"[..], &b"b"[..], &b""[..]));
        assert!(empty.without_first_byte().unwrap().is_none());
    }
}
