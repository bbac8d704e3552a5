//! One subject's result.

use quintet::Severity;

use super::comparison::Comparison;
use super::run::{Digest, Failure, Run, Tier};
use super::subject::Subject;
use super::timing::{Ratio, Timing};

pub struct Row {
    pub subject: Subject,
    /// Each is absent if the subject did not run in that tier.
    pub interp: Option<Result<Measurement, Failure>>,
    pub jit: Option<Result<Measurement, Failure>>,
    /// The tier that stands for it among other rows: the JIT, unless only the interpreter was asked
    /// for.
    pub ranked_tier: Tier,
    /// Whether all of its runs had the same output and status.
    pub runs_agree: bool,
    /// How they differed, if that is an error.
    pub mismatch: Option<&'static str>,
    pub is_plain_lua: bool,
    /// Its time over that of the fastest row that it competes with.
    pub relative: Option<Ratio>,
    pub baseline: Option<Comparison>,
}

/// A subject's runs in one tier.
pub struct Measurement {
    /// With the compile time in it.
    pub time: Timing,
    pub compile: Timing,
    pub peak_bytes: u64,
    /// That of the first run.
    pub output: Digest,
    /// Of every run, in milliseconds. The last `time.runs` of them count.
    pub all_times: Vec<f64>,
}

impl Measurement {
    /// `runs` is not empty. Those for warming up count only if an interruption left no others.
    pub fn new(runs: &[Run], warmup: usize) -> Self {
        let warmup = if warmup < runs.len() {
            warmup
        } else {
            runs.len() - 1
        };
        let all_times: Vec<f64> = runs
            .iter()
            .map(|run| run.time.as_secs_f64() * 1e3)
            .collect();
        let compile_times: Vec<f64> = runs
            .iter()
            .map(|run| run.compile_time.as_secs_f64() * 1e3)
            .collect();
        Self {
            time: Timing::of(&all_times[warmup..]),
            compile: Timing::of(&compile_times[warmup..]),
            peak_bytes: runs[warmup..]
                .iter()
                .map(|run| run.peak_bytes)
                .max()
                .unwrap_or(0),
            output: runs[0].output,
            all_times,
        }
    }

    pub fn peak_mib(&self) -> f64 {
        self.peak_bytes as f64 / f64::from(1 << 20)
    }
}

impl Row {
    pub fn result(&self, tier: Tier) -> Option<&Result<Measurement, Failure>> {
        match tier {
            Tier::Interp => self.interp.as_ref(),
            Tier::Jit => self.jit.as_ref(),
        }
    }

    pub fn measured(&self, tier: Tier) -> Option<&Measurement> {
        self.result(tier)?.as_ref().ok()
    }

    pub fn measurements(&self) -> impl Iterator<Item = &Measurement> {
        self.interp.iter().chain(&self.jit).flatten()
    }

    pub fn ranked(&self) -> Option<&Measurement> {
        self.measured(self.ranked_tier)
    }

    pub fn time(&self) -> Option<&Timing> {
        self.ranked().map(|measurement| &measurement.time)
    }

    /// What its first run printed.
    pub fn output(&self) -> Option<Digest> {
        self.measurements()
            .next()
            .map(|measurement| measurement.output)
    }

    /// The compile time of a script under the JIT.
    pub fn compile(&self) -> Option<&Timing> {
        self.measured(Tier::Jit)
            .filter(|_| !self.subject.is_command())
            .map(|measurement| &measurement.compile)
    }

    pub fn speedup(&self) -> Option<f64> {
        Some(self.measured(Tier::Interp)?.time.mean / self.measured(Tier::Jit)?.time.mean)
    }

    /// A wrong answer has no speed-up worth showing.
    pub fn sound_speedup(&self) -> Option<f64> {
        self.speedup().filter(|_| self.mismatch.is_none())
    }

    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        self.interp
            .iter()
            .chain(&self.jit)
            .filter_map(|result| result.as_ref().err())
    }

    pub fn status(&self) -> u8 {
        self.failures()
            .map(|failure| failure.status)
            .fold(self.mismatch.is_some().into(), u8::max)
    }

    /// One line, if something is wrong.
    pub fn error(&self) -> Option<String> {
        match (&self.interp, &self.jit) {
            (Some(Err(failure)), Some(Ok(_))) => {
                Some(format!("{} (only when interpreted)", failure.summary))
            }
            (Some(Ok(_)), Some(Err(failure))) => {
                Some(format!("{} (only with the JIT)", failure.summary))
            }
            (Some(Err(failure)), _) | (_, Some(Err(failure))) => Some(failure.summary.clone()),
            _ => self.mismatch.map(str::to_owned),
        }
    }

    /// A few words for a table or a chart, if something is wrong.
    pub fn trouble(&self) -> Option<String> {
        let brief = |failure: &Failure| match failure.status {
            status if status == Severity::Limit.status() => "passed a limit",
            _ if self.subject.is_command() => "failed",
            status if status == Severity::LoadError.status() => "does not load",
            _ => "faulted",
        };
        match (&self.interp, &self.jit) {
            (Some(Err(failure)), Some(Ok(_))) => Some(format!("interp {}", brief(failure))),
            (Some(Ok(_)), Some(Err(failure))) => Some(format!("JIT {}", brief(failure))),
            (Some(Err(failure)), _) | (_, Some(Err(failure))) => Some(brief(failure).to_owned()),
            _ => self.mismatch.map(|_| "output differs".to_owned()),
        }
    }
}

#[cfg(test)]
impl Row {
    /// A row whose runs under the JIT took so many milliseconds.
    pub fn sample(subject: Subject, times: &[f64]) -> Self {
        let run = |time: &f64| Run {
            time: std::time::Duration::from_secs_f64(time / 1e3),
            compile_time: std::time::Duration::ZERO,
            peak_bytes: 1 << 20,
            status: 0,
            output: Digest::default(),
        };
        Self {
            subject,
            interp: None,
            jit: Some(Ok(Measurement::new(
                &times.iter().map(run).collect::<Vec<_>>(),
                0,
            ))),
            ranked_tier: Tier::Jit,
            runs_agree: true,
            mismatch: None,
            is_plain_lua: false,
            relative: None,
            baseline: None,
        }
    }
}
