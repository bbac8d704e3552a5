//! Runs all subjects in rounds, so that a machine that speeds up or slows down affects every row
//! alike.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::interruption::Interruption;
use super::row::{Measurement, Row};
use super::run::{Failure, Run, Tier};
use super::schedule::{End, Schedule};
use super::subject::{Program, Subject};
use super::{BenchArguments, command, worker};
use crate::cli::console::{self, printable};

const PROGRESS_STEPS: u64 = 1000;

/// A subject, and its runs so far.
struct Entrant {
    subject: Subject,
    series: Vec<Series>,
    is_plain_lua: bool,
}

/// The runs in one tier. A failure ends them, and leaves the other tier's to go on.
struct Series {
    tier: Tier,
    runs: Result<Vec<Run>, Failure>,
}

struct Bench<'a> {
    arguments: &'a BenchArguments,
    interruption: &'a Interruption,
    schedule: Schedule,
    started: Instant,
    /// It draws itself only on a terminal.
    progress: ProgressBar,
    shown: HashSet<String>,
}

/// After an interruption, a subject that never ran has no row.
pub fn measure(
    subjects: Vec<Subject>,
    arguments: &BenchArguments,
    interruption: &Interruption,
) -> (Vec<Row>, End) {
    let mut entrants: Vec<Entrant> = subjects
        .into_iter()
        .map(|subject| Entrant::new(subject, arguments))
        .collect();
    let mut bench = Bench::new(arguments, interruption);
    let end = bench.run_rounds(&mut entrants);
    bench.progress.finish_and_clear();
    let rows = entrants
        .into_iter()
        .map(|entrant| entrant.into_row(arguments));
    (
        rows.filter(|row| row.interp.is_some() || row.jit.is_some())
            .collect(),
        end,
    )
}

impl<'a> Bench<'a> {
    fn new(arguments: &'a BenchArguments, interruption: &'a Interruption) -> Self {
        let style =
            ProgressStyle::with_template("{bar:30} {percent:>3}%  {elapsed:>3}  {wide_msg}");
        let progress = ProgressBar::new(PROGRESS_STEPS);
        progress.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        progress.enable_steady_tick(Duration::from_millis(500));
        let schedule = Schedule::new(arguments);
        Self {
            arguments,
            interruption,
            schedule,
            started: Instant::now(),
            progress,
            shown: HashSet::new(),
        }
    }

    fn run_rounds(&mut self, entrants: &mut [Entrant]) -> End {
        let count = entrants.len() as f64;
        let mut rounds = 0;
        loop {
            for (index, entrant) in entrants.iter_mut().enumerate() {
                self.show_progress(rounds, index as f64 / count, &entrant.subject);
                self.take_turn(entrant);
                if self.interruption.signal().is_some() {
                    return End::Interrupted;
                }
            }
            rounds += 1;

            let all_series = entrants.iter().flat_map(|entrant| &entrant.series);
            let live: Vec<&Vec<Run>> = all_series.flat_map(|series| &series.runs).collect();
            if live.is_empty() {
                return End::AsAsked;
            }
            let warmup = self.arguments.warmup as usize;
            let is_steady = live
                .iter()
                .all(|runs| Measurement::new(runs, warmup).time.is_steady());
            if let Some(end) = self.schedule.end(rounds, self.started.elapsed(), is_steady) {
                return end;
            }
        }
    }

    /// One run in each tier that has not failed.
    fn take_turn(&mut self, entrant: &mut Entrant) {
        for index in 0..entrant.series.len() {
            if entrant.series[index].runs.is_err() {
                continue;
            }
            let result = self.run(entrant, entrant.series[index].tier);
            if self.interruption.signal().is_some() {
                return;
            }
            match (&mut entrant.series[index].runs, result) {
                (Ok(runs), Ok(run)) => runs.push(run),
                (Err(_), Ok(_)) => {}
                (runs, Err(failure)) => {
                    self.show_once(&failure.rendered);
                    *runs = Err(failure);
                }
            }
        }
    }

    fn run(&mut self, entrant: &mut Entrant, tier: Tier) -> Result<Run, Failure> {
        let subject = &mut entrant.subject;
        let source = match &subject.program {
            Program::Script(source) => source,
            Program::Command => {
                return command::run(subject, self.arguments.limits.timeout, self.interruption);
            }
        };
        let reply = worker::ask(
            subject,
            source,
            tier,
            self.arguments.times_whole_processes(),
            self.interruption,
        );
        subject.dialect = reply.dialect().or(subject.dialect);
        entrant.is_plain_lua |= reply.is_plain_lua;
        for remark in &reply.remarks {
            self.show_once(remark);
        }
        reply.result
    }

    fn show_progress(&self, rounds: u64, part_of_round: f64, subject: &Subject) {
        let stage = match (rounds.checked_sub(self.schedule.warmup), self.schedule.runs) {
            (None, _) => "warming up".to_owned(),
            (Some(done), Some(runs)) => format!("run {} of {runs}", done + 1),
            (Some(done), None) => format!("run {}", done + 1),
        };
        self.progress
            .set_message(format!("{stage}: {}", printable(&subject.label())));
        let share = self
            .schedule
            .progress(rounds as f64 + part_of_round, self.started.elapsed());
        self.progress
            .set_position((share * PROGRESS_STEPS as f64) as u64);
    }

    fn show_once(&mut self, text: &str) {
        if self.shown.insert(text.to_owned()) {
            self.progress
                .suspend(|| console::say(format_args!("{text}\n")));
        }
    }
}

impl Entrant {
    fn new(subject: Subject, arguments: &BenchArguments) -> Self {
        let tiers = if subject.is_command() {
            &[Tier::Jit]
        } else {
            arguments.tiers()
        };
        let series = tiers
            .iter()
            .map(|&tier| Series {
                tier,
                runs: Ok(Vec::new()),
            })
            .collect();
        Self {
            subject,
            series,
            is_plain_lua: false,
        }
    }

    fn into_row(self, arguments: &BenchArguments) -> Row {
        let result = |tier| match &self.series.iter().find(|series| series.tier == tier)?.runs {
            Ok(runs) if runs.is_empty() => None,
            Ok(runs) => Some(Ok(Measurement::new(runs, arguments.warmup as usize))),
            Err(failure) => Some(Err(failure.clone())),
        };
        let status_mismatch = self.mismatch(|run, other| run.status == other.status);
        let any_mismatch =
            self.mismatch(|run, other| run.status == other.status && run.output == other.output);
        Row {
            interp: result(Tier::Interp),
            jit: result(Tier::Jit),
            ranked_tier: self.series.last().map_or(Tier::Jit, |series| series.tier),
            runs_agree: any_mismatch.is_none(),
            mismatch: if arguments.ignore_output {
                status_mismatch
            } else {
                any_mismatch
            },
            is_plain_lua: self.is_plain_lua,
            relative: None,
            baseline: None,
            subject: self.subject,
        }
    }

    /// How later runs differ from the first, if they do.
    fn mismatch(&self, agree: fn(&Run, &Run) -> bool) -> Option<&'static str> {
        let mut series = self.series.iter().flat_map(|series| &series.runs);
        let first_series = series.next()?;
        let first = first_series.first()?;
        if !first_series.iter().all(|run| agree(first, run)) {
            Some("its output or status changes from run to run")
        } else if !series.flatten().all(|run| agree(first, run)) {
            Some("its output or status with the JIT is not that of the interpreter")
        } else {
            None
        }
    }
}
