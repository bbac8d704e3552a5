//! `--baseline`: sets each row beside its twin in an earlier `--json`.
//!
//! Invariant: each row of the baseline is either compared or reported as an error, so a check
//! cannot pass by comparing nothing.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Component, Path};

use serde::Deserialize;

use super::comparison::Comparison;
use super::json::Spread;
use super::row::Row;
use super::run::Tier;
use super::subject::Subject;
use super::timing::{Ratio, Timing};
use crate::cli::{USAGE_STATUS, paths};

/// The first release's JSON does not say how many runs it had. This was its default.
const ASSUMED_RUNS: usize = 5;

pub struct Baseline {
    file: String,
    entries: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(expecting = "a row of `quintet bench --json`")]
struct Entry {
    script: String,
    dialect: Option<String>,
    #[serde(default)]
    parameters: BTreeMap<String, String>,
    interp_ms: Option<f64>,
    jit_ms: Option<f64>,
    interp_spread: Option<Spread>,
    jit_spread: Option<Spread>,
    runs: Option<usize>,
    #[serde(default)]
    whole_process: bool,
    output_crc32: Option<u32>,
}

/// Why the check fails.
pub struct Complaint {
    pub status: u8,
    pub message: String,
}

impl Baseline {
    pub fn read(path: &Path) -> Result<Self, String> {
        let file = path.to_string_lossy().into_owned();
        let bytes = File::open(path)
            .and_then(paths::read)
            .map_err(|error| paths::unreadable(path, &error))?;
        let unusable =
            |cause: String| format!("`{file}` is no baseline from `quintet bench --json`: {cause}");
        let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
        let entries: Vec<Entry> =
            serde_json::from_str(&text).map_err(|error| unusable(error.to_string()))?;
        if entries.is_empty() {
            return Err(unusable("it has no rows".to_owned()));
        }
        for entry in &entries {
            if entry
                .interp_ms
                .iter()
                .chain(&entry.jit_ms)
                .any(|&mean| mean <= 0.0)
            {
                return Err(unusable(format!(
                    "the time of {} is not above 0",
                    entry.label()
                )));
            }
        }
        Ok(Self { file, entries })
    }

    /// Sets the `baseline` of each row that has a twin.
    pub fn compare(&self, rows: &mut [Row], max_regression: Option<f64>) -> Vec<Complaint> {
        let mut complaints = Vec::new();
        let mut complain = |status, message| complaints.push(Complaint { status, message });
        let mut unmatched: Vec<&mut Row> = rows.iter_mut().collect();
        for entry in &self.entries {
            let label = entry.label();
            let Some(place) = unmatched
                .iter()
                .position(|row| entry.is_twin_of(&row.subject))
            else {
                complain(
                    USAGE_STATUS,
                    format!(
                        "{label} is in `{}`, but matches no row of this run",
                        self.file
                    ),
                );
                continue;
            };
            let row = unmatched.remove(place);
            row.baseline = entry.compare(row, max_regression);
            match (&row.baseline, max_regression) {
                (Some(comparison), Some(percent)) if comparison.is_regression => {
                    let change = comparison.describe();
                    complain(
                        1,
                        format!(
                            "{} is {change}, and at most {percent}% is allowed",
                            row.subject.label()
                        ),
                    );
                }
                // A row that failed has its own message and status.
                (None, _) if row.time().is_some() => {
                    complain(
                        USAGE_STATUS,
                        format!(
                            "{label} has no time in `{}` for a mode of this run",
                            self.file
                        ),
                    );
                }
                _ => {}
            }
        }
        complaints
    }
}

impl Entry {
    fn label(&self) -> String {
        let parameters = self
            .parameters
            .iter()
            .map(|(name, value)| format!("{name}={value}"));
        let details: Vec<String> = self.dialect.iter().cloned().chain(parameters).collect();
        if details.is_empty() {
            self.script.clone()
        } else {
            format!("{} ({})", self.script, details.join(", "))
        }
    }

