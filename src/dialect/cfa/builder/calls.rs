//! Finds the calls in a Lua file, and which of their arguments use Lua's own `==`, `~=` or `not`.
//!
//! Those operators cannot be overloaded, so the builder only ever sees the boolean that they gave.
//! The source is the one place that still shows them.

use std::ops::Range;

use super::tokens::{closes, is_word_byte, opens, tokens};

/// A name and its arguments in round brackets. All numbers are byte offsets in the file.
pub(super) struct Call {
    pub name: Range<usize>,
    pub opening: usize,
    pub closing: usize,
    pub plain_tests: Vec<PlainTest>,
}

/// An argument that uses `==`, `~=` or `not`. Of a function that is written in place, only its last
/// `return` counts.
pub(super) struct PlainTest {
    /// Which argument it is, from 0.
    pub position: usize,
    pub text: Range<usize>,
}

/// The calls in the order of their opening brackets.
pub(super) fn find(text: &[u8]) -> Vec<Call> {
    let mut finder = Finder::default();
    let mut previous = 0..0;
    for token in tokens(text) {
        finder.take(text, token.clone(), previous);
        previous = token;
    }
    finder.calls
}

#[derive(Default)]
struct Finder {
    calls: Vec<Call>,
    /// The brackets and blocks that are open, innermost last. A call's has its present argument.
    open: Vec<Option<Argument>>,
    last_operator: Option<usize>,
}

struct Argument {
    /// An index into [`Finder::calls`].
    call: usize,
    position: usize,
    /// Where the text that gives its value starts, once its first token has been seen.
    start: Option<usize>,
    is_function: bool,
}

impl Finder {
    fn take(&mut self, text: &[u8], token: Range<usize>, previous: Range<usize>) {
        let word = &text[token.clone()];
        if let Some(Some(argument)) = self.open.last_mut()
            && argument.start.is_none()
        {
            argument.start = Some(token.start);
            argument.is_function = word == b"function";
        }
        match word {
            b"==" | b"~=" | b"not" => self.last_operator = Some(token.start),
            b"(" if text[previous.clone()].first().is_some_and(is_word_byte) => {
                self.open.push(Some(Argument {
                    call: self.calls.len(),
                    position: 0,
                    start: None,
                    is_function: false,
                }));
                self.calls.push(Call {
                    name: previous,
                    opening: token.start,
                    closing: 0,
                    plain_tests: Vec::new(),
                });
            }
            _ if opens(word) => self.open.push(None),
            b"," => self.end_argument(previous.end),
            _ if closes(word) => {
                self.end_argument(previous.end);
                if let Some(Some(argument)) = self.open.pop() {
                    self.calls[argument.call].closing = token.start;
                }
            }
            b"return" => {
                if let [.., Some(argument), None] = &mut self.open[..]
                    && argument.is_function
                {
                    argument.start = Some(token.start);
                }
            }
            _ => {}
        }
    }

    fn end_argument(&mut self, end: usize) {
        let Some(Some(argument)) = self.open.last_mut() else {
            return;
        };
        if let Some(start) = argument.start.take()
            && self.last_operator.is_some_and(|operator| operator >= start)
        {
            self.calls[argument.call].plain_tests.push(PlainTest {
                position: argument.position,
                text: start..end,
            });
        }
        argument.position += 1;
    }
}
