//! A row's time beside that of the same row in a baseline.

use super::run::Tier;
use super::timing::{Ratio, Timing, short_time};

/// A row beside its twin.
pub struct Comparison {
    pub tier: Tier,
    pub before: Timing,
    pub now: Timing,
    pub printed_otherwise: bool,
    pub was_whole_process: bool,
    /// Whether it is slower than `--max-regression` allows.
    pub is_regression: bool,
    /// Whether its interpreted runs are, which counts only if they are the ones compared.
    pub is_interp_regression: bool,
}

impl Comparison {
    pub fn ratio(&self) -> Ratio {
        Ratio::of(&self.now, &self.before)
    }

    pub fn is_slower(&self) -> bool {
        self.is_regression || self.ratio().is_clearly_above(1.0)
    }

    pub fn is_faster(&self) -> bool {
        self.ratio().inverse().is_clearly_above(1.0)
    }

    /// As `35% slower than its baseline (250 ms against 185 ms)`.
    pub fn describe(&self) -> String {
        let percent = (self.ratio().value - 1.0) * 100.0;
        let now = short_time(self.now.mean);
        let before = short_time(self.before.mean);
        format!("{percent:.0}% slower than its baseline ({now} against {before})")
    }
}
