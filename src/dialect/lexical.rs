//! What one line's text says by itself: the class of each token, and what may be typed next.
//!
//! Unlike a parser, this never gives up on a line. Each dialect's `lexical` module answers from its
//! parser's own tables and lexer.

use std::borrow::Cow;

use super::index::Kind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    /// An instruction, or another word of the grammar.
    Keyword,
    /// A function that the script does not define.
    Builtin,
    Type,
    Operator,
    /// A word that stands for a value, such as `true` or a colour.
    Constant,
    Number,
    Text,
    Comment,
    Property,
    /// What may be one of the script's own names.
    Name,
}

/// Takes each token, which is a slice of its line. A later token may lie inside an earlier one.
pub(crate) type Emit<'e, 'a> = &'e mut dyn FnMut(&'a [u8], Class);

/// What can stand at the cursor.
#[derive(Default)]
pub(crate) struct Expected {
    /// How many bytes of it stand before the cursor already.
    pub typed: usize,
    pub words: Vec<(Cow<'static, str>, Class)>,
    /// The script's own names of these kinds.
    pub kinds: &'static [Kind],
}

impl Expected {
    pub(super) fn names(typed: &[u8], kinds: &'static [Kind]) -> Self {
        Self {
            typed: typed.len(),
            words: Vec::new(),
            kinds,
        }
    }

    pub(super) fn words(
        typed: &[u8],
        class: Class,
        words: impl IntoIterator<Item = impl Into<Cow<'static, str>>>,
    ) -> Self {
        Self::names(typed, &[]).or(class, words)
    }

    pub fn or(
        mut self,
        class: Class,
        words: impl IntoIterator<Item = impl Into<Cow<'static, str>>>,
    ) -> Self {
        self.words
            .extend(words.into_iter().map(|word| (word.into(), class)));
        self
    }
}

pub(super) fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

/// The bytes at the text's end that pass the test.
pub(super) fn trailing(text: &[u8], test: impl Fn(u8) -> bool) -> &[u8] {
    let len = text.iter().rev().take_while(|&&byte| test(byte)).count();
    &text[text.len() - len..]
}

/// The numbers, words and operators of a piece of arithmetic. `class_of` classes each word.
pub(super) fn arithmetic<'a>(
    text: &'a [u8],
    class_of: impl Fn(&[u8]) -> Option<Class>,
    emit: Emit<'_, 'a>,
) {
    let is_in_word = |byte: u8| is_word_byte(byte) || byte == b'.';
    for token in text.chunk_by(|&left, &right| is_in_word(left) && is_in_word(right)) {
        let class = match token[0] {
            b'0'..=b'9' | b'.' => Some(Class::Number),
            first if b"+-*/%^<>=!".contains(&first) => Some(Class::Operator),
            first if is_word_byte(first) => class_of(token),
            _ => None,
        };
        if let Some(class) = class {
            emit(token, class);
        }
    }
}
