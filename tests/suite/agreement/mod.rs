//! Generated programs must print, fault and end alike in every mode. `docs/limits.md` says how to run many.

mod cfa;
mod dice;
mod puffin;
mod tbi;
mod tofu;
mod turtel;

use std::cell::Cell;
use std::time::Duration;

use dice::Dice;
use proptest::prelude::any;
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};
use quintet::{Diagnostic, LoadOptions, Mode, Report, RunOptions, Script};

use crate::random::setting;
use crate::support::text;

const WORDS: std::ops::Range<usize> = 200..1500;

fn outcome(report: &Report) -> (String, &Option<Diagnostic>, u8) {
    (text(&report.output), &report.fault, report.status)
}

/// Gives whether the program faulted, and whether its tiered run reached compiled code.
fn compare(name: &str, source: &str, seed: u64) -> Result<(bool, bool), String> {
    let script = Script::from_source(name, source, &LoadOptions::new()).map_err(|error| error.to_string())?;
    let options = |mode| RunOptions::new().mode(mode).seed(seed).timeout(Duration::from_secs(60));
    let expected = script.run(options(Mode::Interp));
    let threshold = Mode::Threshold([2, 3, 5, 9, 20][seed as usize % 5]);
    let runs = [
        ("tiered", script.run(options(threshold))),
        ("compiled at once", script.run(options(Mode::Threshold(0)))),
        ("with forced exits", script.run(options(threshold).force_side_exits(seed))),
        ("cramped, with forced exits", script.run(options(threshold).force_side_exits(seed).cramp_compiler(seed))),
    ];
    match runs.iter().find(|(_, report)| outcome(report) != outcome(&expected)) {
        Some((how, report)) => Err(format!(
            "{how}, {threshold:?}, seed {seed}:\n{:?}\ninterpreted:\n{:?}",
            outcome(report),
            outcome(&expected)
        )),
        None => Ok((expected.fault.is_some(), !runs[0].1.stats.regions.is_empty())),
    }
}

fn check(name: &str, generate: fn(&mut Dice) -> String) {
    let cases = setting("QUINTET_PROGRAMS", 150) as u32;
    let rng_seed = RngSeed::Fixed(setting("QUINTET_SEED", 1));
    let mut runner = TestRunner::new(Config {
        cases,
        rng_seed,
        failure_persistence: None,
        max_shrink_time: 20_000,
        ..Config::default()
    });
    let (faulted, compiled) = (Cell::new(0), Cell::new(0));
    let result = runner.run(&(proptest::collection::vec(any::<u32>(), WORDS), any::<u32>()), |(words, seed)| {
        let (did_fault, did_compile) =
            compare(name, &generate(&mut Dice::new(&words)), seed.into()).map_err(TestCaseError::fail)?;
        faulted.set(faulted.get() + u32::from(did_fault));
        compiled.set(compiled.get() + u32::from(did_compile));
        Ok(())
    });
    match result {
        Err(TestError::Fail(reason, (words, _))) => panic!("{reason}\n{name}:\n{}", generate(&mut Dice::new(&words))),
        other => other.unwrap(),
    }
    println!("{name}: {cases} programs, {} reached compiled code, {} ended in a fault", compiled.get(), faulted.get());
    assert!(compiled.get() >= cases / 10 * 9 && faulted.get() <= cases / 2, "the programs are not worth running");
}

#[test]
fn cfa() {
    check("generated.cfa", cfa::program);
}

#[test]
fn puffin() {
    check("generated.puffin", puffin::program);
}

#[test]
fn tbi() {
    check("generated.tbi", tbi::program);
}

#[test]
fn tofu() {
    check("generated.tofu", tofu::program);
}

#[test]
fn turtel() {
    check("generated.trl", turtel::program);
}
