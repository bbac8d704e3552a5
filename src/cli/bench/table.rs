//! The results as a table, for a terminal or in Markdown.

use comfy_table::{CellAlignment, LineStyle, Table, TableStyle};

use super::measure::Row;
use super::timing::{Timing, geometric_mean};
use crate::cli::console::{count, printable};

const HEADER: [&str; 6] = ["script", "dialect", "interp (ms)", "JIT (ms)", "speed-up", "compile (ms)"];
/// The columns from this one on hold numbers.
const FIRST_NUMBER: usize = 2;

pub fn plain(rows: &[Row], runs: u32) -> String {
    let mut table = Table::new();
    table.load_style(TableStyle::new().header_separator(LineStyle::none().fill('─'))).set_header(HEADER);
    let mut last_job = None;
    for (row, mut cells) in rows.iter().zip(cells(rows, printable)) {
        // A built-in job's dialects stand together, under one name.
        match last_job.replace(&row.name).filter(|_| row.built_in) {
            Some(job) if *job == row.name => cells[0].clear(),
            Some(_) => _ = table.add_row([""]),
            None => {}
        }
        table.add_row(cells);
    }
    table.column_iter_mut().skip(FIRST_NUMBER).for_each(|column| column.set_cell_alignment(CellAlignment::Right));
    format!("{}\n{}", table.trim_fmt(), footer(rows, runs))
}

pub fn markdown(rows: &[Row], runs: u32) -> String {
    let rule = std::array::from_fn(|column| if column < FIRST_NUMBER { ":--" } else { "--:" }.to_owned());
    let lines = [HEADER.map(str::to_owned), rule].into_iter().chain(cells(rows, markdown_text));
    lines.map(|cells| format!("| {} |\n", cells.join(" | "))).collect::<String>() + &footer(rows, runs)
}

/// A name that Markdown shows as it is, and never takes for a cell's end, emphasis, a link or HTML.
fn markdown_text(name: &str) -> String {
    let mut text = String::new();
    for char in printable(name).chars() {
        match char {
            '<' => text += "&lt;",
            '>' => text += "&gt;",
            '&' => text += "&amp;",
            '\\' | '|' | '`' | '*' | '_' | '[' | ']' | '~' | '$' | ':' | '@' | '#' => text.extend(['\\', char]),
            _ => text.push(char),
        }
    }
    text
}

fn cells(rows: &[Row], name: fn(&str) -> String) -> impl Iterator<Item = [String; 6]> {
    let measured = || rows.iter().filter_map(|row| row.result.as_ref().ok());
    let interp = TimeColumn::new(measured().map(|times| times.interp));
    let jit = TimeColumn::new(measured().map(|times| times.jit));
    let compile = TimeColumn::new(measured().map(|times| times.compile));
    rows.iter().map(move |row| {
        let [interp, jit, compile] = row.result.as_ref().map_or(["-"; 3].map(str::to_owned), |times| {
            [interp.cell(times.interp), jit.cell(times.jit), compile.cell(times.compile)]
        });
        [name(&row.name), row.dialect_name().to_owned(), interp, jit, verdict(row), compile]
    })
}

/// The speed-up, or why there is none.
pub fn verdict(row: &Row) -> String {
    row.speedup().map_or_else(|| row.trouble().unwrap_or_default().to_owned(), ratio)
}

pub fn ratio(speedup: f64) -> String {
    format!("{speedup:.1}×")
}

/// Writes a column's times so that their points and their `±` line up.
struct TimeColumn {
    decimals: usize,
    deviation_width: usize,
}

impl TimeColumn {
    fn new(timings: impl Iterator<Item = Timing> + Clone) -> Self {
        let decimals = if timings.clone().any(|timing| timing.mean < 1.0) { 2 } else { 1 };
        let widths = timings.filter_map(|timing| timing.deviation).map(|spread| format!("{spread:.decimals$}").len());
        Self { decimals, deviation_width: widths.max().unwrap_or(0) }
    }

    fn cell(&self, Timing { mean, deviation, .. }: Timing) -> String {
        let Self { decimals, deviation_width } = *self;
        let spread = deviation.map_or(String::new(), |deviation| format!(" ± {deviation:deviation_width$.decimals$}"));
        format!("{mean:.decimals$}{spread}")
    }
}

fn footer(rows: &[Row], runs: u32) -> String {
    let mut text = format!("\n{}. The JIT's times include compiling.\n", method(runs));
    let mean = |belongs: &dyn Fn(&Row) -> bool| {
        geometric_mean(rows.iter().filter(|row| belongs(row)).filter_map(Row::speedup)).map(ratio)
    };
    if let Some(overall) = mean(&|_| true).filter(|_| rows.len() > 1) {
        text += &format!("Geometric mean of the speed-ups: {overall}\n");
        let by_dialect: Vec<String> = (quintet::Dialect::ALL.iter())
            .filter_map(|&dialect| Some(format!("{dialect} {}", mean(&|row| row.dialect == Some(dialect))?)))
            .collect();
        if by_dialect.len() > 1 {
            text += &format!("({})\n", by_dialect.join(", "));
        }
    }
    let failed = rows.iter().filter(|row| row.trouble().is_some()).count();
    if failed > 0 {
        text += &format!("{failed} of {} failed.\n", count(rows.len(), "script"));
    } else if !rows.is_empty() {
        text += "Both modes printed the same.\n";
    }
    text
}

pub fn method(runs: u32) -> String {
    if runs == 1 { "One run, so no spread".to_owned() } else { format!("Mean ± standard deviation of {runs} runs") }
}
