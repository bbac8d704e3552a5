//! Finds the name that a misspelt one was meant to be.

use std::cell::Cell;

use bstr::ByteSlice;
use quintet_runtime::fault::excerpt;

/// Finds nearest names until its budget is spent, so that a load never takes quadratic time.
pub(crate) struct Suggester {
    comparisons_left: Cell<usize>,
}

impl Suggester {
    /// It may compare so many pairs of names.
    pub fn new(budget: usize) -> Self {
        Self {
            comparisons_left: Cell::new(budget),
        }
    }

    pub fn nearest(
        &self,
        name: &[u8],
        candidates: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Option<String> {
        let left = &self.comparisons_left;
        let affordable = |_: &_| left.replace(left.get().saturating_sub(1)) > 0;
        nearest(name, candidates.into_iter().take_while(affordable))
    }
}

/// The closest candidate that differs from `name`, if a slip of the fingers could explain the
/// difference.
pub(crate) fn nearest(
    name: &[u8],
    candidates: impl IntoIterator<Item = impl AsRef<[u8]>>,
) -> Option<String> {
    const MAX_LEN: usize = 64;
    let folded = |text: &[u8]| text.to_str_lossy().to_lowercase();
    let wanted = (name.len() <= MAX_LEN).then(|| folded(name))?;
    let tolerance = (name.len() / 3).max(usize::from(name.len() > 1));
    let wanted_characters = character_set(name);
    let scored = candidates.into_iter().filter_map(|candidate| {
        let candidate = candidate.as_ref();
        let plausible = candidate != name
            && candidate.len().abs_diff(name.len()) <= tolerance
            && least_distance(wanted_characters, character_set(candidate)) <= tolerance;
        let distance = plausible.then(|| strsim::osa_distance(&wanted, &folded(candidate)))?;
        (distance <= tolerance).then(|| (distance, excerpt(candidate)))
    });
    scored.min().map(|(_, candidate)| candidate)
}

/// A bit for each character of an ASCII text, in any letter case. Some characters share one.
fn character_set(text: &[u8]) -> Option<u64> {
    let bit = |byte: &u8| 1 << (byte.to_ascii_uppercase() % 64);
    text.is_ascii()
        .then(|| text.iter().fold(0, |set, byte| set | bit(byte)))
}

/// A quick lower bound, which rules out most candidates. An edit brings in at most one character,
/// and takes away at most one.
fn least_distance(one: Option<u64>, other: Option<u64>) -> usize {
    one.zip(other).map_or(0, |(one, other)| {
        (one & !other).count_ones().max((other & !one).count_ones()) as usize
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_bound_is_never_above_the_distance(one in "[a-cA-C!1é]{0,5}", other in "[a-cA-C!1é]{0,5}") {
            let [one_set, other_set] = [&one, &other].map(|text| character_set(text.as_bytes()));
            let distance = strsim::osa_distance(&one.to_lowercase(), &other.to_lowercase());
            prop_assert!(least_distance(one_set, other_set) <= distance);
        }
    }
}
