//! Strings of bytes. One with a single owner is changed in place.
//!
//! A string either owns a buffer, or is a *view*: of bytes that a shared [`Backing`] owns, or of the
//! tail of its own block. Views make two loops linear: dropping a string's first byte, and appending
//! to a string that is shared.
//!
//! Invariant: the bytes that a view shows neither move nor change while it holds their [`Backing`].

use std::cell::{Cell, RefCell};
use std::hash::BuildHasher;
use std::ops::{Deref, Range};
use std::ptr::NonNull;

use bstr::ByteSlice;
use rustc_hash::FxBuildHasher;

use crate::Result;
use crate::heap::{self, Buffer, Shared};

/// How many bytes at each end of a long text go into its fingerprint.
const FINGERPRINTED: usize = 32;
/// A shorter part of a text is as quickly copied as shared.
const MIN_VIEW_LEN: usize = 256;

#[derive(Clone)]
#[repr(transparent)]
pub struct Text(pub(super) Shared<Body>);

#[repr(C)]
pub(super) struct Body {
    /// A view into `backing`, if that is set. Otherwise it may be a view into this body's own block.
    pub(super) bytes: Buffer<u8>,
    pub(super) backing: Option<Shared<Backing>>,
    /// A cache for [`Text::char_count`]: the length of a prefix in bytes, and in characters. An
    /// append leaves it true.
    counted: Cell<(u32, u32)>,
    /// What [`Text::fingerprint`] gives, or 0 until it is asked. Each change of the bytes resets it.
    fingerprint: Cell<i64>,
}

/// What owns the bytes of views.
pub(super) enum Backing {
    /// Its views are parts of it, so cutting bytes off either end copies nothing.
    Whole(#[expect(dead_code, reason = "it is only kept alive")] Text),
    /// A buffer that grows only into its spare room, and so never moves. A view that reaches its
    /// end can be extended, and the shorter views are not affected.
    Growing(RefCell<Buffer<u8>>),
}

impl Body {
    #[inline]
    fn owning(bytes: Buffer<u8>) -> Self {
        Self {
            bytes,
            backing: None,
            counted: Cell::default(),
            fingerprint: Cell::new(0),
        }
    }

    #[inline(always)]
    fn bytes_mut(&mut self) -> &mut Buffer<u8> {
        self.fingerprint.set(0);
        &mut self.bytes
    }
}

impl Text {
    pub(crate) const BYTES_OFFSET: usize = std::mem::offset_of!(Body, bytes);
    pub(crate) const BACKING_OFFSET: usize = std::mem::offset_of!(Body, backing);
    pub(crate) const COUNTED_OFFSET: usize = std::mem::offset_of!(Body, counted);
    pub(crate) const FINGERPRINT_OFFSET: usize = std::mem::offset_of!(Body, fingerprint);
    /// The fingerprint of a longer text leaves out its middle.
    pub(super) const MAX_FINGERPRINTED: usize = 2 * FINGERPRINTED;

    pub fn new(bytes: &[u8]) -> Result<Self> {
        Self::build(bytes.len(), |buffer| buffer.append(bytes))
    }

    /// As [`Self::new`], for a text that is unlikely to be appended to. A short one is one block.
    #[inline]
    pub fn fixed(bytes: &[u8]) -> Result<Self> {
        if bytes.len() > heap::inline::MAX_SIZE - Shared::<Body>::TAIL_OFFSET {
            return Self::new(bytes);
        }
        let body = |tail: NonNull<u8>| {
            // SAFETY: the tail has room for the bytes, and lasts as long as the body. The view has no
            // capacity, so `appendable` never gives it out.
            Body::owning(unsafe {
                heap::copy_bytes(bytes, tail.as_ptr());
                Buffer::view(NonNull::slice_from_raw_parts(tail, bytes.len()).as_ref())
            })
        };
        Shared::with_tail(bytes.len(), body).map(Self)
    }

