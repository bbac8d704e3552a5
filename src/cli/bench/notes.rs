//! Reasons not to take the figures at face value. None of them changes the exit status.

use std::ffi::OsStr;

use super::BenchArguments;
use super::comparison::Comparison;
use super::results::Results;
use super::row::{Measurement, Row};
use super::timing::{TOO_SHORT, has_outlier, is_slow_start};
use crate::cli::console::count;

/// A note names so many rows, and counts the rest.
const MAX_NAMED: usize = 3;
/// A mean whose standard error is more than this part of it is called noisy.
const NOISY: f64 = 0.05;

/// What can be said before anything runs.
pub fn on_options(arguments: &BenchArguments) -> Vec<String> {
    let mut templates: Vec<&OsStr> = arguments
        .script_arguments
        .iter()
        .map(AsRef::as_ref)
        .collect();
    templates.extend(
        arguments
            .commands
            .iter()
            .map(|command| OsStr::new(&command.text)),
    );
    templates.extend(arguments.input.iter().map(|path| path.as_os_str()));

    let mut warnings = Vec::new();
    for parameter in &arguments.parameters {
        if !templates
            .iter()
            .any(|template| parameter.is_named_in(template))
        {
            let name = &parameter.name;
            warnings
                .push(format!("no `--arg`, `--input` or `--command` holds {{{name}}}, so its values change nothing"));
        }
    }
    for command in &arguments.commands {
        if let Some(operator) = command.shell_operator() {
            warnings.push(format!(
                "`{}` runs with no shell, so `{operator}` is only an argument",
                command.text
            ));
        }
    }
    if arguments.uses_suite() && !arguments.script_arguments.is_empty() {
        warnings.push(
            "no script is named, and the built-in jobs ignore `--arg`; `--scale` sets their sizes"
                .to_owned(),
        );
    }
    warnings
}

pub fn on_results(results: &Results) -> Vec<String> {
    let mut notes = Notes {
        rows: results.rows,
        lines: Vec::new(),
    };
    notes
        .lines
        .extend(results.groups().filter_map(different_output));
    notes.add(
        |row| row.is_plain_lua,
        "no CFA program was built and run, so this timed plain Lua 5.4 and no JIT",
    );
    notes.on_trust(results.arguments);
    if results.arguments.baseline.is_some() {
        notes.on_baseline(results.arguments);
    }
    notes.lines
}

struct Notes<'a> {
    rows: &'a [Row],
    lines: Vec<String>,
}

impl Notes<'_> {
    /// One note for all the rows that it `concerns`.
    fn add(&mut self, concerns: impl Fn(&Row) -> bool, text: &str) {
        let labels: Vec<String> = self
            .rows
            .iter()
            .filter(|row| concerns(row))
            .map(|row| row.subject.label())
            .collect();
        if !labels.is_empty() {
            self.lines.push(format!("{}: {text}", list(&labels)));
        }
    }

    fn on_trust(&mut self, arguments: &BenchArguments) {
        let more_work = if arguments.uses_suite() {
            "--scale"
        } else {
            "--arg or --input"
        };
        self.add(
            |row| row.time().is_some_and(|time| time.mean < TOO_SHORT),
            &format!(
                "under {TOO_SHORT} ms is too short to mean much; give more work with {more_work}"
            ),
        );
        let advice = match arguments.warmup {
            0 => "--warmup 1 leaves it out",
            _ => "it was a warm-up, so the figures are for warm caches",
        };
        self.add(
            |row| row.measurements().any(starts_slowly),
            &format!("the first run was far slower than the rest; {advice}"),
        );
        self.add(
            |row| row.measurements().any(has_late_outlier),
            "some runs are outliers, far slower than the rest; something else may be using the machine",
        );
        self.add(
            |row| {
                row.ranked().is_some_and(|measurement| {
                    is_noisy(measurement) && !has_late_outlier(measurement)
                })
            },
            "the times vary too much for a steady figure; try a quieter machine, or more --runs",
        );
    }

    fn on_baseline(&mut self, arguments: &BenchArguments) {
        let compared = |holds: fn(&Comparison) -> bool| {
            move |row: &Row| row.baseline.as_ref().is_some_and(holds)
        };
        self.add(
            |row| row.baseline.is_none() && row.time().is_some(),
            "new, with no time in the baseline",
        );
        self.add(
            compared(|it| it.printed_otherwise),
            "the output is not the baseline's, so the work may differ too",
        );
        self.add(
            compared(|it| it.ratio().uncertainty().is_none()),
            "one run cannot tell a change from noise",
        );
        self.add(
            |row| {
                row.baseline
                    .as_ref()
                    .is_some_and(|it| it.tier != row.ranked_tier)
            },
            "the baseline has no time for the JIT, so the interpreter's are compared",
        );
        self.add(
            |row| row.baseline.as_ref().is_some_and(|it| it.was_whole_process != arguments.times_whole_processes()),
            "only one of this run and the baseline timed whole processes, which adds their start-up",
        );
        if let Some(percent) = arguments.max_regression {
            let is_excused =
                |it: &Comparison| !it.is_regression && it.ratio().value > 1.0 + percent / 100.0;
            self.add(
                |row| row.baseline.as_ref().is_some_and(is_excused),
                &format!("more than {percent}% slower than the baseline, but not beyond noise; more --runs would tell"),
            );
            self.add(
                compared(|it| it.is_interp_regression && !it.is_regression),
                &format!("interpreted, it is more than {percent}% slower than the baseline; that fails with --interp"),
            );
        }
    }
}

