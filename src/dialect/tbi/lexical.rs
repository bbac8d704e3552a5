//! The tokens of a line, what may follow the start of one, and the instructions' numbers.

use bstr::ByteSlice;

use super::expression::function_names;
use super::parse::{INSTRUCTIONS, instruction_lines, is_comment, register_references, trim};
use crate::dialect::Loader;
use crate::dialect::index::Kind;
use crate::dialect::lexical::{Class, Emit, Expected, arithmetic, is_word_byte, trailing};
use crate::source::{File, Span};

#[derive(Clone, Copy)]
enum Field {
    Register,
    File,
    Text,
    Formula,
    Number,
    /// The instruction does not use it.
    Ignored,
    /// The instruction is unknown.
    Unknown,
}

/// What the value at this position, from 0, is to the instruction.
fn field(instruction: &[u8], position: usize) -> Field {
    let known = INSTRUCTIONS
        .iter()
        .find(|known| known.0.as_bytes() == instruction);
    let Some((name, _, needed)) = known else {
        return Field::Unknown;
    };
    match needed.get(position).copied() {
        None if *name == "rg" && position == 1 => Field::Text,
        None => Field::Ignored,
        Some("VAL") => Field::Text,
        Some("FILE") => Field::File,
        Some("EXPRESSION" | "MIN" | "MAX") => Field::Formula,
        Some("START" | "END" | "N") => Field::Number,
        Some(_) => Field::Register,
    }
}

pub(in crate::dialect) fn tokens<'a>(line: &'a [u8], emit: Emit<'_, 'a>) {
    if is_comment(line) {
        return emit(trim(line), Class::Comment);
    }
    let mut fields = line.split_str("`");
    let instruction = trim(fields.next().unwrap_or(line));
    if !matches!(field(instruction, 0), Field::Unknown) {
        emit(instruction, Class::Keyword);
    }
    for (position, value) in fields.enumerate() {
        match field(instruction, position) {
            Field::Register | Field::File => emit(trim(value), Class::Name),
            Field::Unknown if position == 0 => emit(trim(value), Class::Name),
            Field::Formula | Field::Unknown => formula(value, emit),
            Field::Text => emit(value, Class::Text),
            Field::Number => emit(trim(value), Class::Number),
            Field::Ignored => emit(value, Class::Comment),
        }
    }
}

fn formula<'a>(text: &'a [u8], emit: Emit<'_, 'a>) {
    let class_of = |word: &[u8]| {
        let is_function = function_names().iter().any(|name| name.as_bytes() == word);
        is_function.then_some(Class::Builtin)
    };
    let mut done = 0;
    for (name, place) in register_references(text) {
        arithmetic(&text[done..place.start], class_of, emit);
        emit(name, Class::Name);
        done = place.end;
    }
    arithmetic(&text[done..], class_of, emit);
}

pub(in crate::dialect) fn expected(before: &[u8]) -> Expected {
    if is_comment(before) {
        return Expected::default();
    }
    let fields: Vec<&[u8]> = before
        .split_str("`")
        .map(<[u8]>::trim_ascii_start)
        .collect();
    let [instruction, earlier @ .., typed] = &fields[..] else {
        let names = INSTRUCTIONS.map(|known| known.0);
        return Expected::words(before.trim_ascii_start(), Class::Keyword, names);
    };
    match field(trim(instruction), earlier.len()) {
        Field::Register => Expected::names(typed, &[Kind::Register]),
        Field::File => Expected::names(typed, &[Kind::File]),
        Field::Formula => match typed.rsplit_once_str("[r") {
            Some((_, name)) if !name.contains(&b']') => Expected::names(name, &[Kind::Register]),
            _ => {
                let word = trailing(typed, is_word_byte);
                Expected::words(word, Class::Builtin, function_names())
            }
        },
        Field::Text | Field::Number | Field::Ignored | Field::Unknown => Expected::default(),
    }
}

/// The number of the instruction on the line that holds this place, if it has one.
pub(crate) fn instruction_number(file: &File, place: Span) -> Option<usize> {
    instruction_lines(file).position(|line| file.span(line).contains(place))
}

/// Links the N of each `jmp` to that instruction.
pub(super) fn link_jumps(loader: &mut Loader, file: &File) {
    if !loader.index.is_on() {
        return;
    }
    let lines: Vec<&[u8]> = instruction_lines(file).collect();
    for line in &lines {
        let mut fields = line.split_str("`").map(trim);
        if let (Some(b"jmp"), Some(field)) = (fields.next(), fields.next())
            && let Ok(number) = field.to_str_lossy().parse::<usize>()
            && let Some(target) = lines.get(number)
        {
            loader.index.link(file.span(field), file.span(trim(target)));
        }
    }
}
