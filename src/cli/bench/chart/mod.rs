//! The results as an SVG chart: lines over a parameter's values if there is one, else bars.

mod axis;
mod bars;
mod lines;
mod svg;

use svg::{MARGIN, Svg, shorten};

use super::results::Results;

const MAX_FOOTNOTE: usize = 110;

pub fn render(results: &Results) -> String {
    match results.scaling() {
        Some(scaling) => lines::render(results, &scaling),
        None => bars::render(results),
    }
}

/// The line under a chart's heading.
fn subheading(results: &Results) -> String {
    let what = if results.arguments.times_whole_processes() {
        "Time of the whole process"
    } else {
        "Run time"
    };
    format!("{what}; less is better. {}.", results.method())
}

/// Adds below `bottom` what a reader needs who sees only the chart, and gives the whole document.
fn finish(mut svg: Svg, results: &Results, title: &str, mut bottom: f64) -> String {
    let disagreement = (!results.rivals_agree())
        .then(|| "The rows that are compared printed different things.".to_owned());
    for footnote in results.workload().into_iter().chain(disagreement) {
        svg.text(
            (MARGIN, bottom + 2.0),
            "quiet",
            &shorten(&footnote, MAX_FOOTNOTE),
        );
        bottom += 20.0;
    }
    svg.finish(title, bottom)
}
