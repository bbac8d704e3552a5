//! Splits Lua source into tokens, finely enough to see its brackets, blocks and operators.
//!
//! Nothing here checks its syntax.

use std::ops::Range;

use bstr::ByteSlice;

/// The byte offsets of each token, without the comments. A numeral or an operator may come in
/// pieces.
pub(in crate::dialect::cfa) fn tokens(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut offset = 0;
    std::iter::from_fn(move || {
        while offset < text.len() {
            let (kind, len) = lex(&text[offset..]);
            offset += len;
            if kind == Kind::Token {
                return Some(offset - len..offset);
            }
        }
        None
    })
}

/// Whether the token opens a bracket or a block.
pub(super) fn opens(token: &[u8]) -> bool {
    matches!(
        token,
        b"(" | b"[" | b"{" | b"function" | b"if" | b"do" | b"repeat"
    )
}

pub(super) fn closes(token: &[u8]) -> bool {
    matches!(token, b")" | b"]" | b"}" | b"end" | b"until")
}

#[derive(PartialEq)]
enum Kind {
    Token,
    /// White space or a comment.
    Gap,
}

/// What the text starts with, and its length. A string is one token.
fn lex(text: &[u8]) -> (Kind, usize) {
    match text {
        [b'-', b'-', comment @ ..] => {
            let to_line_end = || comment.find_byteset(b"\r\n").unwrap_or(comment.len());
            (
                Kind::Gap,
                2 + long_bracket_len(comment).unwrap_or_else(to_line_end),
            )
        }
        [b'[', ..] => (Kind::Token, long_bracket_len(text).unwrap_or(1)),
        [b'"' | b'\'', ..] => (Kind::Token, quoted_len(text)),
        [b'=' | b'~' | b'<' | b'>', b'=', ..] => (Kind::Token, 2),
        [b' ' | b'\t'..=b'\r', ..] => (Kind::Gap, 1),
        _ => (
            Kind::Token,
            text.iter()
                .take_while(|byte| is_word_byte(byte))
                .count()
                .max(1),
        ),
    }
}

pub(in crate::dialect::cfa) fn is_word_byte(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_'
}

/// The length of a `[[…]]` or `[==[…]==]`, if the text starts with one.
fn long_bracket_len(text: &[u8]) -> Option<usize> {
    let level = text
        .strip_prefix(b"[")?
        .iter()
        .take_while(|&&byte| byte == b'=')
        .count();
    if text.get(level + 1) != Some(&b'[') {
        return None;
    }
    let closing = format!("]{}]", "=".repeat(level));
    Some(
        text.find(&closing)
            .map_or(text.len(), |start| start + closing.len()),
    )
}

fn quoted_len(text: &[u8]) -> usize {
    let mut offset = 1;
    while let Some(&byte) = text.get(offset) {
        if byte == text[0] {
            return offset + 1;
        }
        offset += if byte == b'\\' { 2 } else { 1 };
    }
    text.len()
}
