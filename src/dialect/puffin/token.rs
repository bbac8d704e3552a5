//! Cuts a line into tokens. Any bytes can be cut: what is wrong with a token is for the parser to
//! say.

use bstr::ByteSlice;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    /// `$name`, or `$` alone.
    Variable,
    /// `@name`.
    Function,
    Number,
    /// A string with its quotes.
    Text,
    UnclosedText,
    /// An operator, a punctuation mark, or any character that is neither.
    Symbol,
    /// The line's end, or its comment.
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a [u8],
}

pub(super) struct Tokens<'a> {
    pub next: Token<'a>,
    /// The text of the token that was taken last.
    pub previous: &'a [u8],
    rest: &'a [u8],
}

impl<'a> Tokens<'a> {
    pub fn new(line: &'a [u8]) -> Self {
        let start = &line[..0];
        let mut tokens = Self {
            next: Token {
                kind: Kind::End,
                text: start,
            },
            previous: start,
            rest: line,
        };
        tokens.take();
        tokens
    }

    pub fn take(&mut self) -> Token<'a> {
        let rest = &self.rest[indentation(self.rest).len()..];
        let (kind, len) = measure(rest);
        let (text, rest) = rest.split_at(len);
        self.previous = self.next.text;
        self.rest = rest;
        std::mem::replace(&mut self.next, Token { kind, text })
    }

    /// What follows the next token. At the line's end, that is its comment.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// Takes the next token if it is this symbol.
    pub fn take_if(&mut self, symbol: &str) -> bool {
        let matches = self.next.text == symbol.as_bytes();
        if matches {
            self.take();
        }
        matches
    }
}

pub(super) fn indentation(line: &[u8]) -> &[u8] {
    &line[..line
        .iter()
        .take_while(|byte| matches!(byte, b' ' | b'\t'))
        .count()]
}

fn measure(text: &[u8]) -> (Kind, usize) {
    let word_end = |start: usize| {
        start
            + text[start..]
                .iter()
                .take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'_')
                .count()
    };
    match text {
        [] | [b'#', ..] => (Kind::End, 0),
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => (Kind::Name, word_end(0)),
        [b'$', ..] => (Kind::Variable, word_end(1)),
        [b'@', ..] => (Kind::Function, word_end(1)),
        // Letters and stray points are taken in, so that `2nd`, `.5` and `1.` are each reported
        // whole.
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => match &text[word_end(0)..] {
            [b'.', b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => (Kind::Number, word_end(0)),
            [b'.', ..] => (Kind::Number, word_end(word_end(0) + 1)),
            _ => (Kind::Number, word_end(0)),
        },
        [b'"', ..] => measure_string(text),
        [b'=' | b'!' | b'<' | b'>', b'=', ..] | [b'<', b'<', ..] | [b'>', b'>', ..] => {
            (Kind::Symbol, 2)
        }
        _ => (
            Kind::Symbol,
            text.char_indices().next().map_or(1, |(_, end, _)| end),
        ),
    }
}

fn measure_string(text: &[u8]) -> (Kind, usize) {
    let mut len = 1;
    while let Some(&byte) = text.get(len) {
        len += if byte == b'\\' { 2 } else { 1 };
        if byte == b'"' {
            return (Kind::Text, len);
        }
    }
    (Kind::UnclosedText, text.len())
}
