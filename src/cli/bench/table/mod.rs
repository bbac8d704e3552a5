//! The results as tables and sentences, for a terminal or in Markdown.

mod format;

use format::Column;
pub use format::Format;

use super::ranking::{League, by_time};
use super::results::Results;
use super::row::Row;
use super::run::Tier;
use super::timing::{Ratio, Timing};
use super::{notes, summary};
use crate::cli::console::count;

const MISSING: &str = "-";
const INTERP: &str = "interp (ms)";
const SPEEDUP: &str = "speed-up";
const COMPILE: &str = "compile (ms)";
const PEAK: &str = "peak (MiB)";

pub fn render(results: &Results, format: Format) -> String {
    let mut parts = vec![
        rows_table(results, format),
        format.lines(&summary::method(results)),
    ];
    if let Some(league) = results.league() {
        parts.extend(league_tables(&league, format));
    }
    parts.push(format.lines(&summary::findings(results)));
    let notes: Vec<String> = notes::on_results(results)
        .iter()
        .map(|note| format!("note: {note}"))
        .collect();
    parts.push(format.lines(&notes));
    parts.retain(|part| !part.is_empty());
    parts.join("\n")
}

/// Each group of rows, fastest first. On a narrow terminal the lesser columns give way.
fn rows_table(results: &Results, format: Format) -> String {
    let rows: Vec<&Row> = results.groups().flat_map(by_time).collect();
    let has_rivals = results.has_rivals();
    let starts_group =
        |&index: &usize| has_rivals && !rows[index].subject.competes_with(&rows[index - 1].subject);
    let group_starts: Vec<usize> = (1..rows.len()).filter(starts_group).collect();
    let mut columns = columns(results, &rows);
    let mut table = format.table(&columns, &group_starts);

    let lesser: &[&str] = if results.times_both_tiers() {
        &[COMPILE, INTERP, PEAK]
    } else {
        &[COMPILE, PEAK]
    };
    let mut left_out = Vec::new();
    for &title in lesser {
        let place = columns.iter().position(|column| column.title == title);
        if let Some(place) = place.filter(|_| !format.fits(&table)) {
            columns.remove(place);
            left_out.push(title);
            table = format.table(&columns, &group_starts);
        }
    }
    if !left_out.is_empty() {
        table += &format.lines(&[format!(
            " A wider terminal, or a pipe, also gets: {}",
            left_out.join(", ")
        )]);
    }
    table
}

/// A column is there only if it has something to say.
fn columns(results: &Results, rows: &[&Row]) -> Vec<Column> {
    let each = |cell: &dyn Fn(&Row) -> Option<String>| {
        rows.iter()
            .map(|row| cell(row).unwrap_or_else(|| MISSING.to_owned()))
            .collect()
    };
    let mut columns = vec![
        Column::text("script", each(&|row| Some(row.subject.name.clone()))),
        Column::text(
            "dialect",
            each(&|row| Some(row.subject.dialect_name().to_owned())),
        ),
    ];
    for parameter in &results.arguments.parameters {
        let name = &parameter.name;
        columns.push(Column::figures(
            name,
            each(&|row| row.subject.bindings.get(name).map(str::to_owned)),
        ));
    }

    if results.times_both_tiers() {
        let times = rows
            .iter()
            .map(|row| Some(&row.measured(Tier::Interp)?.time));
        columns.push(time_column(INTERP, times.collect()));
    }
    let title = match (
        results.arguments.times_whole_processes(),
        results.times_scripts_in(Tier::Jit),
    ) {
        (true, _) => "time (ms)",
        (false, true) => "JIT (ms)",
        (false, false) => INTERP,
    };
    columns.push(time_column(
        title,
        rows.iter().map(|row| row.time()).collect(),
    ));
    if results.times_both_tiers() {
        columns.push(Column::figures(
            SPEEDUP,
            each(&|row| Some(format!("{:.1}×", row.sound_speedup()?))),
        ));
    }
    if results.times_scripts_in(Tier::Jit) {
        columns.push(time_column(
            COMPILE,
            rows.iter().map(|row| row.compile()).collect(),
        ));
    }
    columns.push(Column::figures(
        PEAK,
        each(&|row| Some(format!("{:.1}", row.ranked()?.peak_mib()))),
    ));
    if results.has_rivals() {
        columns.push(ratio_column(
            "relative",
            rows.iter().map(|row| row.relative).collect(),
        ));
    }
    if results.arguments.baseline.is_some() {
        let ratios = rows.iter().map(|row| Some(row.baseline.as_ref()?.ratio()));
        columns.push(ratio_column("of baseline", ratios.collect()));
    }
    let remarks: Vec<String> = rows
        .iter()
        .map(|row| remark(row).unwrap_or_default())
        .collect();
    if remarks.iter().any(|remark| !remark.is_empty()) {
        columns.push(Column::text("", remarks));
    }
    columns
}

