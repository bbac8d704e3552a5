//! A bar chart, with a panel for each group of rows, fastest first.

use super::svg::{CHAR_WIDTH, MARGIN, Svg, WIDTH, shorten, width};
use super::{finish, subheading};
use crate::cli::bench::ranking::{League, Standing, by_time};
use crate::cli::bench::results::Results;
use crate::cli::bench::row::Row;
use crate::cli::bench::run::Tier;
use crate::cli::bench::timing::{Ratio, Timing, geometric_mean, short_time};
use crate::cli::console::count;

const LEGEND_TOP: f64 = 72.0;
const HEADER_HEIGHT: f64 = 100.0;
const PANEL_GAP: f64 = 40.0;
const TITLE_HEIGHT: f64 = 30.0;
const BAR_HEIGHT: f64 = 11.0;
const BAR_PITCH: f64 = 13.0;
const ENTRY_GAP: f64 = 7.0;
const MAX_LABEL: usize = 40;
/// What an entry keeps free right of its longest bar, for the time.
const TIME_WIDTH: f64 = 56.0;
const FIGURE_WIDTH: f64 = 58.0;
const PEAK_WIDTH: f64 = 40.0;

struct Panel {
    title: String,
    /// That of the column of bold figures.
    figure_title: &'static str,
    entries: Vec<Entry>,
}

struct Entry {
    label: String,
    tooltip: String,
    bars: Vec<Bar>,
    trouble: Option<String>,
    peak_mib: Option<f64>,
    figure: Option<String>,
}

struct Bar {
    class: &'static str,
    length: f64,
    spread: Option<f64>,
    caption: String,
}

pub fn render(results: &Results) -> String {
    let mut panels: Vec<Panel> = results
        .league()
        .and_then(|league| overall_panel(results, &league))
        .into_iter()
        .collect();
    if results.has_rivals() {
        panels.extend(results.groups().map(group_panel));
    } else {
        panels.push(plain_panel(results));
    }
    let columns = panels.len().min(2);
    let panel_width = (WIDTH - 2.0 * MARGIN + PANEL_GAP) / columns as f64 - PANEL_GAP;

    let mut svg = Svg::default();
    let heading = heading(results);
    let scales = if columns > 1 {
        " Each panel has its own scale."
    } else {
        ""
    };
    svg.header(&heading, &(subheading(results) + scales));
    legend(&mut svg, &panels);
    let labels = panels
        .iter()
        .flat_map(|panel| &panel.entries)
        .map(|entry| width(&entry.label));
    let label_width = labels.max().unwrap_or(0) as f64 * CHAR_WIDTH + 12.0;
    let mut top = HEADER_HEIGHT;
    for side_by_side in panels.chunks(columns) {
        let mut bottom = top;
        for (column, panel) in side_by_side.iter().enumerate() {
            let left = MARGIN + column as f64 * (panel_width + PANEL_GAP);
            let frame = Frame {
                left,
                bars_left: left + label_width,
                right: left + panel_width,
            };
            bottom = bottom.max(panel.draw(&mut svg, frame, top));
        }
        top = bottom + 14.0;
    }
    finish(svg, results, &heading, top)
}

fn heading(results: &Results) -> String {
    let speedup = geometric_mean(results.rows.iter().filter_map(Row::sound_speedup));
    let is_one_race = results.groups().count() == 1 && results.has_rivals();
    match speedup {
        _ if is_one_race => race_heading(results.rows),
        Some(speedup) if results.rows.len() > 1 => {
            format!("Quintet's JIT: {speedup:.1}× the interpreter's speed (geometric mean)")
        }
        Some(speedup) => format!("Quintet's JIT: {speedup:.1}× the interpreter's speed"),
        None => "Run times".to_owned(),
    }
}

fn race_heading(group: &[Row]) -> String {
    let ranked = by_time(group);
    match ranked[1].relative {
        Some(lead) if lead.is_clearly_above(1.0) => {
            format!(
                "{} is the fastest",
                shorten(ranked[0].subject.short_label(), MAX_LABEL)
            )
        }
        Some(_) => "No row is fastest beyond noise".to_owned(),
        None => "Run times".to_owned(),
    }
}

/// Explains the kinds of bar that are there.
fn legend(svg: &mut Svg, panels: &[Panel]) {
    let bars = || {
        panels
            .iter()
            .flat_map(|panel| &panel.entries)
            .flat_map(|entry| &entry.bars)
    };
    let mut left = MARGIN;
    for (class, meaning) in [
        ("jit", "JIT, with compile time"),
        ("interp", "interpreted"),
        ("command", "command"),
        ("baseline", "baseline"),
    ] {
        if bars().any(|bar| bar.class == class) {
            svg.rect((left, LEGEND_TOP), BAR_HEIGHT, BAR_HEIGHT, class);
            svg.text((left + 17.0, LEGEND_TOP + 10.0), "quiet", meaning);
            left += 40.0 + width(meaning) as f64 * 6.4;
        }
    }
}

fn overall_panel(results: &Results, league: &League) -> Option<Panel> {
    let class = if results.times_scripts_in(Tier::Jit) {
        "jit"
    } else {
        "interp"
    };
    let entry = |Standing {
                     dialect,
                     relative,
                     peak_mib,
                 }| Entry {
        label: dialect.to_string(),
        tooltip: format!("{dialect}: {relative} of the fastest dialect's time"),
        bars: vec![Bar {
            class,
            length: relative.value,
            spread: relative.uncertainty(),
            caption: String::new(),
        }],
        trouble: None,
        peak_mib: Some(peak_mib),
        figure: Some(times(relative)),
    };
    let entries: Vec<Entry> = league.standings().into_iter().map(entry).collect();
    let title = format!(
        "overall, on {}",
        count(league.jobs_shared_by(&league.dialects).len(), "shared job")
    );
    (!entries.is_empty()).then_some(Panel {
        title,
        figure_title: "relative",
        entries,
    })
}

