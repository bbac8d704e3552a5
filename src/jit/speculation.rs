//! How much a version of a region may assume.

/// Each level assumes less than the one before. A region that keeps exiting is compiled again at a
/// later level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Speculation {
    /// Only the code that the interpreter has run, with exits to the rest. Numbers are guessed to
    /// stay as small as they were.
    Aggressive,
    /// The same code, with fewer guesses about numbers.
    Cautious,
    /// All of the code, for a region that is compiled before it has run. An op that has no feedback
    /// takes its slow path for a while, and then exits so that the interpreter collects some.
    Eager,
    /// All of the code. An op that has no feedback always takes its slow path.
    Complete,
    /// As `Complete`, and a guard that fails takes its op's slow path in place of an exit.
    Generic,
}

impl Speculation {
    pub(super) fn has_only_seen_code(self) -> bool {
        matches!(self, Self::Aggressive | Self::Cautious)
    }
}
