//! Finds the longest name that starts at each place of a text, and that no letter, digit or `_`
//! follows.
//!
//! A name may hold operators, so trying the names at each operand of `a+a+a+…` could take quadratic
//! time. This is an Aho-Corasick automaton of the names read backwards, which answers for every
//! place in one pass from the text's end.

use rustc_hash::FxHashMap;

use super::words::is_alphanumeric;

/// A run of letters, digits and `_`, or one other byte. A name's last token never touches a run, so
/// it equals only those tokens of a text at which a name may end.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Token<'a> {
    bytes: &'a [u8],
    touches_run: bool,
}

fn tokens_backwards(text: &[u8]) -> impl Iterator<Item = Token<'_>> {
    let mut next_is_run = false;
    text.chunk_by(|&left, &right| is_alphanumeric(left) && is_alphanumeric(right))
        .rev()
        .map(move |bytes| Token {
            bytes,
            touches_run: std::mem::replace(&mut next_is_run, is_alphanumeric(bytes[0])),
        })
}

type StateId = u32;

const START: StateId = 0;

/// A node of the trie. Its text is a suffix of some name.
#[derive(Clone, Copy, Default)]
struct State {
    /// The state whose text is the longest proper prefix of this one's.
    failure_link: StateId,
    /// The length of the longest name that this state's text starts with.
    name_len: u32,
}

pub(super) struct LongestNames<'a> {
    states: Vec<State>,
    edges: FxHashMap<(StateId, Token<'a>), StateId>,
}

impl<'a> LongestNames<'a> {
    pub fn new(names: impl Iterator<Item = &'a [u8]>) -> Self {
        let mut automaton = Self {
            states: vec![State::default()],
            edges: FxHashMap::default(),
        };
        let mut edges_by_depth = Vec::new();
        for name in names {
            let mut state = START;
            for (depth, token) in tokens_backwards(name).enumerate() {
                state = *automaton.edges.entry((state, token)).or_insert_with(|| {
                    let new = automaton.states.len() as StateId;
                    automaton.states.push(State::default());
                    if state != START {
                        edges_by_depth.push((depth, state, token, new));
                    }
                    new
                });
            }
            automaton.states[state as usize].name_len = name.len() as u32;
        }
        edges_by_depth.sort_by_key(|&(depth, ..)| depth);
        for (_, from, token, to) in edges_by_depth {
            let failure_link = automaton.step(automaton.states[from as usize].failure_link, token);
            let name_len = automaton.states[to as usize]
                .name_len
                .max(automaton.states[failure_link as usize].name_len);
            automaton.states[to as usize] = State {
                failure_link,
                name_len,
            };
        }
        automaton
    }

    fn step(&self, mut state: StateId, token: Token) -> StateId {
        loop {
            match self.edges.get(&(state, token)) {
                Some(&next) => return next,
                None if state == START => return START,
                None => state = self.states[state as usize].failure_link,
            }
        }
    }

    /// For each offset up to the text's length, the length of the name there, or 0. None starts
    /// inside a run.
    pub fn lengths(&self, text: &[u8]) -> Vec<u32> {
        let mut lengths = vec![0; text.len() + 1];
        let mut state = START;
        let mut offset = text.len();
        for token in tokens_backwards(text) {
            state = self.step(state, token);
            offset -= token.bytes.len();
            lengths[offset] = self.states[state as usize].name_len;
        }
        lengths
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn it_agrees_with_trying_every_name(names in prop::collection::vec("[ab.+]{1,5}", 0..12), text in "[ab.+]{0,24}") {
            let text = text.as_bytes();
            let lengths = LongestNames::new(names.iter().map(String::as_bytes)).lengths(text);
            for start in (0..text.len()).filter(|&start| start == 0 || !is_alphanumeric(text[start - 1])) {
                let ends_well = |rest: &[u8]| !rest.first().copied().is_some_and(is_alphanumeric);
                let matching = names.iter().filter(|name| text[start..].strip_prefix(name.as_bytes()).is_some_and(ends_well));
                prop_assert_eq!(lengths[start] as usize, matching.map(String::len).max().unwrap_or(0));
            }
        }
    }
}
