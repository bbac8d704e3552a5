//! Blanks, words, quotes and names.

use std::borrow::Cow;

pub(super) fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

/// Whether a name may hold this byte.
pub(super) fn is_name_byte(byte: u8) -> bool {
    !is_blank(byte) && !matches!(byte, b',' | b'"' | b'$')
}

/// Whether this byte keeps a name before it from matching.
pub(super) fn is_alphanumeric(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

pub(super) fn is_name(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().copied().all(is_name_byte)
}

/// Splits the text after the bytes at its start that pass the test.
pub(super) fn split_while(text: &[u8], mut test: impl FnMut(u8) -> bool) -> (&[u8], &[u8]) {
    text.split_at(
        text.iter()
            .position(|&byte| !test(byte))
            .unwrap_or(text.len()),
    )
}

pub(super) fn trim_start(text: &[u8]) -> &[u8] {
    split_while(text, is_blank).1
}

pub(super) fn trim(text: &[u8]) -> &[u8] {
    let text = trim_start(text);
    &text[..text
        .iter()
        .rposition(|&byte| !is_blank(byte))
        .map_or(0, |last| last + 1)]
}

/// A word as it was typed, with its quotes.
#[derive(Clone, Copy)]
pub(super) struct Word<'a>(pub &'a [u8]);

impl<'a> Word<'a> {
    pub fn is_quoted(self) -> bool {
        self.0.contains(&b'"')
    }

    /// The word without its quotes.
    pub fn text(self) -> Cow<'a, [u8]> {
        if self.is_quoted() {
            self.0
                .iter()
                .copied()
                .filter(|&byte| byte != b'"')
                .collect()
        } else {
            self.0.into()
        }
    }

    /// For each byte of [`Self::text`], its offset in the word.
    pub fn offsets(self) -> Vec<usize> {
        (0..self.0.len())
            .filter(|&offset| self.0[offset] != b'"')
            .collect()
    }
}

/// The words of a part of a line. An unclosed quote runs to its end.
#[derive(Clone, Copy)]
pub(super) struct Words<'a>(pub &'a [u8]);

impl<'a> Words<'a> {
    /// The word, if there is exactly one.
    pub fn only(mut self) -> Option<Word<'a>> {
        self.next().filter(|_| self.next().is_none())
    }
}

impl<'a> Iterator for Words<'a> {
    type Item = Word<'a>;

    fn next(&mut self) -> Option<Word<'a>> {
        let mut in_quotes = false;
        let (word, rest) = split_while(trim_start(self.0), |byte| {
            in_quotes ^= byte == b'"';
            in_quotes || !is_blank(byte)
        });
        self.0 = rest;
        (!word.is_empty()).then_some(Word(word))
    }
}
