//! The tokens of one line. Strings and numbers are written as in Lua.

use bstr::ByteSlice;
use quintet_runtime::Number;
use quintet_runtime::fault::excerpt;
use quintet_runtime::rules::lua;

use super::{Parsed, trim};
use crate::diagnostic::Problem;
use crate::source::{File, Span};

/// A longer one stands before any that it starts with.
const SYMBOLS: [&str; 17] = [
    "<=", ">=", "==", "~=", "..", "//", "<", ">", "+", "-", "*", "/", "%", "^", "(", ")", ",",
];

#[derive(Debug)]
pub(super) enum Token<'a> {
    Word(&'a [u8]),
    /// The text between braces.
    Braced(&'a [u8]),
    Number(Number),
    Text(Vec<u8>),
    Symbol(&'a [u8]),
    /// The line's end, or a comment.
    End,
}

pub(super) fn is_keyword(word: &[u8]) -> bool {
    matches!(word, b"nil" | b"true" | b"false" | b"and" | b"or" | b"not")
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

pub(super) struct Lexer<'a> {
    file: &'a File,
    rest: &'a [u8],
    peeked: Option<(Token<'a>, Span)>,
    last_span: Span,
}

impl<'a> Lexer<'a> {
    pub fn new(file: &'a File, line: &'a [u8]) -> Self {
        Self {
            file,
            rest: line,
            peeked: None,
            last_span: file.span(&line[..0]),
        }
    }

    /// The place of the last token that was taken.
    pub fn last_span(&self) -> Span {
        self.last_span
    }

    pub fn next(&mut self) -> Parsed<(Token<'a>, Span)> {
        let (token, span) = self.peeked.take().map_or_else(|| self.scan(), Ok)?;
        self.last_span = span;
        Ok((token, span))
    }

    pub fn peek(&mut self) -> Parsed<&Token<'a>> {
        let next = self.peeked.take().map_or_else(|| self.scan(), Ok)?;
        Ok(&self.peeked.insert(next).0)
    }

    pub fn is_at_end(&mut self) -> Parsed<bool> {
        Ok(matches!(self.peek()?, Token::End))
    }

    /// Takes the symbol if it comes next.
    pub fn skip(&mut self, symbol: &[u8]) -> Parsed<bool> {
        let comes = matches!(self.peek()?, Token::Symbol(next) if *next == symbol);
        if comes {
            self.next()?;
        }
        Ok(comes)
    }

    /// Whether a number touches the token that was peeked at.
    pub fn is_before_number(&self) -> bool {
        matches!(self.rest, [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..])
    }

    fn take(&mut self, len: usize) -> &'a [u8] {
        let (taken, rest) = self.rest.split_at(len);
        self.rest = rest;
        taken
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        self.take(self.rest.iter().take_while(|&&byte| wanted(byte)).count())
    }

    fn skip_blanks(&mut self) {
        self.take_while(|byte| matches!(byte, b' ' | b'\t'));
    }

    fn error(&self, part: &[u8], message: impl std::fmt::Display) -> Box<Problem> {
        Problem::error(self.file.span(part), message).into()
    }

    fn scan(&mut self) -> Parsed<(Token<'a>, Span)> {
        self.skip_blanks();
        let start = self.rest;
        let token = match start {
            [] | [b'-', b'-', ..] => Token::End,
            _ if self.is_before_number() => Token::Number(self.number()?),
            [first, ..] if is_word_byte(*first) => Token::Word(self.take_while(is_word_byte)),
            [b'"' | b'\'', ..] => Token::Text(self.text()?),
            [b'{', ..] => {
                let end = start
                    .find_byte(b'}')
                    .ok_or_else(|| self.error(&start[..1], "this `{` is never closed"))?;
                Token::Braced(&self.take(end + 1)[1..end])
            }
            _ => match SYMBOLS
                .iter()
                .find(|symbol| start.starts_with(symbol.as_bytes()))
            {
                Some(symbol) => Token::Symbol(self.take(symbol.len())),
                None => return Err(self.stray_character()),
            },
        };
        Ok((
            token,
            self.file.span(&start[..start.len() - self.rest.len()]),
        ))
    }

    fn stray_character(&self) -> Box<Problem> {
        let stray = &self.rest[..bstr::decode_utf8(self.rest).1];
        let problem = *self.error(
            stray,
            format_args!("`{}` has no meaning in CFA", excerpt(stray)),
        );
        Box::new(match self.rest {
            [b'!', b'=', ..] => problem.respell_at(self.file.span(&self.rest[..2]), Some("~=")),
            [b'=', ..] => problem.help("`assign x 1` needs no `=`, and `==` compares"),
            [b'[', b'[' | b'=', ..] => problem.help("write a string between quotes"),
            _ => problem,
        })
    }

    fn number(&mut self) -> Parsed<Number> {
        let exponent = if matches!(self.rest, [b'0', b'x' | b'X', ..]) {
            b'p'
        } else {
            b'e'
        };
        let continues = |at: usize| match self.rest[at] {
            b'.' => self.rest.get(at + 1) != Some(&b'.'),
            b'+' | b'-' => self.rest[at - 1].to_ascii_lowercase() == exponent,
            byte => is_word_byte(byte),
        };
        let end = (1..self.rest.len()).find(|&at| !continues(at));
        let numeral = self.take(end.unwrap_or(self.rest.len()));
        lua::spelt(numeral)
            .ok_or_else(|| self.error(numeral, format_args!("`{}` is no number", excerpt(numeral))))
    }

    fn text(&mut self) -> Parsed<Vec<u8>> {
        let quote = self.take(1);
        let mut text = Vec::new();
        loop {
            text.extend(self.take_while(|byte| byte != quote[0] && byte != b'\\'));
            let start = self.rest;
            match start {
                [] | [b'\\'] => return Err(self.error(quote, "this string is never closed")),
                [b'\\', ..] if self.escape(&mut text).is_none() => {
                    let escape = &start[..start.len() - self.rest.len()];
                    return Err(
                        self.error(escape, format_args!("`{}` is no escape", excerpt(escape)))
                    );
                }
                [b'\\', ..] => {}
                _ => {
                    self.take(1);
                    return Ok(text);
                }
            }
        }
    }

    /// Takes a backslash and what it escapes, and adds the bytes that they stand for. Gives nothing
    /// if Lua has no such escape.
    fn escape(&mut self, text: &mut Vec<u8>) -> Option<()> {
        self.take(1);
        if self.rest[0].is_ascii_digit() {
            text.push(self.digits(10, 3)?.0.try_into().ok()?);
            return Some(());
        }
        match self.take(1)[0] {
            byte @ (b'\\' | b'"' | b'\'') => text.push(byte),
            b'z' => _ = self.take_while(|byte| matches!(byte, b' ' | b'\t'..=b'\r')),
            b'x' => text.push(self.digits(16, 2).filter(|&(_, count)| count == 2)?.0 as u8),
            b'u' => {
                self.rest = self.rest.strip_prefix(b"{")?;
                let (code, _) = self
                    .digits(16, usize::MAX)
                    .filter(|&(code, _)| code < 1 << 31)?;
                self.rest = self.rest.strip_prefix(b"}")?;
                push_utf8(code, text);
            }
            b'a' => text.push(0x07),
            b'b' => text.push(0x08),
            b'f' => text.push(0x0c),
            b'n' => text.push(b'\n'),
            b'r' => text.push(b'\r'),
            b't' => text.push(b'\t'),
            b'v' => text.push(0x0b),
            _ => return None,
        }
        Some(())
    }

    /// The value of up to `most` digits, and how many there were.
    fn digits(&mut self, radix: u32, most: usize) -> Option<(u32, usize)> {
        let count = self
            .rest
            .iter()
            .take(most)
            .take_while(|&&byte| char::from(byte).is_digit(radix))
            .count();
        Some((
            u32::from_str_radix(self.take(count).to_str().ok()?, radix).ok()?,
            count,
        ))
    }

    /// A global's name, dotted or not, bare or in braces, with the `--[[…]]` that may follow it.
    pub fn lua_function(&mut self) -> Parsed<(&'a [u8], Span)> {
        // Braces mean something else here, so a token that was peeked at is read again.
        if let Some((_, span)) = self.peeked.take() {
            let end = self.file.span(self.rest).start as usize + self.rest.len();
            self.rest = &self.file.text[span.start as usize..end];
        }
        self.skip_blanks();
        let start = self.rest;
        let brace = self.take(usize::from(start.starts_with(b"{")));
        self.skip_blanks();
        let name = self.take_while(|byte| is_word_byte(byte) || byte == b'.');
        let is_identifier = |part: &[u8]| part.first().is_some_and(|first| !first.is_ascii_digit());
        if !name.split_str(".").all(is_identifier) {
            let found = start.fields().next().unwrap_or(start);
            return Err(self.error(
                found,
                "expected the name of a Lua function, such as `print` or `math.floor`",
            ));
        }
        if let Some(comment) = trim(self.rest).strip_prefix(b"--[[") {
            self.rest = comment
                .split_once_str("]]")
                .map_or(self.rest, |(_, rest)| rest);
        }
        if !brace.is_empty() {
            let unclosed = || {
                self.error(
                    brace,
                    "this `{` is not closed after the Lua function's name",
                )
            };
            self.rest = trim(self.rest).strip_prefix(b"}").ok_or_else(unclosed)?;
        }
        self.last_span = self
            .file
            .span(&start[..self.rest.as_ptr().addr() - start.as_ptr().addr()]);
        Ok((name, self.file.span(name)))
    }
}

/// Lua's UTF-8 takes surrogates and goes up to 2^31, where Rust's stops.
fn push_utf8(code: u32, text: &mut Vec<u8>) {
    if code < 0x80 {
        return text.push(code as u8);
    }
    // Each continuation byte holds six bits, and takes one away from the leading byte.
    let continuations = (code.ilog2() - 1) / 5;
    let length_mark = !(0x7f >> continuations);
    text.push(length_mark | (code >> (6 * continuations)) as u8);
    for index in (0..continuations).rev() {
        text.push(0x80 | ((code >> (6 * index)) as u8 & 0x3f));
    }
}
