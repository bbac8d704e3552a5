//! `quintet bench`: times scripts in both modes.

mod arguments;
mod chart;
mod json;
mod measure;
mod subject;
mod suite;
mod table;
mod timing;
pub mod worker;

use std::path::Path;

pub use arguments::{BenchArguments, EXAMPLES};
use measure::{Bench, Row};
use quintet::Severity;

use super::USAGE_STATUS;
use super::console::{self, printable};

pub fn bench(arguments: &BenchArguments) -> u8 {
    let subjects = match arguments.paths.is_empty() {
        true => suite::subjects(arguments.scale, arguments.load.dialect),
        false => subject::find(&arguments.paths),
    };
    let subjects = match subjects {
        Ok(subjects) => subjects,
        Err(message) => {
            console::error(message);
            return USAGE_STATUS;
        }
    };
    let (rows, interrupted) = Bench::new(arguments).measure_all(subjects);
    let text = match (arguments.json, arguments.markdown) {
        (true, _) => json::render(&rows),
        (_, true) => table::markdown(&rows, arguments.runs),
        _ => table::plain(&rows, arguments.runs),
    };
    let printed = console::print(text.as_bytes());
    if interrupted {
        console::say("stopped: interrupted");
        return Severity::Interrupted.status();
    }
    let saved = arguments.svg.as_ref().map_or(0, |file| save_chart(file, &rows, arguments.runs));
    rows.iter().map(Row::status).fold(printed.max(saved), u8::max)
}

/// Gives the exit status for how that went.
fn save_chart(file: &Path, rows: &[Row], runs: u32) -> u8 {
    let Err(error) = std::fs::write(file, chart::render(rows, runs)) else { return 0 };
    console::error(format_args!("cannot write `{}`: {error}", printable(&file.to_string_lossy())));
    1
}
