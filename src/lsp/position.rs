//! Between byte offsets and the protocol's positions, which count lines and UTF-16 units from 0.

use bstr::ByteSlice;
use lsp_types::{Position, Range};

use crate::source::{File, Span};

fn utf16_len(text: &[u8]) -> u32 {
    text.chars().map(|char| char.len_utf16() as u32).sum()
}

/// The offset of the character that holds this UTF-16 unit, or the line's length.
fn offset_in_line(line: &[u8], units: u32) -> usize {
    let mut passed = 0;
    let holder = line.char_indices().find(|(.., char)| {
        passed += char.len_utf16() as u32;
        passed > units
    });
    holder.map_or(line.len(), |(start, ..)| start)
}

/// The offset of a position in a text as the editor has it, with any line ends. A position past the
/// end of a line or of the text is at that end.
pub(super) fn offset_in_document(text: &[u8], position: Position) -> usize {
    let line_len = |rest: &[u8]| memchr::memchr2(b'\r', b'\n', rest).unwrap_or(rest.len());
    let mut rest = text;
    for _ in 0..position.line {
        rest = match &rest[line_len(rest)..] {
            [] => return text.len(),
            [b'\r', b'\n', after @ ..] | [_, after @ ..] => after,
        };
    }
    text.len() - rest.len() + offset_in_line(&rest[..line_len(rest)], position.character)
}

/// Converts places in one file's clean text. Places that come in order take linear time in all,
/// however long their line.
pub(super) struct Positions<'a> {
    file: &'a File,
    /// The editor's text starts with a byte-order mark, which the clean text lacks.
    has_mark: bool,
    /// The offset that was converted last, and its position.
    last: Option<(u32, Position)>,
}

impl<'a> Positions<'a> {
    pub fn new(file: &'a File, has_mark: bool) -> Self {
        Self {
            file,
            has_mark,
            last: None,
        }
    }

    fn first_character(&self, line: u32) -> u32 {
        u32::from(self.has_mark && line == 0)
    }

    fn position(&mut self, offset: u32) -> Position {
        let number = self.file.line_number(Span {
            start: offset,
            ..self.file.start()
        });
        let line = number as u32 - 1;
        let (from, character) = match self.last {
            Some((last, position)) if position.line == line && last <= offset => {
                (last, position.character)
            }
            _ => {
                let line_start = self.file.span(self.file.line(number)).start;
                (line_start, self.first_character(line))
            }
        };
        let between = &self.file.text[from as usize..offset as usize];
        let position = Position::new(line, character + utf16_len(between));
        self.last = Some((offset, position));
        position
    }

    pub fn range(&mut self, span: Span) -> Range {
        Range::new(self.position(span.start), self.position(span.end()))
    }

    /// An empty span.
    pub fn place(&self, position: Position) -> Span {
        let line = self.file.line(position.line as usize + 1);
        let units = (position.character).saturating_sub(self.first_character(position.line));
        self.file.span(&line[offset_in_line(line, units)..][..0])
    }
}
