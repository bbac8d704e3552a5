//! The results for programs to read.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::growth::Scaling;
use super::results::Results;
use super::row::Row;
use super::run::Tier;
use super::timing::Timing;

/// What was not measured is `null`.
#[derive(Serialize)]
struct Entry<'a> {
    script: &'a str,
    dialect: Option<&'static str>,
    parameters: BTreeMap<&'a str, &'a str>,
    arguments: Vec<Cow<'a, str>>,
    interp_ms: Option<f64>,
    jit_ms: Option<f64>,
    compile_ms: Option<f64>,
    speedup: Option<f64>,
    relative: Option<f64>,
    relative_uncertainty: Option<f64>,
    baseline_ratio: Option<f64>,
    growth: Option<f64>,
    peak_mib: Option<f64>,
    runs: Option<usize>,
    whole_process: bool,
    same_output: Option<bool>,
    interp_spread: Option<Spread>,
    jit_spread: Option<Spread>,
    compile_spread: Option<Spread>,
    output_bytes: Option<u64>,
    output_crc32: Option<u32>,
    error: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Spread {
    pub stddev_ms: Option<f64>,
    pub min_ms: f64,
    pub max_ms: f64,
}

pub fn render(results: &Results) -> String {
    let scaling = results.scaling();
    let whole_process = results.arguments.times_whole_processes();
    let entries: Vec<Entry> = results
        .rows
        .iter()
        .map(|row| entry(row, scaling.as_ref(), whole_process))
        .collect();
    serde_json::to_string_pretty(&entries).expect("strings and numbers always serialise") + "\n"
}

fn entry<'a>(row: &'a Row, scaling: Option<&Scaling>, whole_process: bool) -> Entry<'a> {
    let subject = &row.subject;
    let time = |tier| row.measured(tier).map(|measurement| &measurement.time);
    let mean = |timing: &Timing| rounded(timing.mean);
    let measurement = row.ranked().or(row.measurements().next());
    let arguments = subject.words.iter().skip(subject.is_command().into());
    Entry {
        script: &subject.name,
        dialect: subject.dialect.map(quintet::Dialect::name),
        parameters: subject.bindings.iter().collect(),
        arguments: arguments
            .map(|argument| argument.to_string_lossy())
            .collect(),
        interp_ms: time(Tier::Interp).map(mean),
        jit_ms: time(Tier::Jit).map(mean),
        compile_ms: row.compile().map(mean),
        speedup: row.speedup().map(rounded),
        relative: row.relative.map(|ratio| rounded(ratio.value)),
        relative_uncertainty: row
            .relative
            .and_then(|ratio| ratio.uncertainty())
            .map(rounded),
        baseline_ratio: row
            .baseline
            .as_ref()
            .map(|comparison| comparison.ratio().value),
        growth: scaling
            .and_then(|scaling| scaling.curve_of(row)?.exponent())
            .map(rounded),
        peak_mib: measurement.map(|measurement| rounded(measurement.peak_mib())),
        runs: measurement.map(|measurement| measurement.time.runs),
        whole_process,
        // A tier that failed has no output to compare.
        same_output: row.failures().next().is_none().then_some(row.runs_agree),
        interp_spread: time(Tier::Interp).map(spread),
        jit_spread: time(Tier::Jit).map(spread),
        compile_spread: row.compile().map(spread),
        output_bytes: row.output().map(|output| output.bytes),
        output_crc32: row.output().map(|output| output.crc32),
        error: row.error(),
    }
}

fn spread(timing: &Timing) -> Spread {
    Spread {
        stddev_ms: timing.deviation.map(rounded),
        min_ms: rounded(timing.min),
        max_ms: rounded(timing.max),
    }
}

/// A clock's nanoseconds, without the digits that division adds.
fn rounded(number: f64) -> f64 {
    (number * 1e6).round() / 1e6
}