fn group_panel(group: &[Row]) -> Panel {
    let subject = &group[0].subject;
    let title = match subject.job {
        Some(job) => job.to_owned(),
        None if subject.bindings.is_empty() => "script".to_owned(),
        None => shorten(&subject.bindings.to_string(), MAX_LABEL),
    };
    let entry = |row: &Row| Entry::of(row, row.subject.short_label(), row.relative.map(times));
    Panel {
        title,
        figure_title: "relative",
        entries: by_time(group).into_iter().map(entry).collect(),
    }
}

/// For rows that do not compete.
fn plain_panel(results: &Results) -> Panel {
    let speedup = |row: &Row| row.sound_speedup().map(|speedup| format!("{speedup:.1}×"));
    Panel {
        title: "script".to_owned(),
        figure_title: if results.times_both_tiers() {
            "speed-up"
        } else {
            ""
        },
        entries: results
            .rows
            .iter()
            .map(|row| Entry::of(row, &row.subject.label(), speedup(row)))
            .collect(),
    }
}

fn times(ratio: Ratio) -> String {
    format!("{:.*}×", ratio.decimals(), ratio.value)
}

/// The x of a panel's edges, and of where its bars start.
#[derive(Clone, Copy)]
struct Frame {
    left: f64,
    bars_left: f64,
    right: f64,
}

impl Panel {
    /// Gives the y of its bottom.
    fn draw(&self, svg: &mut Svg, frame: Frame, top: f64) -> f64 {
        let Frame {
            left,
            bars_left,
            right,
        } = frame;
        svg.text((left, top + 16.0), "strong", &self.title);
        svg.text(
            (right - FIGURE_WIDTH, top + 16.0),
            "quiet small end",
            "peak MiB",
        );
        svg.text((right, top + 16.0), "quiet small end", self.figure_title);
        svg.line((left, top + 23.5), (right, top + 23.5), "rule");

        let bars = self.entries.iter().flat_map(|entry| &entry.bars);
        let longest = bars.map(Bar::reach).fold(f64::EPSILON, f64::max);
        let scale = (right - bars_left - TIME_WIDTH - PEAK_WIDTH - FIGURE_WIDTH) / longest;
        let mut top = top + TITLE_HEIGHT;
        for entry in &self.entries {
            svg.group(&entry.tooltip, |svg| entry.draw(svg, frame, top, scale));
            top += entry.height() + ENTRY_GAP;
        }
        top
    }
}

impl Entry {
    fn of(row: &Row, label: &str, figure: Option<String>) -> Self {
        let jit_class = if row.subject.is_command() {
            "command"
        } else {
            "jit"
        };
        let mut bars = Vec::new();
        for (tier, class) in [(Tier::Jit, jit_class), (Tier::Interp, "interp")] {
            bars.extend(
                row.measured(tier)
                    .map(|measurement| Bar::of(&measurement.time, class)),
            );
            let comparison = row
                .baseline
                .as_ref()
                .filter(|comparison| comparison.tier == tier);
            bars.extend(comparison.map(|comparison| Bar::of(&comparison.before, "baseline")));
        }
        let is_regression = row
            .baseline
            .as_ref()
            .is_some_and(|comparison| comparison.is_regression);
        Self {
            label: shorten(label, MAX_LABEL),
            tooltip: row.subject.label(),
            bars,
            trouble: row
                .trouble()
                .or(is_regression.then(|| "slower than the baseline allows".to_owned())),
            peak_mib: row.ranked().map(|measurement| measurement.peak_mib()),
            figure,
        }
    }

    fn height(&self) -> f64 {
        (self.bars.len() + usize::from(self.trouble.is_some())) as f64 * BAR_PITCH
    }

    /// `scale` is the pixels for a unit of a bar's length.
    fn draw(
        &self,
        svg: &mut Svg,
        Frame {
            left,
            bars_left,
            right,
        }: Frame,
        top: f64,
        scale: f64,
    ) {
        let text_y = top + self.height() / 2.0 + 3.0;
        svg.text((left, text_y), "label", &self.label);
        let mut y = top;
        for bar in &self.bars {
            svg.rect(
                (bars_left, y),
                (bar.length * scale).max(1.0),
                BAR_HEIGHT,
                bar.class,
            );
            let end = bars_left + bar.reach() * scale;
            if let Some(spread) = bar.spread {
                let start = bars_left + (bar.length - spread).max(0.0) * scale;
                svg.line(
                    (start, y + BAR_HEIGHT / 2.0),
                    (end, y + BAR_HEIGHT / 2.0),
                    "spread",
                );
            }
            svg.text(
                (end + 5.0, y + BAR_HEIGHT - 1.5),
                "quiet small",
                &bar.caption,
            );
            y += BAR_PITCH;
        }
        if let Some(trouble) = &self.trouble {
            svg.text((bars_left, y + BAR_HEIGHT - 1.0), "trouble small", trouble);
        }
        if let Some(peak_mib) = self.peak_mib {
            svg.text(
                (right - FIGURE_WIDTH, text_y),
                "quiet end",
                &format!("{peak_mib:.1}"),
            );
        }
        if let Some(figure) = &self.figure {
            svg.text((right, text_y), "strong end", figure);
        }
    }
}

impl Bar {
    fn of(timing: &Timing, class: &'static str) -> Self {
        Self {
            class,
            length: timing.mean,
            spread: timing.deviation,
            caption: short_time(timing.mean),
        }
    }

    /// Where its line of spread ends.
    fn reach(&self) -> f64 {
        self.length + self.spread.unwrap_or(0.0)
    }
}
