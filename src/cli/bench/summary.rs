//! The sentences that answer what was asked: which won, how time grows, and what has changed.

use super::comparison::Comparison;
use super::growth::{Curve, Scaling};
use super::ranking::{League, by_time};
use super::results::Results;
use super::row::Row;
use super::run::Tier;
use super::schedule::End;
use super::timing::{Ratio, geometric_mean, short_time};
use crate::cli::console::count;

/// What the figures are.
pub fn method(results: &Results) -> Vec<String> {
    let ending = match results.end {
        End::AsAsked => "",
        End::Steady => ", after which the times were steady",
        End::BudgetSpent => ", as many as the time budget allowed",
        End::Interrupted => ", until interrupted",
    };
    let mut lines = vec![format!("{}{ending}.", results.method())];
    if results.arguments.times_whole_processes() {
        lines.push(
            "Each time is that of a whole process, with starting up and compiling.".to_owned(),
        );
    } else if results.times_scripts_in(Tier::Jit) {
        lines[0] += " The JIT's times include compiling.";
    }
    if results.times_both_tiers() && results.has_rivals() {
        lines.push("Scripts are ranked by their time and memory with the JIT.".to_owned());
    }
    lines.extend(results.workload());
    lines
}

pub fn findings(results: &Results) -> Vec<String> {
    let mut lines = Vec::new();
    match results.league() {
        Some(league) => lines.extend(overall_winner(&league)),
        None => lines.extend(results.groups().filter_map(winner)),
    }
    if let Some(scaling) = results.scaling() {
        lines.extend(
            scaling
                .curves
                .iter()
                .filter_map(|curve| growth(&scaling, curve)),
        );
    }
    lines.extend(against_baseline(results));
    lines.extend(speedups(results.rows));
    lines.extend(agreement(results));
    lines
}

/// The fastest of a group against the next.
fn winner(group: &[Row]) -> Option<String> {
    let [first, second, ..] = by_time(group)[..] else {
        return None;
    };
    let times = format!(
        "{} against {}",
        short_time(first.time()?.mean),
        short_time(second.time()?.mean)
    );
    let verdict = verdict(
        first.subject.short_label(),
        second.subject.short_label(),
        second.relative?,
        &times,
    );
    let bindings = &first.subject.bindings;
    Some(if bindings.is_empty() {
        verdict
    } else {
        format!("{bindings}: {verdict}")
    })
}

fn overall_winner(league: &League) -> Option<String> {
    let [first, second, ..] = &league.standings()[..] else {
        return None;
    };
    let jobs = format!(
        "over {}",
        count(league.jobs_shared_by(&league.dialects).len(), "shared job")
    );
    Some(verdict(
        first.dialect.name(),
        second.dialect.name(),
        second.relative,
        &jobs,
    ))
}

fn verdict(first: &str, second: &str, ratio: Ratio, detail: &str) -> String {
    if ratio.is_clearly_above(1.0) {
        format!("{first} is the fastest: {ratio} times as fast as {second} ({detail}).")
    } else if ratio.uncertainty().is_some() {
        format!("Noise cannot tell {first} and {second} apart ({detail}).")
    } else {
        format!(
            "{first} was ahead of {second} ({detail}), but one run cannot tell that from noise."
        )
    }
}

fn growth(scaling: &Scaling, curve: &Curve) -> Option<String> {
    let name = &scaling.parameter.name;
    let mut line = format!(
        "{}: its time grows as {}",
        curve.label,
        power(name, curve.exponent()?)
    );
    if let Some(exponent) = curve.final_exponent() {
        line += &format!(
            ", and as {} between the two largest sizes",
            power(name, exponent)
        );
    }
    Some(line + ".")
}

pub fn power(name: &str, exponent: f64) -> String {
    // Adding 0 turns -0 into 0.
    format!("{name}^{:.2}", (exponent * 100.0).round() / 100.0 + 0.0)
}

fn against_baseline(results: &Results) -> Option<String> {
    let comparisons: Vec<&Comparison> = results
        .rows
        .iter()
        .filter_map(|row| row.baseline.as_ref())
        .collect();
    let mean = geometric_mean(
        comparisons
            .iter()
            .map(|comparison| comparison.ratio().value),
    )?;
    let slower = comparisons
        .iter()
        .filter(|comparison| comparison.is_slower())
        .count();
    let faster = comparisons
        .iter()
        .filter(|comparison| comparison.is_faster())
        .count();
    let unclear = comparisons.len() - slower - faster;
    Some(format!(
        "Against the baseline: {slower} slower, {faster} faster and {unclear} within noise; \
         {mean:.2} of its time as a geometric mean."
    ))
}

fn speedups(rows: &[Row]) -> Option<String> {
    let speedups: Vec<f64> = rows.iter().filter_map(Row::sound_speedup).collect();
    let mean = geometric_mean(speedups.iter().copied()).filter(|_| speedups.len() > 1)?;
    Some(format!("Geometric mean of the JIT's speed-ups: {mean:.1}×"))
}

fn agreement(results: &Results) -> Option<String> {
    let failed = results
        .rows
        .iter()
        .filter(|row| row.trouble().is_some())
        .count();
    if failed > 0 {
        let noun = if results.arguments.commands.is_empty() {
            "script"
        } else {
            "row"
        };
        return Some(format!(
            "{failed} of {} failed.",
            count(results.rows.len(), noun)
        ));
    }
    let is_complete = results.end != End::Interrupted;
    let runs_agree = is_complete && results.rows.iter().all(|row| row.runs_agree);
    let rivals_agree = results.has_rivals() && results.rivals_agree();
    let line = match (
        runs_agree && results.times_both_tiers(),
        runs_agree && rivals_agree,
    ) {
        (true, true) => "Both modes printed the same, and so did the rows that are compared.",
        (true, false) => "Both modes printed the same.",
        (false, true) => "The rows that are compared printed the same.",
        (false, false) => return None,
    };
    Some(line.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::bench::ranking::rank;
    use crate::cli::bench::subject::Subject;

    fn race(old: &[f64], new: &[f64]) -> String {
        let mut rows = [("old", old), ("new", new)]
            .map(|(name, times)| Row::sample(Subject::sample_file(name), times));
        rank(&mut rows);
        winner(&rows).unwrap()
    }

    #[test]
    fn a_winner_is_named_only_beyond_noise() {
        assert_eq!(
            race(&[248.0, 250.0, 252.0], &[183.0, 185.0, 187.0]),
            "new is the fastest: 1.35 ± 0.03 times as fast as old (185 ms against 250 ms)."
        );
        assert_eq!(
            race(&[180.0, 250.0, 320.0], &[183.0, 185.0, 187.0]),
            "Noise cannot tell new and old apart (185 ms against 250 ms)."
        );
        assert!(race(&[250.0], &[185.0]).ends_with("one run cannot tell that from noise."));
    }
}
