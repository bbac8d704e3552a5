//! The shapes that charts are made of.
//!
//! Invariant: all text enters through [`escape`], so a name is never markup. A chart paints its own
//! background, so it can be read on any page, and turns dark where the reader prefers that.

use std::fmt::Write;

use crate::cli::console::printable;

pub const WIDTH: f64 = 880.0;
pub const MARGIN: f64 = 24.0;
/// That of one character of a label, whose font is monospaced so that this is known.
pub const CHAR_WIDTH: f64 = 7.3;
/// There are so many classes `series0`, `series1` and so on, each of which sets `currentColor`.
pub const COLOURS: usize = 8;

const STYLE: &str = "
text { fill: #1f2328; font-size: 12px; font-family: system-ui, 'Segoe UI', Helvetica, Arial, sans-serif }
.heading { font-size: 17px; font-weight: 600 }
.strong { font-size: 13px; font-weight: 600 }
.small { font-size: 11px }
.label { font-family: ui-monospace, Menlo, Consolas, monospace }
.end { text-anchor: end }
.middle { text-anchor: middle }
.card { fill: #ffffff; stroke: #d1d9e0 }
.rule { stroke: #d1d9e0 }
.spread { stroke: #1f2328; stroke-opacity: 0.6 }
.quiet { fill: #59636e }
.interp { fill: #b4bdc7 }
.jit { fill: #0969da }
.command { fill: #bc4c00 }
.baseline { fill: #8250df }
.trouble { fill: #cf222e }
.curve { fill: none; stroke: currentColor; stroke-width: 2; stroke-linejoin: round }
.dashed { stroke-width: 1.25; stroke-dasharray: 5 4 }
.whisker { stroke: currentColor }
.point { fill: currentColor }
.key { color: #59636e }
.series0 { color: #0969da } .series1 { color: #bc4c00 } .series2 { color: #1a7f37 } .series3 { color: #8250df }
.series4 { color: #bf3989 } .series5 { color: #1b7c83 } .series6 { color: #9a6700 } .series7 { color: #59636e }
@media (prefers-color-scheme: dark) {
text { fill: #f0f6fc }
.card { fill: #0d1117; stroke: #3d444d }
.rule { stroke: #3d444d }
.spread { stroke: #f0f6fc }
.quiet { fill: #9198a1 }
.interp { fill: #59636e }
.jit { fill: #4493f8 }
.command { fill: #f0883e }
.baseline { fill: #be8fff }
.trouble { fill: #ff7b72 }
.key { color: #9198a1 }
.series0 { color: #4493f8 } .series1 { color: #f0883e } .series2 { color: #3fb950 } .series3 { color: #be8fff }
.series4 { color: #f778ba } .series5 { color: #39c5cf } .series6 { color: #d29922 } .series7 { color: #9198a1 }
}
";

/// A place, from the top left.
pub type Point = (f64, f64);

#[derive(Default)]
pub struct Svg {
    body: String,
}

impl Svg {
    pub fn header(&mut self, heading: &str, subheading: &str) {
        self.text((MARGIN, 38.0), "heading", heading);
        self.text((MARGIN, 59.0), "quiet", subheading);
    }

    pub fn text(&mut self, (x, y): Point, class: &str, text: &str) {
        _ = writeln!(
            self.body,
            r#"<text class="{class}" x="{x:.1}" y="{y:.1}">{}</text>"#,
            escape(text)
        );
    }

    pub fn rect(&mut self, (x, y): Point, width: f64, height: f64, class: &str) {
        let size = format!(r#"width="{width:.1}" height="{height:.1}""#);
        _ = writeln!(
            self.body,
            r#"<rect class="{class}" x="{x:.1}" y="{y:.1}" {size} rx="1.5"/>"#
        );
    }

    pub fn line(&mut self, (x1, y1): Point, (x2, y2): Point, class: &str) {
        _ = writeln!(
            self.body,
            r#"<line class="{class}" x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}"/>"#
        );
    }

    pub fn polyline(&mut self, points: &[Point], class: &str) {
        let points: Vec<String> = points
            .iter()
            .map(|(x, y)| format!("{x:.1},{y:.1}"))
            .collect();
        _ = writeln!(
            self.body,
            r#"<polyline class="{class}" points="{}"/>"#,
            points.join(" ")
        );
    }

    pub fn circle(&mut self, (x, y): Point, radius: f64, class: &str) {
        _ = writeln!(
            self.body,
            r#"<circle class="{class}" cx="{x:.1}" cy="{y:.1}" r="{radius}"/>"#
        );
    }

    /// What `draw` draws has `title` as its tooltip.
    pub fn group(&mut self, title: &str, draw: impl FnOnce(&mut Self)) {
        _ = writeln!(self.body, "<g><title>{}</title>", escape(title));
        draw(self);
        self.body += "</g>\n";
    }

    pub fn finish(self, title: &str, height: f64) -> String {
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}">
<title>{}</title>
<style>{STYLE}</style>
<rect class="card" x="0.5" y="0.5" width="{}" height="{}" rx="8"/>
{}</svg>
"#,
            escape(title),
            WIDTH - 1.0,
            height - 1.0,
            self.body
        )
    }
}

/// In characters of a monospaced font, at most: those of East Asia, and emoji, take two.
pub fn width(text: &str) -> usize {
    text.chars().map(char_width).sum()
}

fn char_width(char: char) -> usize {
    if char < '\u{1100}' || char == '…' {
        1
    } else {
        2
    }
}

/// A long text loses its middle: a command is known by its start, and a path by its end.
pub fn shorten(text: &str, max_width: usize) -> String {
    fn take(chars: impl Iterator<Item = char>, max_width: usize) -> Vec<char> {
        let mut taken = 0;
        let fits = |&char: &char| {
            taken += char_width(char);
            taken <= max_width
        };
        chars.take_while(fits).collect()
    }
    if width(text) <= max_width {
        return text.to_owned();
    }
    let start = take(text.chars(), max_width / 3);
    let end = take(text.chars().rev(), max_width - max_width / 3 - 1);
    start
        .into_iter()
        .chain(['…'])
        .chain(end.into_iter().rev())
        .collect()
}

fn escape(text: &str) -> String {
    // XML has no way to write these two, or most control characters.
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
