//! The tokens of a line, and what may follow the start of one.

use bstr::ByteSlice;
use quintet_runtime::rules::wrapping;

use super::parse::{COLORS, EFFECTS, FORMS, LAYERS, is_comment, keyword_of, tests};
use super::words::{Word, Words, is_blank, is_name_byte, split_while, trim, trim_start};
use crate::dialect::index::Kind;
use crate::dialect::lexical::{Class, Emit, Expected, arithmetic, is_word_byte, trailing};

fn keywords() -> impl Iterator<Item = &'static str> {
    let listed = FORMS.iter().map(|form| &form[..keyword_of(form).len()]);
    listed.chain(["goto"])
}

pub(in crate::dialect) fn tokens<'a>(line: &'a [u8], emit: Emit<'_, 'a>) {
    let line = trim_start(line);
    if is_comment(line) {
        return emit(line, Class::Comment);
    }
    let (keyword, rest) = split_while(line, |byte| !is_blank(byte));
    if keywords().any(|known| known.as_bytes() == keyword) {
        emit(keyword, Class::Keyword);
    }
    match (keyword, rest.split_once_str(",")) {
        (b"print" | b"exec", _) => emit(trim(rest), Class::Text),
        (b"if" | b"while" | b"for", _) => {
            for (position, word) in Words(rest).enumerate() {
                match (position, keyword) {
                    (1, b"for") => emit(word.0, Class::Keyword),
                    (1, _) => emit(word.0, Class::Operator),
                    _ => operand(word, emit),
                }
            }
        }
        (b"color", _) => {
            for field in rest.split_str(",") {
                emit(trim(field), Class::Constant);
            }
        }
        (b"string" | b"set" | b"arradd", Some((name, text))) => {
            emit(trim(name), Class::Name);
            match Words(text).only() {
                Some(word) if wrapping::spelt(word.0).is_some() => emit(word.0, Class::Number),
                _ => emit(trim(text), Class::Text),
            }
        }
        (b"calcint", _) => arithmetic(rest, |_| Some(Class::Name), emit),
        _ => {
            for word in rest.split_str(",").filter_map(|field| Words(field).next()) {
                operand(word, emit);
            }
        }
    }
    for after_dollar in rest.split_str("$").skip(1) {
        emit(split_while(after_dollar, is_word_byte).0, Class::Name);
    }
}

fn operand<'a>(word: Word<'a>, emit: Emit<'_, 'a>) {
    if word.is_quoted() {
        emit(word.0, Class::Text);
    } else if wrapping::spelt(word.0).is_some() {
        emit(word.0, Class::Number);
    } else if !word.0.starts_with(b"$") {
        emit(word.0, Class::Name);
    }
}

pub(in crate::dialect) fn expected(before: &[u8]) -> Expected {
    let line = trim_start(before);
    let (keyword, rest) = split_while(line, |byte| !is_blank(byte));
    let typed = trailing(rest, is_name_byte);
    let earlier = &rest[..rest.len() - typed.len()];
    let has_comma = earlier.contains(&b',');
    let is_second_word = Words(earlier).count() == 1 && !earlier.ends_with(b"$");
    match keyword {
        _ if is_comment(line) => Expected::default(),
        _ if rest.is_empty() => Expected::words(keyword, Class::Keyword, keywords()),
        b"call" | b"goto" => Expected::names(typed, &[Kind::Function]),
        b"function" => Expected::default(),
        b"color" if has_comma => Expected::words(typed, Class::Constant, COLORS)
            .or(Class::Constant, EFFECTS.map(|(name, _)| name)),
        b"color" => Expected::words(typed, Class::Constant, LAYERS.map(|(name, _)| name)),
        b"if" | b"while" if is_second_word => Expected::words(typed, Class::Operator, tests()),
        b"for" if is_second_word => Expected::words(typed, Class::Keyword, ["in"]),
        b"calcint" if has_comma => Expected::names(trailing(rest, is_word_byte), &[Kind::Variable]),
        _ => Expected::names(typed, &[Kind::Variable]),
    }
}
