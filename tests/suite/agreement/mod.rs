//! Generated programs must print, fault and end alike in every mode. `docs/testing.md` says how to
//! run many.

mod cartridge;
mod cfa;
mod closures;
mod dice;
mod faithful;
mod lua;
mod puffin;
mod records;
mod resumed;
mod sweeps;
mod tbi;
mod tofu;
mod turtel;

use std::cell::Cell;
use std::fs;
use std::path::Path;
use std::time::Duration;

use bstr::BString;
use dice::Dice;
use proptest::prelude::any;
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};
use quintet::{Diagnostic, JitEvent, Listing, LoadOptions, Mode, Report, RunOptions, Script};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::random::setting;
use crate::support::{also_for_aarch64, load, run_without_leak};

const WORDS: std::ops::Range<usize> = 200..1500;

#[derive(Clone, Debug, PartialEq)]
struct Outcome {
    output: BString,
    fault: Option<Diagnostic>,
    status: u8,
}

/// Also gives whether the run reached compiled code.
fn run(script: &Script, options: RunOptions) -> (Outcome, bool) {
    let Report {
        output,
        fault,
        status,
        stats,
        ..
    } = run_without_leak(script, options);
    (
        Outcome {
            output: output.into(),
            fault,
            status,
        },
        !stats.regions.is_empty(),
    )
}

/// What tells whether a program was worth running.
struct Seen {
    did_fault: bool,
    did_compile: bool,
}

/// Takes a program's file name, its source and a seed. The error says what differed.
type Comparison = fn(&str, &str, u64) -> Result<Seen, String>;

fn compare_modes(name: &str, source: &str, seed: u64) -> Result<Seen, String> {
    let script = Script::from_source(name, source, &LoadOptions::new())
        .map_err(|error| error.to_string())?;
    let options = |mode| {
        RunOptions::new()
            .mode(mode)
            .seed(seed)
            .timeout(Duration::from_secs(60))
    };
    let (expected, _) = run(&script, options(Mode::Interp));
    let threshold = Mode::Threshold([2, 3, 5, 9, 20][seed as usize % 5]);
    let agree = |how: &str, options| match run(&script, options) {
        (outcome, did_compile) if outcome == expected => Ok(did_compile),
        (other, _) => Err(format!(
            "{how}, {threshold:?}, seed {seed}:\n{other:?}\ninterpreted:\n{expected:?}"
        )),
    };
    let did_compile = agree("tiered", also_for_aarch64(options(threshold)))?;
    agree("compiled at once", options(Mode::Threshold(0)))?;
    agree(
        "with forced exits",
        options(threshold).force_side_exits(seed),
    )?;
    agree(
        "in the background",
        options(threshold).seed_code_arrival(seed),
    )?;
    match options(threshold).cramp_compiler(seed) {
        cramped if seed >> 31 == 0 => agree("cramped", cramped)?,
        cramped => agree("cramped, with forced exits", cramped.force_side_exits(seed))?,
    };
    faithful::compare(name, source, seed, options, &expected)?;
    if seed >> 29 & 3 == 0 {
        run_short_of_memory(&script, options, &expected, seed)?;
    }
    Ok(Seen {
        did_fault: expected.fault.is_some(),
        did_compile,
    })
}

/// With a little less memory than the program needs, some allocation of its compiled code is
/// refused. Which one may depend on the mode, but up to there the run must be the same.
fn run_short_of_memory(
    script: &Script,
    options: impl Fn(Mode) -> RunOptions,
    expected: &Outcome,
    seed: u64,
) -> Result<(), String> {
    let limits: Vec<usize> = (0..1 << 17).step_by(16).collect();
    let enough = limits.partition_point(|&limit| {
        run(script, options(Mode::Interp).max_memory(limit))
            .0
            .status
            == 3
    });
    let limit = limits[enough.saturating_sub(1 + (seed >> 16) as usize % 8)];
    let (outcome, _) = run(
        script,
        options(Mode::Threshold(seed as u32 % 3)).max_memory(limit),
    );
    let is_refused = outcome
        .fault
        .as_ref()
        .is_some_and(|fault| fault.message.contains("--max-memory"));
    // Captured output counts toward the limit too. If its last part is refused after the program's
    // own fault, that first fault is the one reported.
    let has_own_fault = outcome.fault.is_some() && outcome.fault == expected.fault;
    match (is_refused || has_own_fault) && expected.output.starts_with(&outcome.output)
        || outcome == *expected
    {
        true => Ok(()),
        false => Err(format!(
            "within {limit} bytes, seed {seed}:\n{outcome:?}\ninterpreted:\n{expected:?}"
        )),
    }
}

fn check(name: &str, generate: fn(&mut Dice) -> String) {
    check_with(name, generate, compare_modes, 150);
}

