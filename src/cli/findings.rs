//! `--stats` and `--profile`, as text.

use std::fmt::Write;
use std::time::Duration;

use indicatif::HumanBytes;
use quintet::{HotLine, Stats};
use serde_json::json;

use super::console::{count, printable};

const MAX_ROWS: usize = 15;

pub fn milliseconds(duration: Duration) -> f64 {
    duration.as_micros() as f64 / 1e3
}

pub fn stats(stats: &Stats) -> String {
    let time = milliseconds(stats.compile_time);
    let mut text = format!(
        "{} compiled in {time:.2} ms",
        count(stats.regions.len(), "region")
    );
    add_rows(&mut text, &stats.regions, |region| {
        let again = if region.version > 1 {
            format!(" (version {})", region.version)
        } else {
            String::new()
        };
        format!(
            "{:>9.2} ms {:>5} ops  {region}{again}",
            milliseconds(region.compile_time),
            region.ops
        )
    });
    _ = write!(text, "\n{}", count(stats.side_exit_count(), "side exit"));
    add_rows(&mut text, &stats.side_exits, |exit| {
        format!(
            "{:>9}  {}:{}  {}",
            exit.count,
            printable(&exit.file),
            exit.line,
            exit.reason
        )
    });
    if !stats.copies.is_empty() {
        let lines = count(stats.copies.len(), "line");
        _ = write!(text, "\n{lines} copied lists or objects");
        add_rows(&mut text, &stats.copies, |copies| {
            format!(
                "{:>9}  {}:{}  {} in all",
                copies.count,
                printable(&copies.file),
                copies.line,
                HumanBytes(copies.bytes)
            )
        });
    }
    if stats.lua_calls > 0 {
        _ = write!(
            text,
            "\n{} into Lua in {:.2} ms",
            count(stats.lua_calls, "call"),
            milliseconds(stats.lua_time)
        );
    }
    if stats.checkpoints > 0 {
        let time = milliseconds(stats.checkpoint_time);
        _ = write!(
            text,
            "\n{} in {time:.2} ms",
            count(stats.checkpoints, "checkpoint")
        );
    }
    _ = write!(
        text,
        "\nthe run took {:.2} ms",
        milliseconds(stats.run_time)
    );
    text
}

pub fn stats_json(stats: &Stats) -> String {
    let regions = stats.regions.iter().map(|region| {
        json!({
            "kind": region.kind.to_string(),
            "file": region.file,
            "first_line": region.first_line,
            "last_line": region.last_line,
            "version": region.version,
            "ops": region.ops,
            "host_ops": region.host_ops,
            "code_bytes": region.code_bytes,
            "compile_ms": milliseconds(region.compile_time),
        })
    });
    let exits = (stats.side_exits.iter())
        .map(|exit| json!({"file": exit.file, "line": exit.line, "reason": exit.reason, "count": exit.count}));
    let copies = stats.copies.iter().map(|copies| {
        json!({
            "file": copies.file,
            "line": copies.line,
            "count": copies.count,
            "bytes": copies.bytes,
        })
    });
    let all = json!({
        "run_ms": milliseconds(stats.run_time),
        "regions_compiled": stats.regions.len(),
        "compile_ms": milliseconds(stats.compile_time),
        "side_exits": stats.side_exit_count(),
        "lua_calls": stats.lua_calls,
        "lua_ms": milliseconds(stats.lua_time),
        "checkpoints": stats.checkpoints,
        "checkpoint_ms": milliseconds(stats.checkpoint_time),
        "regions": regions.collect::<Vec<_>>(),
        "exits": exits.collect::<Vec<_>>(),
        "copies": copies.collect::<Vec<_>>(),
    });
    all.to_string()
}

pub fn profile(lines: &[HotLine]) -> String {
    let total: u64 = lines.iter().map(HotLine::samples).sum();
    if total == 0 {
        return "profile: the script ended before the first sample".to_owned();
    }
    let place = |line: &HotLine| format!("{}:{}", printable(&line.file), line.line);
    let width = lines
        .iter()
        .take(MAX_ROWS)
        .map(|line| place(line).chars().count())
        .max()
        .unwrap_or(0);
    let mut text = format!(
        "profile: the hottest lines, from {}",
        count(total, "sample")
    );
    add_rows(&mut text, lines, |line| {
        let tiers = [
            (line.lua_samples, "lua"),
            (line.compiled_samples, "compiled"),
            (line.interpreted_samples, "interpreted"),
        ];
        let (_, tier) = tiers
            .into_iter()
            .max_by_key(|&(samples, _)| samples)
            .unwrap_or_default();
        let share = 100.0 * line.samples() as f64 / total as f64;
        format!(
            "{share:>6.1}%  {tier:<11}  {:<width$}  {}",
            place(line),
            line.text
        )
    });
    text
}

fn add_rows<T>(text: &mut String, items: &[T], row: impl Fn(&T) -> String) {
    for item in items.iter().take(MAX_ROWS) {
        _ = write!(text, "\n{}", row(item));
    }
    if items.len() > MAX_ROWS {
        _ = write!(text, "\n  and {} more", items.len() - MAX_ROWS);
    }
}
