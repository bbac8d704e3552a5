//! Which row, and which dialect, is fastest.

use quintet::Dialect;

use super::row::Row;
use super::timing::{Ratio, Timing};

/// The rows that compete with each other: those of one job, or one choice of parameters.
pub fn groups(rows: &[Row]) -> impl Iterator<Item = &[Row]> {
    rows.chunk_by(|row, next| row.subject.competes_with(&next.subject))
}

/// The fastest first, and rows with no time last.
pub fn by_time(group: &[Row]) -> Vec<&Row> {
    let mean = |row: &Row| row.time().map_or(f64::INFINITY, |time| time.mean);
    let mut sorted: Vec<&Row> = group.iter().collect();
    sorted.sort_by(|row, other| mean(row).total_cmp(&mean(other)));
    sorted
}

/// Sets each row's `relative`.
pub fn rank(rows: &mut [Row]) {
    for group in rows.chunk_by_mut(|row, next| row.subject.competes_with(&next.subject)) {
        let Some(&fastest) = by_time(group)[0].time() else {
            continue;
        };
        for row in group {
            row.relative = row.time().map(|time| {
                if *time == fastest {
                    Ratio::ONE
                } else {
                    Ratio::of(time, &fastest)
                }
            });
        }
    }
}

/// The built-in suite's times, by dialect. Only jobs that the compared dialects share ever count,
/// since a dialect would otherwise gain from each hard job that it cannot express.
pub struct League<'a> {
    jobs: Vec<&'a [Row]>,
    pub dialects: Vec<Dialect>,
}

/// A dialect's place over the jobs that all dialects share.
pub struct Standing {
    pub dialect: Dialect,
    /// The geometric mean of its time over the winner's.
    pub relative: Ratio,
    pub peak_mib: f64,
}

impl<'a> League<'a> {
    /// There is none without several jobs and several dialects.
    pub fn of(rows: &'a [Row]) -> Option<Self> {
        let jobs: Vec<&[Row]> = groups(rows)
            .filter(|group| group[0].subject.job.is_some())
            .collect();
        let has_time = |&dialect: &Dialect| jobs.iter().any(|job| time_in(job, dialect).is_some());
        let dialects: Vec<Dialect> = Dialect::ALL.iter().copied().filter(has_time).collect();
        (jobs.len() > 1 && dialects.len() > 1).then_some(Self { jobs, dialects })
    }

    pub fn job_count(&self) -> usize {
        self.jobs.len()
    }

    pub fn jobs_shared_by(&self, dialects: &[Dialect]) -> Vec<&'a [Row]> {
        let is_shared = |job: &&[Row]| {
            dialects
                .iter()
                .all(|&dialect| time_in(job, dialect).is_some())
        };
        self.jobs.iter().copied().filter(is_shared).collect()
    }

    /// One dialect's time over another's, on the jobs that the two share.
    pub fn head_to_head(&self, dialect: Dialect, other: Dialect) -> Option<Ratio> {
        ratio_over(&self.jobs, dialect, other)
    }

    /// The fastest first. It is empty if no job is shared by all.
    pub fn standings(&self) -> Vec<Standing> {
        let shared = self.jobs_shared_by(&self.dialects);
        let pace = |dialect| {
            ratio_over(&shared, dialect, self.dialects[0]).map_or(1.0, |ratio| ratio.value)
        };
        let mut dialects = self.dialects.clone();
        dialects.sort_by(|&dialect, &other| pace(dialect).total_cmp(&pace(other)));
        let standing = |&dialect: &Dialect| {
            let relative = ratio_over(&shared, dialect, dialects[0])?;
            let measurements = shared
                .iter()
                .filter_map(|job| row_in(job, dialect)?.ranked());
            Some(Standing {
                dialect,
                relative: if dialect == dialects[0] {
                    Ratio::ONE
                } else {
                    relative
                },
                peak_mib: measurements
                    .map(|measurement| measurement.peak_mib())
                    .fold(0.0, f64::max),
            })
        };
        dialects.iter().filter_map(standing).collect()
    }
}

fn row_in(job: &[Row], dialect: Dialect) -> Option<&Row> {
    job.iter().find(|row| row.subject.dialect == Some(dialect))
}

fn time_in(job: &[Row], dialect: Dialect) -> Option<&Timing> {
    row_in(job, dialect)?.time()
}

fn ratio_over(jobs: &[&[Row]], dialect: Dialect, other: Dialect) -> Option<Ratio> {
    let ratio = |job: &&[Row]| Some(Ratio::of(time_in(job, dialect)?, time_in(job, other)?));
    Ratio::geometric_mean(&jobs.iter().filter_map(ratio).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use Dialect::{Cfa, Puffin, Tofu};

    use super::*;
    use crate::cli::bench::subject::Subject;

    #[test]
    fn dialects_are_compared_only_on_jobs_that_they_share() {
        let rows = [
            ("loop", Tofu, 20.0),
            ("loop", Puffin, 40.0),
            ("loop", Cfa, 10.0),
            ("lists", Tofu, 10.0),
            ("lists", Cfa, 80.0),
        ];
        let rows = rows
            .map(|(job, dialect, time)| Row::sample(Subject::sample_job(job, dialect), &[time]));
        let league = League::of(&rows).unwrap();
        let standings: Vec<_> = league
            .standings()
            .iter()
            .map(|it| format!("{} {}", it.dialect, it.relative))
            .collect();
        assert_eq!(standings, ["cfa 1.00", "tofu 2.00", "puffin 4.00"]);
        assert_eq!(league.head_to_head(Cfa, Tofu).unwrap().to_string(), "2.00");
        assert_eq!(
            league.head_to_head(Cfa, Puffin).unwrap().to_string(),
            "0.25"
        );
    }
}
