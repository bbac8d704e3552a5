//! Compiling on another thread changes when code arrives, and nothing else.

use std::sync::mpsc;

use quintet::{JitEvent, Mode, RunOptions};

use super::{TIERED, assert_exit, told};
use crate::support::{load, run_without_leak};

/// It prints 4950 after so few rounds that they are over long before any compilation is.
const SHORT_LOOP: &str = "set sum, 0\nfor i, 0, 100:\n set sum, $sum + $i\ndo @log($sum)";

#[test]
fn the_script_goes_on_until_its_code_arrives_and_then_runs_it() {
    // Only compiled code takes a side exit, here in the one round that enters the `if`.
    let source =
        "set n, 0\nfor i, 0, 200:\n set n, $n + 1\n if $i == 150:\n  set n, $n + 0.5\ndo @log($n)";
    let script = load("a.puffin", source);
    for seed in 0..16 {
        let report = run_without_leak(
            &script,
            RunOptions::new().mode(TIERED).seed_code_arrival(seed),
        );
        assert_eq!(told(&report), "200.5");
        assert_exit(&report.stats, 4, "had not run before");
    }
}

#[test]
fn old_code_runs_on_while_its_region_is_compiled_again() {
    let source = "set n, 0\nfor i, 0, 400:\n if $i > 100:\n  set n, $n + 1\ndo @log($n)";
    let script = load("a.puffin", source);
    let exits = |options: RunOptions| {
        let report = run_without_leak(&script, options.mode(TIERED));
        assert_eq!(told(&report), "299");
        assert_eq!(report.stats.regions.last().unwrap().version, 2);
        report.stats.side_exit_count()
    };
    let in_place = exits(RunOptions::new());
    let late = (0..16)
        .map(|seed| exits(RunOptions::new().seed_code_arrival(seed)))
        .max();
    assert!(late.unwrap() > in_place, "{late:?} against {in_place}");
}

#[test]
fn a_run_that_ends_during_a_compilation_waits_for_it_only_to_report_it() {
    let script = load("a.puffin", SHORT_LOOP);
    // The loop gets hot in its last round, and with this seed its code arrives later.
    let regions = |awaits_compiler| {
        let options = RunOptions::new()
            .mode(Mode::Threshold(99))
            .seed_code_arrival(1);
        let report = run_without_leak(&script, options.await_compiler(awaits_compiler));
        assert_eq!(told(&report), "4950");
        report.stats.regions.len()
    };
    assert_eq!([regions(true), regions(false)], [1, 0]);
}

#[test]
fn the_listener_is_called_on_the_thread_of_the_run() {
    let (sender, threads) = mpsc::channel();
    let listener = move |_: &JitEvent| sender.send(std::thread::current().id()).unwrap();
    let options = RunOptions::new()
        .mode(TIERED)
        .seed_code_arrival(0)
        .on_jit_event(listener);
    assert_eq!(told(&load("a.puffin", SHORT_LOOP).run(options)), "4950");
    assert_eq!(
        threads.try_iter().collect::<Vec<_>>(),
        [std::thread::current().id()]
    );
}

#[test]
fn a_hot_loop_is_compiled_with_or_without_the_background() {
    let script = load(
        "a.tofu",
        "int n, 0\nwhile $n < 1000000\ncalcint n, $n + 1\nendwhile\nprint $n",
    );
    for in_background in [true, false] {
        let report = run_without_leak(
            &script,
            RunOptions::new().compile_in_background(in_background),
        );
        assert_eq!(
            (told(&report).as_str(), report.stats.regions.len()),
            ("1000000", 1)
        );
    }
}
