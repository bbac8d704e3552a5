//! Runs each script again and again, and sums up how that went.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use quintet::Dialect;

use super::BenchArguments;
use super::subject::{Source, Subject};
use super::timing::Timing;
use super::worker::{self, Failure, Outcome, Run};
use crate::cli::console::{self, printable};

/// One script's result.
pub struct Row {
    pub name: String,
    pub dialect: Option<Dialect>,
    pub built_in: bool,
    pub result: Result<Measurement, Failure>,
}

pub struct Measurement {
    pub interp: Timing,
    /// With the compile time in it.
    pub jit: Timing,
    pub compile: Timing,
    /// That of the first interpreted run.
    pub outcome: Outcome,
    /// How other runs differed from that one, if any did.
    pub mismatch: Option<&'static str>,
}

impl Row {
    pub fn status(&self) -> u8 {
        self.result.as_ref().map_or_else(|failure| failure.status, |times| times.mismatch.is_some().into())
    }

    pub fn dialect_name(&self) -> &'static str {
        self.dialect.map_or("?", Dialect::name)
    }

    /// A word or two for a table or a chart, if something is wrong.
    pub fn trouble(&self) -> Option<&'static str> {
        match &self.result {
            Ok(times) => times.mismatch.map(|_| "output differs"),
            Err(failure) if failure.status == quintet::Severity::LoadError.status() => Some("does not load"),
            Err(failure) if failure.status == quintet::Severity::Limit.status() => Some("passed a limit"),
            Err(_) => Some("faulted"),
        }
    }

    /// A wrong answer has none.
    pub fn speedup(&self) -> Option<f64> {
        self.result.as_ref().ok().filter(|times| times.mismatch.is_none()).map(Measurement::speedup)
    }
}

impl Measurement {
    /// Each slice starts with `warmup` runs, whose output counts and whose time does not.
    fn new(interp: &[Run], jit: &[Run], warmup: usize) -> Self {
        let timing = |runs: &[Run], time: fn(&Run) -> Duration| {
            Timing::of(&runs[warmup..].iter().map(|run| time(run).as_secs_f64() * 1e3).collect::<Vec<_>>())
        };
        let outcome = interp[0].outcome;
        let differ = |runs: &[Run]| runs.iter().any(|run| run.outcome != outcome);
        let mismatch = match (differ(interp), differ(jit)) {
            (true, _) => Some("its output or status changes from run to run, so the modes cannot be compared"),
            (_, true) => Some("its output or status with the JIT is not that of the interpreter"),
            _ => None,
        };
        Self {
            interp: timing(interp, |run| run.time),
            jit: timing(jit, |run| run.time),
            compile: timing(jit, |run| run.compile_time),
            outcome,
            mismatch,
        }
    }

    pub fn speedup(&self) -> f64 {
        self.interp.mean / self.jit.mean
    }
}

pub struct Bench {
    warmup: u64,
    rounds: u64,
    /// It draws itself only on a terminal.
    progress: ProgressBar,
    interrupted: Arc<AtomicBool>,
    remarks_shown: HashSet<String>,
}

impl Bench {
    pub fn new(arguments: &BenchArguments) -> Self {
        let interrupted = Arc::default();
        // Without a handler Ctrl-C still ends the process, only without the rows so far.
        _ = signal_hook::flag::register(signal_hook::consts::SIGINT, Arc::clone(&interrupted));
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {elapsed:>3}  {wide_msg}");
        Self {
            warmup: arguments.warmup.into(),
            rounds: u64::from(arguments.warmup) + u64::from(arguments.runs),
            progress: ProgressBar::no_length().with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())),
            interrupted,
            remarks_shown: HashSet::new(),
        }
    }

    /// Also says whether Ctrl-C cut the rows short.
    pub fn measure_all(mut self, subjects: Vec<Subject>) -> (Vec<Row>, bool) {
        self.progress.set_length(subjects.len() as u64 * self.rounds);
        self.progress.enable_steady_tick(Duration::from_millis(500));
        let mut rows = Vec::new();
        for mut subject in subjects {
            let result = self.measure(&mut subject);
            if self.interrupted.load(Ordering::Relaxed) {
                break;
            }
            let built_in = matches!(subject.source, Source::BuiltIn(_));
            let row = Row { name: subject.name, dialect: subject.dialect, built_in, result };
            self.show_trouble(&row);
            rows.push(row);
            self.progress.set_position(rows.len() as u64 * self.rounds);
        }
        self.progress.finish_and_clear();
        (rows, self.interrupted.load(Ordering::Relaxed))
    }

    fn measure(&mut self, subject: &mut Subject) -> Result<Measurement, Failure> {
        let (mut interp, mut jit) = (Vec::new(), Vec::new());
        // The modes take turns, so that a machine that speeds up or slows down affects both.
        for round in 0..self.rounds {
            let stage = match round.checked_sub(self.warmup) {
                Some(run) => format!("run {} of {}", run + 1, self.rounds - self.warmup),
                None => "warming up".to_owned(),
            };
            let dialect = subject.dialect.map_or(String::new(), |dialect| format!(" ({dialect})"));
            self.progress.set_message(format!("{}{dialect}: {stage}", printable(&subject.name)));
            interp.push(self.run(subject, false)?);
            jit.push(self.run(subject, true).map_err(Failure::with_jit)?);
            self.progress.inc(1);
        }
        Ok(Measurement::new(&interp, &jit, self.warmup as usize))
    }

    fn run(&mut self, subject: &mut Subject, jit: bool) -> Result<Run, Failure> {
        let reply = worker::ask(subject, jit, &self.interrupted);
        subject.dialect = reply.dialect().or(subject.dialect);
        for remark in reply.remarks {
            if self.remarks_shown.insert(remark.clone()) {
                self.show(&remark);
            }
        }
        reply.result
    }

    fn show_trouble(&self, row: &Row) {
        match &row.result {
            Err(failure) => self.show(&failure.rendered),
            Ok(Measurement { mismatch: Some(how), .. }) => self.show(&console::error_line(format_args!(
                "{} ({}): {how}",
                printable(&row.name),
                row.dialect_name()
            ))),
            Ok(_) => {}
        }
    }

    fn show(&self, text: &str) {
        self.progress.suspend(|| console::say(format_args!("{text}\n")));
    }
}
