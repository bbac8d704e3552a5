//! Finds the comparisons in a Lua file that stand before Lua's own `or`, as in
//! `(a.lt + 3) or (b.lt + 3)`.
//!
//! Lua takes any expression of the builder for true, and never works out the right side. So the
//! builder sees nothing amiss, and only the source shows it. `flag and a.lt + 3 or a.gt + 3` is
//! sound, since it chooses what to build.

use super::relations::RELATIONS;
use super::tokens::{closes, is_word_byte, opens, tokens};

/// The expression that is being read inside one bracket or block.
#[derive(Default)]
struct Level {
    /// The offset of a comparison that gives its value.
    comparison: Option<usize>,
    has_and: bool,
    /// Whether its value goes on to the expression around it, as that of a call's argument does
    /// not.
    is_operand: bool,
}

impl Level {
    /// Ends the expression, and gives its comparison if it is sure to be one.
    fn finish(&mut self) -> Option<usize> {
        let has_and = std::mem::take(&mut self.has_and);
        self.comparison.take().filter(|_| !has_and)
    }
}

/// The byte offsets of those comparisons, in order.
pub(super) fn find(text: &[u8]) -> Vec<usize> {
    let mut found = Vec::new();
    let mut outer = Vec::new();
    let mut level = Level::default();
    let mut last_two: [&[u8]; 2] = [b"", b""];
    for token in tokens(text) {
        let word = &text[token.clone()];
        match word {
            b"+" if last_two[0] == b"."
                && RELATIONS
                    .iter()
                    .any(|(name, _)| name.as_bytes() == last_two[1]) =>
            {
                level.comparison = Some(token.start);
            }
            b"and" => level.has_and = true,
            b"or" => found.extend(level.finish()),
            b"=" | b"," | b"return" | b"elseif" | b"while" => _ = level.finish(),
            _ if opens(word) => {
                let is_operand = word == b"(" && gives_its_contents(last_two[1]);
                outer.push(std::mem::replace(
                    &mut level,
                    Level {
                        is_operand,
                        ..Level::default()
                    },
                ));
            }
            _ if closes(word) => {
                let mut inner = std::mem::replace(&mut level, outer.pop().unwrap_or_default());
                if inner.is_operand {
                    level.comparison = inner.finish().or(level.comparison);
                } else if word == b"until" {
                    level.finish();
                }
            }
            _ => {}
        }
        last_two = [last_two[1], word];
    }
    found.sort_unstable();
    found
}

/// Whether a round bracket after this token only groups, or calls one of the builder's logical
/// operators.
fn gives_its_contents(previous: &[u8]) -> bool {
    let is_callee = previous.first().is_some_and(is_word_byte) || matches!(previous, b")" | b"]");
    !is_callee
        || matches!(
            previous,
            b"return" | b"and" | b"or" | b"and_" | b"or_" | b"not_"
        )
}
