//! The results as an SVG bar chart.
//!
//! Invariant: all text enters through [`escape`], so a file's name is never markup. The chart paints its own
//! background, so it can be read on any page, and turns dark where the reader prefers that.

use std::fmt::Write;

use super::measure::Row;
use super::table::{method, ratio, verdict};
use super::timing::{Timing, geometric_mean};
use crate::cli::console::printable;

const WIDTH: f64 = 880.0;
const MARGIN: f64 = 24.0;
const PANEL_GAP: f64 = 40.0;
const HEADER_HEIGHT: f64 = 78.0;
const TITLE_HEIGHT: f64 = 30.0;
const ROW_HEIGHT: f64 = 32.0;
const BAR_HEIGHT: f64 = 11.0;
/// That of one character of a label, whose font is monospaced so that this is known.
const CHAR_WIDTH: f64 = 7.3;
const MAX_LABEL: usize = 40;
/// What a row keeps free right of its longest bar, for the time and the speed-up.
const FIGURES_WIDTH: f64 = 110.0;

const STYLE: &str = "
text { fill: #1f2328; font-size: 12px; font-family: system-ui, 'Segoe UI', Helvetica, Arial, sans-serif }
.heading { font-size: 17px; font-weight: 600 }
.strong { font-size: 13px; font-weight: 600 }
.small { font-size: 11px }
.label { font-family: ui-monospace, Menlo, Consolas, monospace }
.card { fill: #ffffff; stroke: #d1d9e0 }
.rule { stroke: #d1d9e0 }
.spread { stroke: #1f2328; stroke-opacity: 0.6 }
.quiet { fill: #59636e }
.interp { fill: #b4bdc7 }
.jit { fill: #0969da }
.trouble { fill: #cf222e }
@media (prefers-color-scheme: dark) {
text { fill: #f0f6fc }
.card { fill: #0d1117; stroke: #3d444d }
.rule { stroke: #3d444d }
.spread { stroke: #f0f6fc }
.quiet { fill: #9198a1 }
.interp { fill: #59636e }
.jit { fill: #4493f8 }
.trouble { fill: #ff7b72 }
}
";

pub fn render(rows: &[Row], runs: u32) -> String {
    // A built-in job has a panel of its own, with a row for each dialect. Files share one.
    let panels: Vec<&[Row]> = rows.chunk_by(|one, next| !one.built_in || one.name == next.name).collect();
    let columns = panels.len().clamp(1, 2);
    let panel_width = (WIDTH - 2.0 * MARGIN + PANEL_GAP) / columns as f64 - PANEL_GAP;
    let label_width = rows.iter().map(|row| width(&label(row))).max().unwrap_or(0) as f64 * CHAR_WIDTH + 12.0;
    let measured = rows.iter().filter_map(|row| row.result.as_ref().ok());
    let longest = measured.map(|times| reach(times.interp).max(reach(times.jit))).fold(f64::EPSILON, f64::max);
    let scale = (panel_width - label_width - FIGURES_WIDTH) / longest;
    let mut chart = Chart { body: String::new(), panel_width, label_width, scale };

    chart.header(rows, runs);
    let mut top = HEADER_HEIGHT;
    for side_by_side in panels.chunks(columns) {
        for (column, panel) in side_by_side.iter().enumerate() {
            chart.panel(MARGIN + column as f64 * (panel_width + PANEL_GAP), top, panel);
        }
        top +=
            TITLE_HEIGHT + side_by_side.iter().map(|panel| panel.len()).max().unwrap_or(0) as f64 * ROW_HEIGHT + 14.0;
    }
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{top}" viewBox="0 0 {WIDTH} {top}">
<title>Run times of scripts, interpreted and with the JIT</title>
<style>{STYLE}</style>
<rect class="card" x="0.5" y="0.5" width="{}" height="{}" rx="8"/>
{}</svg>
"#,
        WIDTH - 1.0,
        top - 1.0,
        chart.body
    )
}

struct Chart {
    body: String,
    panel_width: f64,
    label_width: f64,
    /// Pixels for a millisecond, the same in all panels.
    scale: f64,
}

impl Chart {
    fn header(&mut self, rows: &[Row], runs: u32) {
        let heading = match geometric_mean(rows.iter().filter_map(Row::speedup)) {
            Some(mean) if rows.len() > 1 => {
                format!("Quintet's JIT: {} the interpreter's speed (geometric mean)", ratio(mean))
            }
            _ => "Quintet's JIT beside its interpreter".to_owned(),
        };
        self.text(MARGIN, 38.0, "heading", "start", &heading);
        self.text(MARGIN, 59.0, "quiet", "start", &format!("Run time; shorter is better. {}.", method(runs)));
        let left = WIDTH - MARGIN - 140.0;
        for (top, class, name) in [(28.0, "interp", "interpreted"), (49.0, "jit", "JIT, with compile time")] {
            self.bar(left - 18.0, top, BAR_HEIGHT, class);
            self.text(left, top + 10.0, "quiet", "start", name);
        }
    }

    fn panel(&mut self, left: f64, top: f64, rows: &[Row]) {
        let right = left + self.panel_width;
        self.text(left, top + 16.0, "strong", "start", if rows[0].built_in { &rows[0].name } else { "script" });
        self.text(right, top + 16.0, "quiet small", "end", "speed-up");
        self.line(left, right, top + 23.5, "rule");
        for (index, row) in rows.iter().enumerate() {
            let top = top + TITLE_HEIGHT + index as f64 * ROW_HEIGHT;
            _ = writeln!(self.body, "<g><title>{} ({})</title>", escape(&row.name), row.dialect_name());
            self.text(left, top + 17.0, "label", "start", &label(row));
            match &row.result {
                Ok(times) if row.trouble().is_none() => {
                    self.time(left + self.label_width, top + 1.0, times.interp, "interp");
                    self.time(left + self.label_width, top + BAR_HEIGHT + 3.0, times.jit, "jit");
                    self.text(right, top + 17.0, "strong", "end", &verdict(row));
                }
                _ => self.text(left + self.label_width, top + 17.0, "trouble", "start", &verdict(row)),
            }
            self.body += "</g>\n";
        }
    }

    fn time(&mut self, left: f64, top: f64, timing: Timing, class: &str) {
        self.bar(left, top, (timing.mean * self.scale).max(1.0), class);
        let end = left + reach(timing) * self.scale;
        if let Some(deviation) = timing.deviation {
            self.line(left + (timing.mean - deviation).max(0.0) * self.scale, end, top + BAR_HEIGHT / 2.0, "spread");
        }
        self.text(end + 5.0, top + BAR_HEIGHT - 1.5, "quiet small", "start", &short_time(timing.mean));
    }

    fn bar(&mut self, x: f64, y: f64, width: f64, class: &str) {
        let size = format!(r#"width="{width:.1}" height="{BAR_HEIGHT}""#);
        _ = writeln!(self.body, r#"<rect class="{class}" x="{x:.1}" y="{y:.1}" {size} rx="1.5"/>"#);
    }

    fn line(&mut self, from: f64, to: f64, y: f64, class: &str) {
        _ = writeln!(self.body, r#"<line class="{class}" x1="{from:.1}" y1="{y:.1}" x2="{to:.1}" y2="{y:.1}"/>"#);
    }

    fn text(&mut self, x: f64, y: f64, class: &str, anchor: &str, text: &str) {
        let text = escape(text);
        _ = writeln!(self.body, r#"<text class="{class}" x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#);
    }
}

/// Where a bar's line of spread ends.
fn reach(timing: Timing) -> f64 {
    timing.mean + timing.deviation.unwrap_or(0.0)
}

fn short_time(milliseconds: f64) -> String {
    match milliseconds {
        ..0.995 => format!("{milliseconds:.2} ms"),
        ..9.95 => format!("{milliseconds:.1} ms"),
        ..999.5 => format!("{milliseconds:.0} ms"),
        _ => format!("{:.2} s", milliseconds / 1e3),
    }
}

/// A long path keeps its end, which tells files apart.
fn label(row: &Row) -> String {
    let name = if row.built_in { row.dialect_name() } else { &row.name };
    let starts = name.char_indices().rev().map(|(index, _)| index);
    match starts.take_while(|&index| width(&name[index..]) <= MAX_LABEL).last() {
        Some(start @ 1..) => format!("…{}", &name[start..]),
        _ => name.to_owned(),
    }
}

/// In characters of a monospaced font, at most: those of East Asia, and emoji, take two.
fn width(text: &str) -> usize {
    text.chars().map(|char| if char < '\u{1100}' || char == '…' { 1 } else { 2 }).sum()
}

fn escape(text: &str) -> String {
    // XML has no way to write these two, or most control characters.
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
