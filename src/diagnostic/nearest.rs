//! Finds the name that a misspelt one was meant to be.

use std::cell::Cell;

use bstr::ByteSlice;
use quintet_runtime::fault::excerpt;

/// How many pairs of names one [`Suggester`] may compare.
const SUGGESTION_BUDGET: usize = 1_000_000;

/// Finds nearest names until its budget is spent, so that a load never takes quadratic time.
#[derive(Default)]
pub(crate) struct Suggester {
    comparisons: Cell<usize>,
}

impl Suggester {
    pub fn nearest(
        &self,
        name: &[u8],
        candidates: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Option<String> {
        let affordable =
            |_: &_| self.comparisons.replace(self.comparisons.get() + 1) < SUGGESTION_BUDGET;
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
    let scored = candidates.into_iter().filter_map(|candidate| {
        let candidate = candidate.as_ref();
        let plausible = candidate != name && candidate.len().abs_diff(name.len()) <= tolerance;
        let distance = plausible.then(|| strsim::osa_distance(&wanted, &folded(candidate)))?;
        (distance <= tolerance).then(|| (distance, excerpt(candidate)))
    });
    scored.min().map(|(_, candidate)| candidate)
}
