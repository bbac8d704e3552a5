//! The tokens of Lua text, and what may follow the start of a line.

use crate::dialect::cfa::builder::tokens::{is_word_byte, tokens as pieces};
use crate::dialect::index::Kind;
use crate::dialect::lexical::{Class, Emit, Expected, trailing};

pub(super) fn class_of(token: &[u8]) -> Option<Class> {
    Some(match token {
        b"nil" | b"true" | b"false" | b"..." => Class::Constant,
        b"and" | b"or" | b"not" | b".." => Class::Operator,
        b"break" | b"do" | b"else" | b"elseif" | b"end" | b"for" | b"function" | b"goto"
        | b"if" | b"in" | b"local" | b"repeat" | b"return" | b"then" | b"until" | b"while" => {
            Class::Keyword
        }
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => Class::Number,
        [b'"' | b'\'', ..] | [b'[', _, ..] => Class::Text,
        [first, ..] if is_word_byte(first) => Class::Name,
        b"==" => Class::Operator,
        [first, ..] if b"+-*/%^#&|~<>".contains(first) => Class::Operator,
        _ => return None,
    })
}

/// The tokens without the comments. A numeral, `..` and `...` are whole, and other operators may
/// come in pieces.
pub(super) fn whole_tokens(text: &[u8]) -> Vec<&[u8]> {
    let mut tokens: Vec<std::ops::Range<usize>> = Vec::new();
    for piece in pieces(text) {
        match tokens.last_mut() {
            Some(last)
                if last.end == piece.start && continues(&text[last.clone()], text[piece.start]) =>
            {
                last.end = piece.end;
            }
            _ => tokens.push(piece),
        }
    }
    tokens.into_iter().map(|range| &text[range]).collect()
}

fn continues(token: &[u8], next: u8) -> bool {
    match (token, next) {
        (b"." | b"..", b'.') | (b".", b'0'..=b'9') => true,
        ([b'0', b'x' | b'X', .., last], b'+' | b'-') => last.eq_ignore_ascii_case(&b'p'),
        _ if class_of(token) != Some(Class::Number) => false,
        ([.., b'e' | b'E'], b'+' | b'-') => true,
        _ => next == b'.' || is_word_byte(&next),
    }
}

/// A string or a comment may take in several lines.
pub(in crate::dialect) fn tokens<'a>(text: &'a [u8], emit: Emit<'_, 'a>) {
    let offset = |token: &[u8]| token.as_ptr().addr() - text.as_ptr().addr();
    let tokens = whole_tokens(text);
    let mut done = 0;
    for (position, &token) in tokens.iter().enumerate() {
        emit(text[done..offset(token)].trim_ascii(), Class::Comment);
        done = offset(token) + token.len();
        match (class_of(token), &tokens[..position]) {
            (Some(Class::Name), [.., module @ b"cfa", b"."]) => {
                emit(&text[offset(module)..done], Class::Builtin);
            }
            (Some(Class::Name), [.., b"." | b":"]) => emit(token, Class::Property),
            (Some(class), _) => emit(token, class),
            (None, _) => {}
        }
    }
    emit(text[done..].trim_ascii(), Class::Comment);
}

/// For a field, the whole of `table.field` counts as typed.
pub(in crate::dialect) fn expected(before: &[u8]) -> Expected {
    let mut is_in_text = false;
    tokens(before, &mut |token, class| {
        if !token.is_empty() {
            is_in_text = matches!(class, Class::Text | Class::Comment);
        }
    });
    let path = trailing(before, |byte| is_word_byte(&byte) || byte == b'.');
    let word = trailing(path, |byte| is_word_byte(&byte));
    let earlier = &before[..before.len() - word.len()];
    match earlier {
        _ if is_in_text => Expected::default(),
        [.., b'.', b'.'] => Expected::names(word, &[Kind::Variable]),
        [.., b'.' | b':'] => Expected::names(path, &[]),
        _ => Expected::names(word, &[Kind::Variable]),
    }
}
