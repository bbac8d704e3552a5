//! The tokens of a line, and what may follow the start of one.

use bstr::ByteSlice;

use super::lexer::{Lexer, Token, is_keyword};
use super::{INSTRUCTIONS, Parsed, after_word, content, trim};
use crate::dialect::cfa::lua_files::standard_function_names;
use crate::dialect::cfa::model::Operator;
use crate::dialect::index::Kind;
use crate::dialect::lexical::{Class, Emit, Expected, is_word_byte, trailing};
use crate::source::File;

/// How many operands of this instruction stand before its Lua function, if it has one.
fn lua_function_position(instruction: &[u8]) -> Option<usize> {
    match instruction {
        b"call_less" => Some(0),
        b"call_more" | b"call_lua" => Some(1),
        _ => None,
    }
}

pub(in crate::dialect) fn tokens<'a>(file: &'a File, line: &'a [u8], emit: Emit<'_, 'a>) {
    let line = trim(line);
    let code = content(line);
    // The line's number is ignored, as a comment is.
    emit(trim(&line[..line.len() - code.len()]), Class::Comment);
    if code.starts_with(b"=") {
        let (header, _) = code.split_once_str("--").unwrap_or((code, b""));
        emit(&code[header.len()..], Class::Comment);
        if let Some(start) = header.find("function") {
            emit(&header[start..][.."function".len()], Class::Keyword);
        }
    } else if !code.is_empty() {
        // The tokens end at the first that is malformed.
        _ = instruction(file, code, emit);
    }
}

fn instruction<'a>(file: &'a File, code: &'a [u8], emit: Emit<'_, 'a>) -> Parsed<()> {
    let mut lexer = Lexer::new(file, code);
    let (Token::Word(word), _) = lexer.next()? else {
        return Ok(());
    };
    if INSTRUCTIONS.iter().any(|known| known.as_bytes() == word) {
        emit(word, Class::Keyword);
    }
    for position in 0.. {
        lexer.skip(b",")?;
        if lua_function_position(word) == Some(position) {
            emit(lexer.lua_function()?.0, Class::Builtin);
            continue;
        }
        let (token, span) = lexer.next()?;
        let text = file.text_at(span);
        match token {
            Token::End => {
                let end_of_code = file.span(code).end() as usize;
                emit(&file.text[span.start as usize..end_of_code], Class::Comment);
                break;
            }
            Token::Word(word) | Token::Symbol(word)
                if word == b"not" || Operator::from_symbol(word).is_some() =>
            {
                emit(word, Class::Operator);
            }
            Token::Word(word) if is_keyword(word) => emit(word, Class::Constant),
            Token::Word(name) | Token::Braced(name) => match after_word(name, "function") {
                Some(title) => {
                    emit(&name[.."function".len()], Class::Keyword);
                    emit(title, Class::Name);
                }
                None => emit(name, Class::Name),
            },
            Token::Number(_) => emit(text, Class::Number),
            Token::Text(_) => emit(text, Class::Text),
            Token::Symbol(_) => {}
        }
    }
    Ok(())
}

pub(in crate::dialect) fn expected(before: &[u8]) -> Expected {
    let word = trailing(before, |byte| is_word_byte(byte) || byte == b'.');
    let earlier = &before[..before.len() - word.len()];
    let is_in_text = earlier.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
    let is_in_comment = trim(earlier).starts_with(b"#")
        || (earlier.rsplit_once_str("--")).is_some_and(|(_, rest)| !rest.contains_str("]]"));
    let code = content(earlier);
    if is_in_text || is_in_comment || code.starts_with(b"=") {
        return Expected::default();
    }
    let mut operands = code.fields_with(|char| matches!(char, ' ' | '\t' | ',' | '{'));
    let Some(instruction) = operands.next() else {
        return Expected::words(word, Class::Keyword, INSTRUCTIONS);
    };
    let name = trailing(word, is_word_byte);
    if lua_function_position(instruction) == Some(operands.count()) {
        Expected::words(word, Class::Builtin, standard_function_names())
    } else if code.ends_with(b"{function") {
        Expected::names(name, &[Kind::Function])
    } else {
        Expected::names(name, &[Kind::Variable, Kind::Function])
            .or(Class::Constant, ["nil", "true", "false"])
    }
}