fn remark(row: &Row) -> Option<String> {
    let change = row.baseline.as_ref().and_then(|comparison| {
        if comparison.is_regression {
            Some("too slow")
        } else if comparison.is_slower() {
            Some("slower")
        } else {
            comparison.is_faster().then_some("faster")
        }
    });
    row.trouble().or(change.map(str::to_owned))
}

fn league_tables(league: &League, format: Format) -> Vec<String> {
    let mut parts = Vec::new();
    let standings = league.standings();
    let shared = league.jobs_shared_by(&league.dialects);
    let mut dialects = league.dialects.clone();
    if !standings.is_empty() {
        dialects = standings.iter().map(|standing| standing.dialect).collect();
        let names: Vec<&str> = shared.iter().filter_map(|job| job[0].subject.job).collect();
        let jobs = count(shared.len(), "job");
        parts.push(format.lines(&[format!(
            "Overall, on the {jobs} that all share ({}):",
            names.join(", ")
        )]));
        let columns = [
            Column::text(
                "dialect",
                dialects.iter().map(ToString::to_string).collect(),
            ),
            ratio_column(
                "relative",
                standings
                    .iter()
                    .map(|standing| Some(standing.relative))
                    .collect(),
            ),
            Column::figures(
                PEAK,
                standings
                    .iter()
                    .map(|it| format!("{:.1}", it.peak_mib))
                    .collect(),
            ),
        ];
        parts.push(format.table(&columns, &[]));
    }
    if shared.len() < league.job_count() {
        let title =
            "Head to head: the row's time over the column's, on the (n) jobs that they share:";
        parts.push(format.lines(&[title.to_owned()]));
        let mut columns = vec![Column::text(
            "dialect",
            dialects.iter().map(ToString::to_string).collect(),
        )];
        for &other in &dialects {
            let cell = |&dialect| match league
                .head_to_head(dialect, other)
                .filter(|_| dialect != other)
            {
                Some(ratio) => format!(
                    "{:.2} ({})",
                    ratio.value,
                    league.jobs_shared_by(&[dialect, other]).len()
                ),
                None => MISSING.to_owned(),
            };
            columns.push(Column::figures(
                other.name(),
                dialects.iter().map(cell).collect(),
            ));
        }
        parts.push(format.table(&columns, &[]));
    }
    parts
}

fn time_column(title: &str, timings: Vec<Option<&Timing>>) -> Column {
    let decimals = if timings.iter().flatten().any(|timing| timing.mean < 1.0) {
        2
    } else {
        1
    };
    let cells = timings
        .iter()
        .map(|timing| timing.map(|timing| (timing.mean, timing.deviation)));
    spread_column(title, cells.collect(), decimals)
}

fn ratio_column(title: &str, ratios: Vec<Option<Ratio>>) -> Column {
    let cell = |ratio: Ratio| {
        (
            ratio.value,
            ratio.uncertainty().filter(|_| ratio != Ratio::ONE),
        )
    };
    spread_column(
        title,
        ratios.iter().map(|ratio| ratio.map(cell)).collect(),
        2,
    )
}

/// Writes figures and their spreads so that their points and their `±` line up.
fn spread_column(title: &str, figures: Vec<Option<(f64, Option<f64>)>>, decimals: usize) -> Column {
    let spreads = figures.iter().flatten().filter_map(|&(_, spread)| spread);
    let widest = spreads
        .map(|spread| format!("{spread:.decimals$}").len())
        .max();
    let cell = |figure: &Option<(f64, Option<f64>)>| match (*figure, widest) {
        (None, _) => MISSING.to_owned(),
        (Some((value, _)), None) => format!("{value:.decimals$}"),
        (Some((value, None)), Some(width)) => format!("{value:.decimals$}   {:width$}", ""),
        (Some((value, Some(spread))), Some(width)) => {
            format!("{value:.decimals$} ± {spread:width$.decimals$}")
        }
    };
    Column::figures(title, figures.iter().map(cell).collect())
}