    /// An integer in decimal. Its digits are in the text's own block, which saves an allocation, and
    /// a cache miss whenever it is compared as a key.
    #[inline]
    pub fn of_int(int: i64) -> Result<Self> {
        Shared::with_tail(
            heap::MAX_INT_LEN,
            // Were this a call, copying the body to its block would stall on the stores that made it.
            #[inline(always)]
            |tail| {
                // SAFETY: the tail has room for any integer, and lasts as long as the body. The view
                // has no capacity, so `appendable` never gives it out.
                let bytes = unsafe {
                    let len = heap::write_int(int, tail.as_ptr());
                    Buffer::view(NonNull::slice_from_raw_parts(tail, len).as_ref())
                };
                Body {
                    fingerprint: Cell::new(heap::short_digits(int).unwrap_or(0).cast_signed()),
                    ..Body::owning(bytes)
                }
            },
        )
        .map(Self)
    }

    /// Fills the bytes in the text's own place, since moving a buffer that has just been written
    /// stalls the processor.
    #[inline(always)]
    pub fn build(
        capacity: usize,
        fill: impl FnOnce(&mut Buffer<u8>) -> Result<()>,
    ) -> Result<Self> {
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

    /// A word that is never 0, and is kept. Texts with different fingerprints are unequal.
    ///
    /// That of nearly any text of up to eight bytes is *exact*: it is those bytes, so it equals that
    /// of no other text. Any other is a negative hash of the length and both ends, at a bounded cost.
    #[inline(always)]
    pub fn fingerprint(&self) -> i64 {
        match self.0.fingerprint.get() {
            0 => self.work_out_fingerprint(),
            known => known,
        }
    }

    #[inline(always)]
    pub fn is_exact(fingerprint: i64) -> bool {
        fingerprint > 0
    }

    fn work_out_fingerprint(&self) -> i64 {
        let hash = || match (
            self.first_chunk::<FINGERPRINTED>(),
            self.last_chunk::<FINGERPRINTED>(),
        ) {
            (Some(start), Some(end)) => FxBuildHasher.hash_one((self.len(), start, end)),
            _ => FxBuildHasher.hash_one(&**self),
        };
        // The word is padded with zeros, so it cannot stand for a text that ends with one.
        let exact = heap::short_bytes(self)
            .map(u64::cast_signed)
            .filter(|&word| Self::is_exact(word) && self.last() != Some(&0));
        let fingerprint = exact.unwrap_or_else(|| hash().cast_signed() | i64::MIN);
        self.0.fingerprint.set(fingerprint);
        fingerprint
    }

    /// The bytes to append to, if nothing else can see them.
    #[inline]
    pub fn appendable(&mut self) -> Option<&mut Buffer<u8>> {
        let body = self
            .0
            .unique()
            .filter(|body| body.backing.is_none() && !body.bytes.is_view())?;
        Some(body.bytes_mut())
    }

    /// As [`Self::appendable`], but the only view of a whole growing buffer first takes it over.
    #[inline]
    pub fn make_appendable(&mut self) -> Option<&mut Buffer<u8>> {
        let body = self.0.unique()?;
        if let Some(backing) = &mut body.backing {
            let Backing::Growing(bytes) = backing.unique()? else {
                return None;
            };
            let bytes = bytes.get_mut();
            if bytes.len() != body.bytes.len() {
                return None;
            }
            body.bytes = std::mem::take(bytes);
            body.backing = None;
        }
        self.appendable()
    }

    /// A new text of this one and `more`. Doing that again with each result takes linear time in
    /// all.
    pub fn continued(&self, more: &[u8]) -> Result<Self> {
        let len = self.len() + more.len();
        let mut spare = 0;
        if let Some(backing) = &self.0.backing
            && let Backing::Growing(bytes) = &**backing
            && bytes.borrow().as_ptr_range().end == self.as_ptr_range().end
        {
            if bytes.borrow_mut().try_append(more) {
                return self.as_end_of(backing.clone(), len);
            }
            // A text that has been continued before is likely to be again, so it gets room to grow.
            // Near the memory limit it gets less.
            spare = (len / 4).min(heap::available().saturating_sub(len) / 2);
        }
        let mut bytes = Buffer::with_capacity(len + spare)?;
        for part in [self, more] {
            bytes.extend_from_slice(part)?;
        }
        self.as_end_of(Shared::new(Backing::Growing(RefCell::new(bytes)))?, len)
    }

    /// The last `len` bytes of a growing buffer, which start with this text.
    fn as_end_of(&self, backing: Shared<Backing>, len: usize) -> Result<Self> {
        let Backing::Growing(bytes) = &*backing else {
            unreachable!("only a growing buffer is continued")
        };
        // SAFETY: the new text keeps the backing alive. Its bytes move only after
        // `make_appendable`, which needs the backing's only view.
        let bytes = unsafe { Buffer::view(&bytes.borrow()[bytes.borrow().len() - len..]) };
        let counted = self.0.counted.clone();
        Shared::new(Body {
            backing: Some(backing),
            counted,
            ..Body::owning(bytes)
        })
        .map(Self)
    }

    /// The text without its first byte; `None` if it is empty.
    pub fn without_first_byte(mut self) -> Result<Option<Self>> {
        let Some((_, rest)) = self.split_first() else {
            return Ok(None);
        };
        let len = self.len();
        // SAFETY: it only replaces a view of the same bytes, which are kept as they were for that.
        let bytes = unsafe { Buffer::view(rest) };
        if let Some(body) = self.0.unique().filter(|body| body.bytes.is_view()) {
            *body.bytes_mut() = bytes;
            body.counted = Cell::default();
            return Ok(Some(self));
        }
        self.view(1..len).map(Some)
    }

    /// A part of the text. A long one that is most of it shares its bytes, so a loop that cuts a
    /// little off a text's ends takes linear time. Any other is copied, and keeps nothing alive.
    pub fn part(&self, range: Range<usize>) -> Result<Self> {
        if range.len() >= MIN_VIEW_LEN.max(self.len() / 2) {
            self.view(range)
        } else {
            Self::fixed(&self[range])
        }
    }

    #[inline(always)]
    fn view(&self, range: Range<usize>) -> Result<Self> {
        let backing = match &self.0.backing {
            Some(backing) => backing.clone(),
            None => Shared::new(Backing::Whole(self.clone()))?,
        };
        // SAFETY: `backing` keeps the bytes' owner alive, and a text that it holds is never changed.
        // `appendable` gives out no view.
        let bytes = unsafe { Buffer::view(&self[range]) };
        Shared::new(Body {
            backing: Some(backing),
            ..Body::owning(bytes)
        })
        .map(Self)
    }

    /// The number of characters, in which a stretch that is not UTF-8 counts as its replacement
    /// would.
    pub fn char_count(&self) -> usize {
        let (counted_bytes, counted_chars) = self.0.counted.get();
        let mut last_start = counted_bytes as usize;
        let mut count = counted_chars as usize;
        let rest = &self[last_start..];
        if !rest.is_empty() && rest.is_ascii() {
            last_start = self.len() - 1;
            count += rest.len();
        } else {
            for (start, ..) in rest.char_indices() {
                last_start = counted_bytes as usize + start;
                count += 1;
            }
        }
        // The cache leaves out the last character, since the next append may complete it.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_character_completed_by_an_append_counts_once() {
        let mut text = Text::new(b"a\xc3").unwrap();
        assert_eq!(text.char_count(), 2);
        text.appendable()
            .unwrap()
            .extend_from_slice(b"\xa9z")
            .unwrap();
        assert_eq!(text.char_count(), 3);
        assert_eq!(text.char_count(), 3);
    }

    #[test]
    fn texts_that_differ_in_any_one_byte_are_unequal() {
        for len in 0..20 {
            let text = |odd: usize| {
                Text::new(&Vec::from_iter(
                    (0..len).map(|index| u8::from(index == odd)),
                ))
                .unwrap()
            };
            assert!(text(len) == text(len));
            assert!((0..len).all(|odd| text(odd) != text(len)));
        }
    }

    #[test]
    fn continuing_a_text_shares_its_bytes_and_changes_no_other() {
        let mut texts = vec![Text::new(&[b'a'; 800]).unwrap()];
        for byte in 0..100 {
            texts.push(texts.last().unwrap().continued(&[byte]).unwrap());
        }
        assert_eq!(texts[99].as_ptr(), texts[100].as_ptr());
        let branch = texts[99].continued(b"z").unwrap();
        assert_eq!((&branch[..899], branch[899]), (&*texts[99], b'z'));
        assert!(
            texts
                .iter()
                .enumerate()
                .all(|(count, text)| text[800..].iter().copied().eq(0..count as u8))
        );
    }

    #[test]
    fn only_the_last_view_of_all_its_bytes_takes_them_over() {
        let first = Text::new(b"a").unwrap().continued(b"b").unwrap();
        let mut second = first.continued(b"c").unwrap();
        assert!(second.make_appendable().is_none());
        drop(first);
        let start = second.as_ptr();
        assert_eq!(
            second.make_appendable().map(|bytes| bytes.as_ptr()),
            Some(start)
        );

        let mut outgrown = second.continued(b"d").unwrap();
        drop(outgrown.continued(b"e").unwrap());
        assert!(outgrown.make_appendable().is_none());
        assert_eq!((&*second, &*outgrown), (&b"abc"[..], &b"abcd"[..]));
    }

    #[test]
    fn the_digits_in_a_texts_own_block_are_never_given_out() {
        let mut text = Text::of_int(i64::MIN).unwrap();
        assert_eq!(&*text, b"-9223372036854775808");
        assert!(text.appendable().is_none() && text.make_appendable().is_none());
    }

    #[test]
    fn an_exact_fingerprint_belongs_to_one_text() {
        let fingerprint = |bytes: &[u8]| Text::new(bytes).unwrap().fingerprint();
        for exact in [&b"a"[..], b"\0a", b"\xff", b"abc", b"1234567\x7f"] {
            assert!(Text::is_exact(fingerprint(exact)));
        }
        for hashed in [&b""[..], b"\0", b"a\0", b"1234567\x80", b"123456789"] {
            assert!(fingerprint(hashed) < 0);
        }
        for int in [0, 7, -7, 10, 99_999_999, 100_000_000] {
            let digits = int.to_string();
            assert_eq!(
                Text::of_int(int).unwrap().fingerprint(),
                fingerprint(digits.as_bytes())
            );
        }
    }

    #[test]
    fn a_fingerprint_follows_each_change_in_place() {
        let fingerprint = |bytes: &[u8]| Text::new(bytes).unwrap().fingerprint();
        let mut text = Text::new(b"ab").unwrap();
        assert_ne!(text.fingerprint(), fingerprint(b"abc"));
        text.appendable().unwrap().append(b"c").unwrap();
        assert_eq!(text.fingerprint(), fingerprint(b"abc"));
        for rest in [&b"bc"[..], b"c"] {
            text = text.without_first_byte().unwrap().unwrap();
            assert_eq!(text.fingerprint(), fingerprint(rest));
        }
    }

    #[test]
    fn only_a_long_part_that_is_most_of_a_text_shares_its_bytes() {
        let bytes = Vec::from_iter((0..1000).map(|index| index as u8));
        let whole = Text::new(&bytes).unwrap();
        let shares = |text: &Text, range: Range<usize>| {
            let part = text.part(range.clone()).unwrap();
            assert_eq!(*part, text[range.clone()]);
            part.as_ptr() == text[range].as_ptr()
        };
        assert!(shares(&whole, 1..1000) && shares(&whole, 0..999) && shares(&whole, 250..750));
        assert!(!shares(&whole, 250..749));
        let short = whole.part(0..300).unwrap();
        assert!(shares(&short, 0..256) && !shares(&short, 0..255));
    }

    #[test]
    fn a_tail_leaves_the_whole_as_it_was() {
        let mut whole = Text::new(b"ab").unwrap();
        let tail = whole.clone().without_first_byte().unwrap().unwrap();
        assert!(whole.appendable().is_none());
        let empty = tail.clone().without_first_byte().unwrap().unwrap();
        assert_eq!(
            (&*whole, &*tail, &*empty),
            (&b"ab"[..], &b"b"[..], &b""[..])
        );
        assert!(empty.without_first_byte().unwrap().is_none());
    }
}
