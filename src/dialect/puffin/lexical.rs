//! The tokens of a line, and what may follow the start of one.

use super::expression::{infix, reserved};
use super::parse::KEYWORDS;
use super::syntax::{FUNCTIONS, Home};
use super::token::{Kind, Tokens};
use crate::dialect::index;
use crate::dialect::lexical::{Class, Emit, Expected, is_word_byte, trailing};

pub(in crate::dialect) fn tokens<'a>(line: &'a [u8], emit: Emit<'_, 'a>) {
    let mut tokens = Tokens::new(line);
    let mut open_braces = 0_usize;
    let mut is_first = true;
    while tokens.next.kind != Kind::End {
        let follows_dot = tokens.previous == b".";
        let token = tokens.take();
        let text = token.text;
        let is_key = open_braces > 0 && tokens.next.text == b":";
        let is_keyword = is_first && KEYWORDS.iter().any(|known| known.0.as_bytes() == text);
        match token.kind {
            Kind::Name if is_keyword => emit(text, Class::Keyword),
            Kind::Name if follows_dot || is_key => emit(text, Class::Property),
            Kind::Name if reserved(text).is_some() => emit(text, Class::Constant),
            Kind::Name => emit(text, Class::Name),
            Kind::Variable if text == b"$" => emit(text, Class::Name),
            Kind::Variable => emit(&text[1..], Class::Name),
            Kind::Function => emit(text, Class::Builtin),
            Kind::Number => emit(text, Class::Number),
            Kind::Text | Kind::UnclosedText => emit(text, Class::Text),
            Kind::Symbol if infix(text, Home::File).is_some() => emit(text, Class::Operator),
            Kind::Symbol if text == b"{" => open_braces += 1,
            Kind::Symbol if text == b"}" => open_braces = open_braces.saturating_sub(1),
            Kind::Symbol | Kind::End => {}
        }
        is_first = false;
    }
    emit(tokens.rest(), Class::Comment);
}

pub(in crate::dialect) fn expected(before: &[u8]) -> Expected {
    let mut tokens = Tokens::new(before);
    while !matches!(tokens.next.kind, Kind::End | Kind::UnclosedText) {
        tokens.take();
    }
    let is_in_text = tokens.next.kind == Kind::UnclosedText || !tokens.rest().is_empty();
    let word = trailing(before, is_word_byte);
    let earlier = &before[..before.len() - word.len()];
    let functions = FUNCTIONS.iter().map(|signature| signature.0);
    let variables = Expected::names(word, &[index::Kind::Variable]);
    match earlier.trim_ascii_start() {
        _ if is_in_text => Expected::default(),
        [] => Expected::words(word, Class::Keyword, KEYWORDS.map(|keyword| keyword.0)),
        [.., b'@'] => Expected::words(&before[earlier.len() - 1..], Class::Builtin, functions),
        [.., b'$'] => variables,
        [.., b'.'] => Expected::default(),
        _ => variables
            .or(Class::Builtin, functions)
            .or(Class::Constant, ["true", "false", "null"]),
    }
}
