//! Tests that prove that code ran compiled, and that it gave the right result there.

mod allocation;
mod background;
mod calls;
mod collections;
mod edges;
mod heat;
mod known_faults;
mod lua;
mod passes;
mod scripts;
mod sweeps;
mod text;
mod virtuals;

use quintet::{JitEvent, Listing, Mode, Report, RunOptions, Stats};

use crate::support::{also_for_aarch64, load, run_without_leak, text};

/// A loop of the scripts here is compiled after so many rounds, and again after as many side exits.
const WARM_UP: u32 = 20;
const TIERED: Mode = Mode::Threshold(WARM_UP);

/// What it printed, and then its fault's line and message.
fn told(report: &Report) -> String {
    let fault = report
        .fault
        .as_ref()
        .map(|it| format!("line {}: {}", it.place.as_ref().unwrap().line, it.message));
    (text(&report.output) + &fault.unwrap_or_default())
        .trim_end()
        .replace(['\n', '\t'], " ")
}

/// The script must tell `expected` in every mode, with blanks for its tabs and line ends. Gives the
/// tiered run's stats.
#[track_caller]
fn check(name: &str, source: &str, expected: &str) -> Stats {
    let script = load(name, source);
    let options = |mode| RunOptions::new().mode(mode);
    let run = |options| run_without_leak(&script, options);
    for mode in [Mode::Interp, Mode::Jit, Mode::Threshold(0)] {
        assert_eq!(told(&run(options(mode))), expected, "{mode:?}");
    }
    for seed in 0..4 {
        assert_eq!(
            told(&run(options(TIERED).force_side_exits(seed))),
            expected,
            "exits forced from {seed}"
        );
        let cramped = options(TIERED)
            .force_side_exits(seed)
            .cramp_compiler(seed * 0b1010_0111 + 0b1_0010);
        assert_eq!(told(&run(cramped)), expected, "cramped from {seed}");
    }
    let tiered = run(also_for_aarch64(options(TIERED)));
    assert_eq!(told(&tiered), expected, "tiered");
    assert!(!tiered.stats.regions.is_empty(), "nothing was compiled");
    tiered.stats
}

/// As [`check`], and each op must have had a native form when it was first compiled.
#[track_caller]
fn check_native(name: &str, source: &str, expected: &str) -> Stats {
    let stats = check(name, source, expected);
    assert!(
        stats
            .regions
            .iter()
            .all(|region| region.version > 1 || region.host_ops == 0),
        "{stats:#?}"
    );
    stats
}

/// The optimiser's listing of the region that a tiered run compiles last.
fn last_listing(name: &str, source: &str) -> String {
    let (sender, listings) = std::sync::mpsc::channel();
    let keep = move |event: &JitEvent| {
        if let JitEvent::Compiled {
            listing: Some(listing),
            ..
        } = event
        {
            sender.send(listing.clone()).unwrap();
        }
    };
    _ = load(name, source).run(
        RunOptions::new()
            .mode(TIERED)
            .listing(Listing::Passes)
            .on_jit_event(keep),
    );
    listings.try_iter().last().expect("nothing was compiled")
}

/// That region's graph after the last pass.
fn optimised(name: &str, source: &str) -> String {
    let listing = last_listing(name, source);
    listing.rsplit("\n;; ").next().unwrap().to_owned()
}

/// And after the first run of this one.
fn stage(pass: &str, name: &str, source: &str) -> String {
    let listing = last_listing(name, source);
    let title = format!("after {pass}\n");
    let mut stages = listing.split("\n;; ");
    stages.find(|it| it.starts_with(&title)).unwrap().to_owned()
}

/// Compiled code must have left at that line, for a reason that holds these words.
#[track_caller]
fn assert_exit(stats: &Stats, line: usize, words: &str) {
    let exits = &stats.side_exits;
    assert!(
        exits
            .iter()
            .any(|exit| exit.line == line && exit.reason.contains(words)),
        "{exits:#?}"
    );
}

#[track_caller]
fn assert_no_exit(stats: &Stats) {
    assert_eq!(stats.side_exits, []);
}