fn starts_slowly(measurement: &Measurement) -> bool {
    is_slow_start(measurement.all_times[0], &measurement.all_times[1..])
}

/// A slow first run has a note of its own.
fn has_late_outlier(measurement: &Measurement) -> bool {
    let warmup = measurement.all_times.len() - measurement.time.runs;
    has_outlier(&measurement.all_times[warmup.max(starts_slowly(measurement).into())..])
}

fn is_noisy(measurement: &Measurement) -> bool {
    measurement.time.mean >= TOO_SHORT
        && measurement
            .time
            .relative_error()
            .is_some_and(|error| error > NOISY)
}

/// Names the first row of a group, and the first that printed something else.
fn different_output(group: &[Row]) -> Option<String> {
    let mut outputs = group.iter().filter_map(|row| Some((row, row.output()?)));
    let (first, expected) = outputs.next()?;
    let others: Vec<_> = outputs.filter(|&(_, output)| output != expected).collect();
    let &(second, output) = others.first()?;
    let mut note = format!(
        "{} and {} printed different things",
        first.subject.label(),
        second.subject.label()
    );
    if output.bytes != expected.bytes {
        note += &format!(
            " ({} against {})",
            count(expected.bytes, "byte"),
            output.bytes
        );
    }
    if others.len() > 1 {
        note += &format!(", and so did {} more", others.len() - 1);
    }
    Some(note)
}

fn list(labels: &[String]) -> String {
    match labels.split_at_checked(MAX_NAMED) {
        Some((named, rest @ [_, ..])) => format!("{} and {} more", named.join(", "), rest.len()),
        _ => labels.join(", "),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::bench::subject::Subject;
    use crate::cli::{Cli, Command};

    fn notes_on(times: &[f64]) -> Vec<String> {
        let words = ["quintet", "bench", "--warmup=0", "a.tofu"].map(Into::into);
        let Command::Bench(arguments) = Cli::read(words.into_iter()) else {
            unreachable!()
        };
        let rows = [Row::sample(Subject::sample_file("a.tofu"), times)];
        let mut notes = Notes {
            rows: &rows,
            lines: Vec::new(),
        };
        notes.on_trust(&arguments);
        notes.lines
    }

    #[test]
    fn each_kind_of_doubtful_time_gets_its_note() {
        assert_eq!(notes_on(&[59.0, 60.0, 58.0, 61.0, 59.0]), [""; 0]);
        for (times, expected) in [
            (&[0.2, 0.3, 0.2][..], "a.tofu: under 5 ms is too short"),
            (
                &[190.0, 60.0, 58.0, 61.0, 59.0],
                "a.tofu: the first run was far slower",
            ),
            (
                &[59.0, 60.0, 190.0, 61.0, 59.0],
                "a.tofu: some runs are outliers",
            ),
            (
                &[59.0, 90.0, 120.0, 70.0, 105.0],
                "a.tofu: the times vary too much",
            ),
        ] {
            let notes = notes_on(times);
            assert!(notes[0].starts_with(expected), "{notes:?}");
        }
    }
}
