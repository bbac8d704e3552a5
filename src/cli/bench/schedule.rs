//! How many rounds are run. In a round, each row runs once in each mode.

use std::time::Duration;

use super::BenchArguments;

/// The fewest that have a spread.
const MIN_RUNS: u64 = 2;
/// Fewer can look steady by chance.
const WANTED_RUNS: u64 = 10;
const MIN_BUDGET: Duration = Duration::from_secs(10);
/// Keeps the built-in suite under a minute, even if its last round takes far longer than the others
/// did.
const MAX_BUDGET: Duration = Duration::from_secs(40);

/// Why the runs ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    AsAsked,
    Steady,
    BudgetSpent,
    Interrupted,
}

#[derive(Clone, Copy)]
pub struct Schedule {
    pub warmup: u64,
    pub runs: Option<u64>,
    budget: Option<Duration>,
    /// So many are run whatever the budget.
    min_runs: u64,
}

impl Schedule {
    pub fn new(arguments: &BenchArguments) -> Self {
        // The built-in suite's minute matters more than its spread, on a machine too slow for both.
        let must_be_brief = arguments.uses_suite() && arguments.budget.is_none();
        Self {
            warmup: arguments.warmup.into(),
            runs: arguments.runs.map(u64::from),
            budget: arguments.budget,
            min_runs: if must_be_brief { 1 } else { MIN_RUNS },
        }
    }

    /// Why no more should follow, after `rounds` that took `elapsed` in all.
    pub fn end(&self, rounds: u64, elapsed: Duration, is_steady: bool) -> Option<End> {
        let timed = rounds.saturating_sub(self.warmup);
        if let Some(runs) = self.runs {
            return (timed >= runs).then_some(End::AsAsked);
        }
        if timed < self.min_runs {
            return None;
        }
        if timed >= WANTED_RUNS && is_steady {
            return Some(End::Steady);
        }
        let round = elapsed.div_f64(rounds as f64);
        let is_within_wanted = self.budget.is_none() && timed < WANTED_RUNS;
        let budget = if is_within_wanted {
            MAX_BUDGET
        } else {
            self.budget.unwrap_or(MIN_BUDGET)
        };
        (elapsed + round > budget).then_some(End::BudgetSpent)
    }

    /// How far the runs have come, from 0 to 1, if they never get steady. `rounds` may have a
    /// fraction.
    pub fn progress(&self, rounds: f64, elapsed: Duration) -> f64 {
        let share_of = |runs: u64| rounds / (self.warmup + runs) as f64;
        let spent = |budget: Duration| elapsed.div_duration_f64(budget);
        let share = match (self.runs, self.budget) {
            (Some(runs), _) => share_of(runs),
            (None, Some(budget)) => spent(budget).min(share_of(self.min_runs)),
            (None, None) => share_of(WANTED_RUNS)
                .min(spent(MIN_BUDGET))
                .max(spent(MAX_BUDGET))
                .min(share_of(self.min_runs)),
        };
        share.min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DEFAULT: Schedule = Schedule {
        warmup: 1,
        runs: None,
        budget: None,
        min_runs: MIN_RUNS,
    };

    /// The timed runs, and why they ended, if each round takes so many milliseconds.
    fn play(schedule: Schedule, round: u64, is_steady: bool) -> (u64, End) {
        let end = |rounds| schedule.end(rounds, Duration::from_millis(round * rounds), is_steady);
        (0..)
            .find_map(|rounds| Some((end(rounds)?, rounds)))
            .map(|(end, rounds)| (rounds - 1, end))
            .unwrap()
    }

    #[test]
    fn steady_times_end_the_runs_and_noisy_ones_spend_the_budget() {
        assert_eq!(play(DEFAULT, 125, true), (10, End::Steady));
        assert_eq!(play(DEFAULT, 125, false), (79, End::BudgetSpent));
        assert_eq!(
            play(
                Schedule {
                    budget: Some(Duration::from_secs(60)),
                    ..DEFAULT
                },
                125,
                false
            )
            .0,
            479
        );
    }

    #[test]
    fn long_rounds_are_cut_to_what_fits_in_forty_seconds() {
        assert_eq!(play(DEFAULT, 2_000, false), (10, End::BudgetSpent));
        assert_eq!(play(DEFAULT, 6_000, true), (5, End::BudgetSpent));
        assert_eq!(play(DEFAULT, 100_000, true), (2, End::BudgetSpent));
        assert_eq!(
            play(
                Schedule {
                    min_runs: 1,
                    ..DEFAULT
                },
                25_000,
                true
            ),
            (1, End::BudgetSpent)
        );
    }

    #[test]
    fn a_number_of_runs_overrides_both() {
        assert_eq!(
            play(
                Schedule {
                    runs: Some(30),
                    ..DEFAULT
                },
                100_000,
                true
            ),
            (30, End::AsAsked)
        );
    }
}
