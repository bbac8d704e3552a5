//! `quintet bench`, through the real binary. Nothing here depends on how long a run takes: a figure
//! is only checked against the other figures of its own run.

mod baseline;
mod commands;
mod comparing;
mod reports;
mod runs;
mod scaling;
mod stopping;
mod suite;
mod work;

use serde_json::Value;

use crate::scratch::{Ended, Scratch};

const HELLO: (&str, &str) = ("hello.tofu", "print hello");
const ECHO: (&str, &str) = ("echo.tofu", "print $0");
const SPIN: &str = "gototag:top:\ngoto:top:";
/// Prints more each time, and leaves a line in `tally` for each run.
const TALLY: (&str, &str) = (
    "tally.trl",
    "command:str:echo run >> tally; cat tally:\nsrun:command:",
);
const ONCE: &str = "bench --runs 1 --warmup 0";

/// One run of each row, with arguments that may hold blanks.
fn once(scratch: &Scratch, arguments: &[&str]) -> Ended {
    scratch.run(&[&["bench", "--runs=1", "--warmup=0"], arguments].concat())
}

fn rows(ended: &Ended) -> Vec<Value> {
    serde_json::from_str(&ended.stdout).unwrap()
}

fn column<'a>(rows: &'a [Value], key: &str) -> Vec<&'a Value> {
    rows.iter().map(|row| &row[key]).collect()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn read_text(scratch: &Scratch, name: &str) -> String {
    String::from_utf8(scratch.read(name)).unwrap()
}

#[track_caller]
fn assert_printed(row: &Value, output: &str) {
    assert_eq!(row["output_bytes"], output.len(), "{row}");
    assert_eq!(
        row["output_crc32"],
        crc32fast::hash(output.as_bytes()),
        "{row}"
    );
}

#[track_caller]
fn assert_close(figure: &Value, expected: f64) {
    assert!(
        (number(figure) - expected).abs() <= 1e-3 * expected.abs().max(1.0),
        "{figure} is not {expected}"
    );
}

/// Each row's `relative` is its time over the least of them.
#[track_caller]
fn assert_ranked(group: &[Value], time: &str) {
    let fastest = group
        .iter()
        .map(|row| number(&row[time]))
        .fold(f64::INFINITY, f64::min);
    for row in group {
        assert_close(&row["relative"], number(&row[time]) / fastest);
    }
}
