//! A line chart of time over a parameter's values.

use super::axis::Axis;
use super::svg::{CHAR_WIDTH, COLOURS, MARGIN, Point, Svg, WIDTH, shorten, width};
use super::{finish, subheading};
use crate::cli::bench::growth::{Curve, Scaling, number};
use crate::cli::bench::results::Results;
use crate::cli::bench::row::Row;
use crate::cli::bench::run::Tier;
use crate::cli::bench::summary::power;
use crate::cli::bench::timing::short_time;

const LEFT: f64 = 88.0;
const RIGHT: f64 = 610.0;
const TOP: f64 = 88.0;
const BOTTOM: f64 = 400.0;
/// Keeps the first and the last point off the plot's edges.
const INSET: f64 = 24.0;
const LEGEND_LEFT: f64 = RIGHT + 24.0;
const LEGEND_SAMPLE: f64 = 22.0;
const MAX_LABEL: usize = 26;
const MAX_VALUE: usize = 14;
/// Sizes that span this factor get logarithmic axes, on which a power is a straight line.
const LOGARITHMIC_SPAN: f64 = 4.0;

struct Plot<'a> {
    /// Each of the parameter's values with its x, from the left.
    columns: Vec<(&'a str, f64)>,
    times: Axis,
}

pub fn render(results: &Results, scaling: &Scaling) -> String {
    let name = shorten(&scaling.parameter.name, MAX_LABEL);
    let (columns, is_logarithmic) = columns(&scaling.parameter.values);
    let timings = results
        .rows
        .iter()
        .flat_map(Row::measurements)
        .map(|measurement| measurement.time);
    let times: Vec<f64> = timings
        .flat_map(|time| [time.mean, time.mean + time.deviation.unwrap_or(0.0)])
        .collect();
    let (times, ticks) = Axis::for_times(&times, is_logarithmic);
    let plot = Plot { columns, times };

    let mut svg = Svg::default();
    let heading = format!("How time grows with {name}");
    svg.header(&heading, &subheading(results));
    plot.grid(&mut svg, &ticks);
    let caption = if is_logarithmic {
        format!("{name} (both axes are logarithmic)")
    } else {
        name.clone()
    };
    svg.text(
        (f64::midpoint(LEFT, RIGHT), BOTTOM + 42.0),
        "quiet middle",
        &caption,
    );

    let mut legend_y = TOP + 4.0;
    for (index, curve) in scaling.curves.iter().enumerate() {
        let colour = format!("series{}", index % COLOURS);
        svg.group(&curve.label, |svg| {
            if curve.ranked_tier() == Tier::Jit {
                plot.curve(svg, curve, Tier::Interp, &colour);
            }
            plot.curve(svg, curve, curve.ranked_tier(), &colour);
            legend_y = legend_entry(svg, legend_y, curve, &name, &colour);
        });
    }
    if results.times_both_tiers() {
        for (class, meaning) in [
            ("curve key", "JIT, with compile time"),
            ("curve dashed key", "interpreted"),
        ] {
            svg.line(
                (LEGEND_LEFT, legend_y),
                (LEGEND_LEFT + LEGEND_SAMPLE, legend_y),
                class,
            );
            svg.text(
                (LEGEND_LEFT + LEGEND_SAMPLE + 8.0, legend_y + 4.0),
                "quiet",
                meaning,
            );
            legend_y += 20.0;
        }
    }
    finish(svg, results, &heading, legend_y.max(BOTTOM + 40.0) + MARGIN)
}

/// Numbers stand by their size, and other values evenly in their order. Also says whether the axis
/// is logarithmic.
fn columns(values: &[String]) -> (Vec<(&str, f64)>, bool) {
    let sizes: Option<Vec<f64>> = values.iter().map(|value| number(value)).collect();
    let is_logarithmic = sizes.as_ref().is_some_and(|sizes| {
        let least = sizes.iter().copied().fold(f64::INFINITY, f64::min);
        least > 0.0 && sizes.iter().any(|&size| size >= least * LOGARITHMIC_SPAN)
    });
    let sizes = sizes.unwrap_or_else(|| (0..values.len()).map(|index| index as f64).collect());
    let axis = Axis::spanning(&sizes, is_logarithmic);
    let x = |size| LEFT + INSET + axis.place(size) * (RIGHT - LEFT - 2.0 * INSET);
    let mut columns: Vec<(&str, f64)> = values
        .iter()
        .map(String::as_str)
        .zip(sizes.iter().copied().map(x))
        .collect();
    columns.sort_by(|column, other| column.1.total_cmp(&other.1));
    (columns, is_logarithmic)
}