fn check_with(
    name: &str,
    generate: fn(&mut Dice) -> String,
    compare: Comparison,
    usual_count: u64,
) {
    let cases = setting("QUINTET_PROGRAMS", usual_count) as u32;
    let rng_seed = RngSeed::Fixed(setting("QUINTET_SEED", 1));
    let mut runner = TestRunner::new(Config {
        cases,
        rng_seed,
        failure_persistence: None,
        max_shrink_time: 20_000,
        ..Config::default()
    });
    let latest = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let faulted = Cell::new(0);
    let compiled = Cell::new(0);
    let result = runner.run(
        &(proptest::collection::vec(any::<u32>(), WORDS), any::<u32>()),
        |(words, seed)| {
            let source = generate(&mut Dice::new(&words));
            // A fault that corrupts memory may kill the test before it can print anything.
            fs::write(&latest, &source).unwrap();
            fs::write(latest.with_added_extension("seed"), seed.to_string()).unwrap();
            let Seen {
                did_fault,
                did_compile,
            } = compare(name, &source, seed.into()).map_err(TestCaseError::fail)?;
            faulted.set(faulted.get() + u32::from(did_fault));
            compiled.set(compiled.get() + u32::from(did_compile));
            Ok(())
        },
    );
    match result {
        Err(TestError::Fail(reason, (words, _))) => {
            panic!("{reason}\n{name}:\n{}", generate(&mut Dice::new(&words)))
        }
        other => other.unwrap(),
    }
    println!(
        "{name}: {cases} programs, {} reached compiled code, {} ended in a fault",
        compiled.get(),
        faulted.get()
    );
    assert!(
        compiled.get() >= cases / 10 * 9 && faulted.get() <= cases / 2,
        "the programs are not worth running"
    );
}

#[test]
fn cartridge() {
    check_with("generated.json", cartridge::program, compare_modes, 40);
}

#[test]
fn cartridge_without_moves() {
    check_with(
        "unmoved.json",
        cartridge::marked,
        cartridge::compare_with_unmoved,
        150,
    );
}

#[test]
fn cfa() {
    check("generated.cfa", cfa::program);
}

#[test]
fn cfa_closures() {
    check_with("closures.cfa", closures::program, compare_modes, 80);
}

#[test]
fn cfa_resumed() {
    check_with("resumed.cfa", cfa::program, resumed::compare, 40);
}

#[test]
fn lua() {
    check_with("generated.lua", lua::program, lua::compare, 300);
}

#[test]
fn puffin() {
    check("generated.puffin", puffin::program);
}

#[test]
fn puffin_records() {
    check_with("records.puffin", records::program, compare_modes, 100);
}

#[test]
fn puffin_sweeps() {
    check_with("sweeps.puffin", sweeps::puffin, compare_modes, 60);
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
fn tofu_sweeps() {
    check_with("sweeps.tofu", sweeps::tofu, compare_modes, 60);
}

#[test]
fn turtel() {
    check("generated.trl", turtel::program);
}

/// Each of these words must be in the listings of at least one in twenty of the programs.
#[track_caller]
fn assert_reached(name: &str, generate: fn(&mut Dice) -> String, words: &'static [&str]) {
    const PROGRAMS: usize = 60;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut listings = Vec::new();
    for _ in 0..PROGRAMS {
        let choices: Vec<u32> = (0..WORDS.end).map(|_| random.next_u32()).collect();
        let (sender, received) = std::sync::mpsc::channel();
        let keep = move |event: &JitEvent| {
            if let JitEvent::Compiled {
                listing: Some(listing),
                ..
            } = event
            {
                sender.send(listing.clone()).unwrap();
            }
        };
        let options = RunOptions::new()
            .mode(Mode::Threshold(9))
            .listing(Listing::Passes);
        _ = load(name, &generate(&mut Dice::new(&choices))).run(options.on_jit_event(keep));
        listings.push(received.try_iter().collect::<String>());
    }
    for word in words {
        let count = listings.iter().filter(|it| it.contains(word)).count();
        assert!(count >= PROGRAMS / 20, "{count} of {name} have `{word}`");
    }
}

#[test]
fn the_generators_reach_the_fast_paths_on_data() {
    let on_records = &[
        "making virtual",
        "findkey",
        "sametext",
        "add_property",
        "text_of_int",
        "allocate[",
    ];
    assert_reached("records.puffin", records::program, on_records);
    assert_reached(
        "closures.cfa",
        closures::program,
        &["making virtual1", "allocate["],
    );
    // The last two are the masks that round an unrolled loop's count down.
    let on_lists = &["vectorloop", "vectorsum", "make_room", ", -4\n", ", -2\n"];
    assert_reached("sweeps.puffin", sweeps::puffin, on_lists);
    assert_reached("sweeps.tofu", sweeps::tofu, on_lists);
    assert_reached("generated.trl", turtel::program, &["first_byte_of_int"]);
}
