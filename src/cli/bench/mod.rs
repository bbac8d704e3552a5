//! `quintet bench`: times scripts and commands, and says how they compare.
//!
//! The options give the `subject`s. `measure` runs each in a new process, round by round as
//! `schedule` says, and gives a `row` for each. `ranking`, `growth` and `baseline` compare the
//! rows, and `table`, `json` and `chart` show them.

mod arguments;
mod baseline;
mod chart;
mod command;
mod command_line;
mod comparison;
mod growth;
mod input;
mod interruption;
mod json;
mod measure;
mod notes;
mod parameters;
mod process;
mod ranking;
mod results;
mod row;
mod run;
mod schedule;
mod subject;
mod suite;
mod summary;
mod table;
mod timing;
pub mod worker;

use std::path::Path;

pub use arguments::{BenchArguments, EXAMPLES};
use baseline::Baseline;
use interruption::Interruption;
use quintet::Severity;
use quintet::system::{cause, replace_file};
use results::Results;
use row::Row;
use schedule::End;
use table::Format;

use super::console::{self, printable};
use super::{USAGE_STATUS, destinations};

pub fn bench(arguments: &BenchArguments) -> u8 {
    measure_and_report(arguments).unwrap_or_else(|message| {
        console::error(printable(&message));
        USAGE_STATUS
    })
}

/// Gives the exit status, or what is wrong with the usage, in which case nothing has run.
fn measure_and_report(arguments: &BenchArguments) -> Result<u8, String> {
    let baseline = arguments
        .baseline
        .as_deref()
        .map(Baseline::read)
        .transpose()?;
    let subjects = subject::find(arguments)?;
    for warning in notes::on_options(arguments) {
        console::warning(printable(&warning));
    }
    if let Some(file) = &arguments.svg {
        destinations::warn_of_file("--svg", file);
    }

    let (mut rows, end) = measure::measure(subjects, arguments, &Interruption::watch());
    ranking::rank(&mut rows);
    let complaints = baseline.map_or(Vec::new(), |baseline| {
        baseline.compare(&mut rows, arguments.max_regression)
    });
    let results = Results {
        rows: &rows,
        end,
        arguments,
    };
    let mut status = print(&results);
    if end == End::Interrupted {
        console::say("stopped: interrupted");
        return Ok(Severity::Interrupted.status());
    }

    for row in &rows {
        if let Some(how) = row.mismatch {
            let help = if arguments.ignore_output {
                ""
            } else {
                "; `--ignore-output` lets the output differ"
            };
            console::error(format_args!(
                "{}: {how}{help}",
                printable(&row.subject.label())
            ));
        }
    }
    for complaint in complaints {
        console::error(printable(&complaint.message));
        status = status.max(complaint.status);
    }
    if let Some(file) = &arguments.svg {
        status = status.max(save_chart(file, &results));
    }
    Ok(rows.iter().map(Row::status).fold(status, u8::max))
}

/// Gives the exit status for how that went.
fn print(results: &Results) -> u8 {
    if !results.arguments.json {
        let format = if results.arguments.markdown {
            Format::Markdown
        } else {
            Format::plain()
        };
        return console::print(table::render(results, format).as_bytes());
    }
    let status = console::print(json::render(results).as_bytes());
    for note in notes::on_results(results) {
        console::say(format_args!("note: {}", printable(&note)));
    }
    status
}

/// Gives the exit status for how that went.
fn save_chart(file: &Path, results: &Results) -> u8 {
    let Err(error) = replace_file(file, chart::render(results).as_bytes()) else {
        return 0;
    };
    console::error(format_args!(
        "cannot write `{}`: {}",
        printable(&file.to_string_lossy()),
        cause(&error)
    ));
    1
}