impl Plot<'_> {
    fn y(&self, time: f64) -> f64 {
        BOTTOM - self.times.place(time) * (BOTTOM - TOP)
    }

    fn grid(&self, svg: &mut Svg, ticks: &[f64]) {
        for &tick in ticks {
            let y = self.y(tick);
            svg.line((LEFT, y), (RIGHT, y), "rule");
            svg.text((LEFT - 8.0, y + 4.0), "quiet small end", &round_time(tick));
        }
        let mut free_from = 0.0;
        for &(value, x) in &self.columns {
            svg.line((x, BOTTOM), (x, BOTTOM + 5.0), "rule");
            let label = shorten(value, MAX_VALUE);
            let half_width = width(&label) as f64 * CHAR_WIDTH / 2.0;
            if x - half_width >= free_from {
                svg.text((x, BOTTOM + 20.0), "label middle", &label);
                free_from = x + half_width + CHAR_WIDTH;
            }
        }
    }

    fn curve(&self, svg: &mut Svg, curve: &Curve, tier: Tier, colour: &str) {
        let is_ranked = tier == curve.ranked_tier();
        let mut points: Vec<Point> = Vec::new();
        for &(value, x) in &self.columns {
            let row = curve
                .points
                .iter()
                .find(|point| point.0 == value)
                .map(|point| point.1);
            let Some((row, measurement)) = row.and_then(|row| Some((row, row.measured(tier)?)))
            else {
                continue;
            };
            let time = measurement.time;
            let point = (x, self.y(time.mean));
            points.push(point);
            svg.group(
                &format!("{}: {}", row.subject.label(), short_time(time.mean)),
                |svg| {
                    svg.circle(
                        point,
                        if is_ranked { 3.5 } else { 2.0 },
                        &format!("point {colour}"),
                    );
                    if let Some(deviation) = time.deviation {
                        let low = self.y(time.mean - deviation);
                        let high = self.y(time.mean + deviation);
                        svg.line((x, low), (x, high), &format!("whisker {colour}"));
                    }
                },
            );
        }
        if points.len() > 1 {
            svg.polyline(
                &points,
                &format!("curve {colour}{}", if is_ranked { "" } else { " dashed" }),
            );
        }
    }
}

/// Gives the y of the next entry.
fn legend_entry(svg: &mut Svg, mut y: f64, curve: &Curve, parameter: &str, colour: &str) -> f64 {
    let text_left = LEGEND_LEFT + LEGEND_SAMPLE + 8.0;
    let max_width = ((WIDTH - MARGIN - text_left) / CHAR_WIDTH) as usize;
    svg.line(
        (LEGEND_LEFT, y),
        (LEGEND_LEFT + LEGEND_SAMPLE, y),
        &format!("curve {colour}"),
    );
    svg.circle(
        (LEGEND_LEFT + LEGEND_SAMPLE / 2.0, y),
        3.5,
        &format!("point {colour}"),
    );
    svg.text(
        (text_left, y + 4.0),
        "label",
        &shorten(&curve.label, max_width),
    );

    let growth = curve.exponent().map(|exponent| {
        (
            "quiet small",
            format!("grows as {}", power(parameter, exponent)),
        )
    });
    let trouble = curve
        .points
        .iter()
        .find_map(|(value, row)| Some(format!("{} at {value}", row.trouble()?)));
    for (class, text) in growth
        .into_iter()
        .chain(trouble.map(|trouble| ("trouble small", trouble)))
    {
        y += 16.0;
        svg.text((text_left, y + 4.0), class, &shorten(&text, max_width + 6));
    }
    y + 26.0
}

/// As `0.2 ms` or `5 s`.
fn round_time(milliseconds: f64) -> String {
    let (number, unit) = if milliseconds < 1e3 {
        (milliseconds, "ms")
    } else {
        (milliseconds / 1e3, "s")
    };
    format!("{} {unit}", (number * 1e6).round() / 1e6)
}
