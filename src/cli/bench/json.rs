//! The results for programs to read.

use serde::Serialize;

use super::measure::{Measurement, Row};
use super::timing::Timing;

/// What was not measured is `null`.
#[derive(Serialize)]
struct Entry<'a> {
    script: &'a str,
    dialect: Option<&'static str>,
    interp_ms: Option<f64>,
    jit_ms: Option<f64>,
    compile_ms: Option<f64>,
    speedup: Option<f64>,
    same_output: Option<bool>,
    interp_spread: Option<Spread>,
    jit_spread: Option<Spread>,
    compile_spread: Option<Spread>,
    output_bytes: Option<u64>,
    output_crc32: Option<u32>,
    error: Option<&'a str>,
}

#[derive(Serialize)]
struct Spread {
    stddev_ms: Option<f64>,
    min_ms: f64,
    max_ms: f64,
}

pub fn render(rows: &[Row]) -> String {
    let entries: Vec<Entry> = rows.iter().map(entry).collect();
    serde_json::to_string_pretty(&entries).expect("strings and numbers always serialise") + "\n"
}

fn entry(row: &Row) -> Entry<'_> {
    let times = row.result.as_ref().ok();
    let mean = |pick: fn(&Measurement) -> Timing| times.map(|times| rounded(pick(times).mean));
    let spread = |pick: fn(&Measurement) -> Timing| {
        let Timing { deviation, min, max, .. } = pick(times?);
        Some(Spread { stddev_ms: deviation.map(rounded), min_ms: rounded(min), max_ms: rounded(max) })
    };
    Entry {
        script: &row.name,
        dialect: row.dialect.map(quintet::Dialect::name),
        interp_ms: mean(|times| times.interp),
        jit_ms: mean(|times| times.jit),
        compile_ms: mean(|times| times.compile),
        speedup: times.map(|times| rounded(times.speedup())),
        same_output: times.map(|times| times.mismatch.is_none()),
        interp_spread: spread(|times| times.interp),
        jit_spread: spread(|times| times.jit),
        compile_spread: spread(|times| times.compile),
        output_bytes: times.map(|times| times.outcome.output_bytes),
        output_crc32: times.map(|times| times.outcome.output_crc32),
        error: row.result.as_ref().map_or_else(|failure| Some(&*failure.summary), |times| times.mismatch),
    }
}

/// A clock's nanoseconds, without the digits that division adds.
fn rounded(number: f64) -> f64 {
    (number * 1e6).round() / 1e6
}