    fn is_twin_of(&self, subject: &Subject) -> bool {
        let same_name = if subject.is_command() {
            self.script == subject.name
        } else {
            path_steps(&self.script).eq(path_steps(&subject.name))
        };
        // The dialect of a script that did not load may be unknown.
        let same_dialect = self
            .dialect
            .as_ref()
            .zip(subject.dialect)
            .is_none_or(|(name, now)| name == now.name());
        let same_parameters = self.parameters.len() == subject.bindings.iter().count()
            && self
                .parameters
                .iter()
                .all(|(name, value)| subject.bindings.get(name) == Some(value));
        same_name && same_dialect && same_parameters
    }

    /// In the JIT's times, or else in the interpreter's, if one of the two has only those.
    fn compare(&self, row: &Row, max_regression: Option<f64>) -> Option<Comparison> {
        row.time()?;
        let has_regressed = |tier| match (row.measured(tier), self.timing(tier), max_regression) {
            (Some(now), Some(before), Some(percent)) => {
                is_slower(&now.time, &before, 1.0 + percent / 100.0)
            }
            _ => false,
        };
        [Tier::Jit, Tier::Interp].into_iter().find_map(|tier| {
            let before = self.timing(tier)?;
            let now = row.measured(tier)?.time;
            let checksums = self
                .output_crc32
                .zip(row.output())
                .filter(|_| row.runs_agree);
            Some(Comparison {
                tier,
                before,
                now,
                printed_otherwise: checksums.is_some_and(|(crc32, output)| crc32 != output.crc32),
                was_whole_process: self.whole_process,
                is_regression: has_regressed(tier),
                is_interp_regression: has_regressed(Tier::Interp),
            })
        })
    }

    fn timing(&self, tier: Tier) -> Option<Timing> {
        let (mean, spread) = match tier {
            Tier::Interp => (self.interp_ms?, &self.interp_spread),
            Tier::Jit => (self.jit_ms?, &self.jit_spread),
        };
        // A mean outside its spread was set by hand, as a target, and is taken as exact.
        let Some(spread) = spread
            .as_ref()
            .filter(|spread| (spread.min_ms..=spread.max_ms).contains(&mean))
        else {
            return Some(Timing {
                runs: ASSUMED_RUNS,
                mean,
                deviation: Some(0.0),
                min: mean,
                max: mean,
            });
        };
        let runs = self.runs.unwrap_or(ASSUMED_RUNS);
        let deviation = spread.stddev_ms.filter(|_| runs > 1);
        Some(Timing {
            runs,
            mean,
            deviation,
            min: spread.min_ms,
            max: spread.max_ms,
        })
    }
}

/// Whether `now` takes more than `limit` times as long, beyond noise.
fn is_slower(now: &Timing, before: &Timing, limit: f64) -> bool {
    // With very few runs the margin is so wide that it would hide even this.
    let every_run_is = now.min > before.max * limit;
    every_run_is || Ratio::of(now, before).is_clearly_above(limit)
}

/// So that `./a.tofu` is `a.tofu`.
fn path_steps(name: &str) -> impl Iterator<Item = Component<'_>> {
    Path::new(name)
        .components()
        .filter(|step| *step != Component::CurDir)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_regression_passes_both_the_limit_and_the_noise() {
        let is_regression =
            |now: &[f64], before: &[f64]| is_slower(&Timing::of(now), &Timing::of(before), 1.1);
        let before = [99.0, 100.0, 101.0, 100.0, 100.0];
        assert!(is_regression(&[119.0, 120.0, 121.0, 120.0, 120.0], &before));
        assert!(!is_regression(
            &[107.0, 108.0, 109.0, 108.0, 108.0],
            &before
        ));
        assert!(!is_regression(&[100.0, 101.0, 200.0, 99.0, 100.0], &before));
        assert!(is_regression(&[300.0, 900.0], &before));
        assert!(is_regression(&[120.0], &[100.0]));
    }
}
