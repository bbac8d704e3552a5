//! Puts the variables that a line reads in the table of names.

use std::ops::Range;

use super::Lowering;
use crate::dialect::index::{GLOBAL, Kind, Role};
use crate::dialect::lexical::is_word_byte;
use crate::dialect::tofu::syntax::Name;
use crate::dialect::tofu::variables::Matches;
use crate::dialect::tofu::words::{Word, split_while};

impl Lowering<'_, '_, '_> {
    /// The name is a slice of the source.
    pub(super) fn record_read(&mut self, name: Name) {
        self.loader.record(Kind::Variable, name, Role::Read);
    }

    /// For a word that is one name, with or without `$` and quotes.
    pub(super) fn record_whole_word(&mut self, word: Word) {
        if self.loader.index.is_on() {
            let text = word.text();
            let start = usize::from(text.starts_with(b"$"));
            self.record_parts(word, &text, std::iter::once(start..text.len()));
        }
    }

    /// For each `$` in the word's text. One before punctuation or a blank is only a dollar sign.
    pub(super) fn record_interpolated(&mut self, word: Word, text: &[u8], names: &Matches) {
        if self.loader.index.is_on() {
            let parts = memchr::memchr_iter(b'$', text).map(|dollar| {
                let start = dollar + 1;
                let unassigned = || split_while(&text[start..], is_word_byte).0;
                start..start + names.at(start).unwrap_or_else(unassigned).len()
            });
            self.record_parts(word, text, parts);
        }
    }

    /// Each part is a range of `text`, which is the word without its quotes.
    fn record_parts(&mut self, word: Word, text: &[u8], parts: impl Iterator<Item = Range<usize>>) {
        let offsets = word.offsets();
        for part in parts.filter(|part| !part.is_empty()) {
            let typed = &word.0[offsets[part.start]..=offsets[part.end - 1]];
            let span = self.file.span(typed);
            let index = &mut self.loader.index;
            index.record(Kind::Variable, GLOBAL, &text[part], span, Role::Read);
        }
    }
}
