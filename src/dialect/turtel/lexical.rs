//! The tokens of a line, and what may follow the start of one.

use bstr::ByteSlice;

use super::parse::{ASSIGNMENT, RELATIONS, is_blank, is_literal, trim};
use super::read::DIRECTIVES;
use super::syntax::{FORMS, Type, keywords};
use crate::dialect::index::Kind;
use crate::dialect::lexical::{Class, Emit, Expected};

const VARIABLES: &[Kind] = &[Kind::Num, Kind::Str, Kind::Tof];

/// The names of the fields of a line that starts so.
fn form(first: &[u8]) -> Option<&'static [&'static str]> {
    FORMS
        .iter()
        .copied()
        .find(|form| form[0].as_bytes() == first)
}

fn split_directive(text: &[u8]) -> (&[u8], &[u8]) {
    let len = text.iter().take_while(|&&byte| !is_blank(byte.into()));
    text.split_at(len.count())
}

pub(in crate::dialect) fn tokens<'a>(line: &'a [u8], separator: &str, emit: Emit<'_, 'a>) {
    match trim(line) {
        comment @ [b'#', ..] => emit(comment, Class::Comment),
        text @ [b'@', ..] => {
            let (word, argument) = split_directive(text);
            if DIRECTIVES.iter().any(|known| known.as_bytes() == word) {
                emit(word, Class::Keyword);
            }
            match word {
                b"@include" => emit(trim(argument), Class::Text),
                _ => emit(trim(argument), Class::Name),
            }
        }
        text => match text.rsplit_once_str(separator) {
            Some((code, comment)) => {
                fields(code, separator, emit);
                emit(trim(comment), Class::Comment);
            }
            None => fields(text, separator, emit),
        },
    }
}

fn fields<'a>(code: &'a [u8], separator: &str, emit: Emit<'_, 'a>) {
    let fields: Vec<&[u8]> = code.split_str(separator).map(trim).collect();
    let form = form(fields[0]);
    let has_type = |field: &[u8]| Type::ALL.iter().any(|it| it.name().as_bytes() == field);
    for (position, &field) in fields.iter().enumerate() {
        let class = match form.unwrap_or(ASSIGNMENT).get(position).copied() {
            _ if position == 0 && form.is_some() => Class::Keyword,
            Some("TYPE" | "TYPE1" | "TYPE2") if has_type(field) => Class::Type,
            Some("OP") => Class::Operator,
            Some("VALUE") if fields[1] == b"str" => {
                let text = code.splitn_str(3, separator).nth(2).unwrap_or(field);
                return emit(text, Class::Text);
            }
            _ if is_literal(field) => Class::Number,
            _ => Class::Name,
        };
        emit(field, class);
    }
}

pub(in crate::dialect) fn expected(before: &[u8], separator: &str) -> Expected {
    let line = before.trim_ascii_start();
    match line {
        [b'#', ..] => Expected::default(),
        [b'@', ..] => match split_directive(line) {
            (word, []) => Expected::words(word, Class::Keyword, DIRECTIVES),
            (b"@run", name) => Expected::names(name.trim_ascii_start(), &[Kind::Macro]),
            _ => Expected::default(),
        },
        _ => match line.rsplit_once_str(separator) {
            Some((earlier, typed)) => {
                let earlier: Vec<&[u8]> = earlier.split_str(separator).map(trim).collect();
                expected_field(&earlier, typed.trim_ascii_start())
            }
            None => Expected::names(line, VARIABLES)
                .or(Class::Keyword, keywords())
                .or(Class::Keyword, DIRECTIVES),
        },
    }
}

/// There is at least one earlier field.
fn expected_field(earlier: &[&[u8]], typed: &[u8]) -> Expected {
    let form = form(earlier[0]).unwrap_or(ASSIGNMENT);
    let position = earlier.len();
    match form.get(position).copied() {
        None | Some("VALUE") => Expected::default(),
        Some("TYPE" | "TYPE1" | "TYPE2") => {
            Expected::words(typed, Class::Type, Type::ALL.map(Type::name))
        }
        Some("OP") => Expected::words(typed, Class::Operator, RELATIONS.map(|(name, _)| name)),
        Some("TAG" | "THEN" | "ELSE") => Expected::names(typed, &[Kind::Tag]),
        Some(_) if form[position - 1].starts_with("TYPE") => match earlier[position - 1] {
            b"num" => Expected::names(typed, &[Kind::Num]),
            b"str" => Expected::names(typed, &[Kind::Str]),
            b"tof" => Expected::names(typed, &[Kind::Tof]),
            _ => Expected::names(typed, VARIABLES),
        },
        Some("VAR") => Expected::names(typed, &[Kind::Str]),
        Some(_) => Expected::names(typed, &[Kind::Num]),
    }
}
