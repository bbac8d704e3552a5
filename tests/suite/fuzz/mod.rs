//! Any bytes give a program or a diagnostic, and never a panic. `docs/testing.md` says how to run
//! long.

mod mutate;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

pub use mutate::Mutator;
use quintet::{Diagnostic, Dialect, LoadOptions, Report, RunOptions, Script};

use crate::cartridge::of_scripts;
use crate::cases::suites;
use crate::random::{Random, setting};
use crate::scratch::Scratch;
use crate::state::fixture;
use crate::support::{MODES, files_under, repository, run_without_leak, text};

/// A state's mark, version and identity.
const STATE_HEADER: usize = 44;

/// `attempt` says whether its input got as far as running.
fn fuzz(
    name: &str,
    mut next: impl FnMut() -> Vec<u8>,
    attempt: impl Fn(&[u8], RunOptions) -> bool,
) {
    let count = setting("QUINTET_MUTANTS", 600);
    let mut ran = 0;
    for (_, mode) in (0..count).zip(MODES.into_iter().cycle()) {
        let input = next();
        let options = RunOptions::new()
            .mode(mode)
            .seed(1)
            .max_memory(8 << 20)
            .timeout(Duration::from_millis(5));
        match catch_unwind(AssertUnwindSafe(|| attempt(&input, options))) {
            Ok(did_run) => ran += u64::from(did_run),
            Err(_) => panic!("{name}, {mode:?}, failed on b\"{}\"", input.escape_ascii()),
        }
    }
    println!("{name}: {count} mutants, of which {ran} ran");
    assert!(0 < ran && ran < count);
}

fn assert_readable(diagnostic: &Diagnostic) {
    let shown = diagnostic.to_string();
    assert!(shown.chars().count() < 3000, "{shown}");
    assert!(
        !shown.contains(|char: char| char.is_ascii_control() && !matches!(char, '\n' | '\t')),
        "{shown:?}"
    );
    match &diagnostic.place {
        Some(place) => assert!(
            shown.contains(&format!("{}:{}:", place.file, place.line)),
            "{shown}"
        ),
        None => assert!(
            shown.contains("cannot read") || shown.contains("cannot go on from"),
            "{shown}"
        ),
    }
}

fn assert_sound(report: &Report) {
    if let Some(fault) = &report.fault {
        assert_eq!(report.status, fault.severity.status());
        assert_readable(fault);
    }
}

pub fn samples(dialect: Dialect) -> Vec<Vec<u8>> {
    let cases = suites(dialect.name())
        .into_iter()
        .flat_map(|suite| suite.case)
        .map(|case| case.source.into_bytes());
    let examples = files_under(&repository("examples"))
        .into_iter()
        .filter(|it| Dialect::from_path(it) == Some(dialect));
    cases
        .chain(examples.map(|file| std::fs::read(file).unwrap()))
        .collect()
}

/// Says whether it loaded.
fn load_and_run(name: &str, source: &[u8], options: &LoadOptions, run: RunOptions) -> bool {
    let found = quintet::check(name, source, options);
    found.iter().take(5).for_each(assert_readable);
    let script = Script::from_source(name, source, options);
    assert_eq!(
        script.is_err(),
        found
            .iter()
            .any(|diagnostic| diagnostic.severity.is_error())
    );
    script
        .map(|script| assert_sound(&run_without_leak(&script, run.input("12\nword\n"))))
        .is_ok()
}

/// With no dialect, the content decides.
fn fuzz_loader(dialect: Option<Dialect>) {
    let samples = dialect.map_or_else(
        || Dialect::ALL.iter().flat_map(|&it| samples(it)).collect(),
        samples,
    );
    let mut mutator = Mutator {
        random: Random::seeded(),
        samples: &samples,
    };
    let options = dialect
        .into_iter()
        .fold(LoadOptions::new().sandbox(true), LoadOptions::dialect);
    let attempt = |source: &[u8], run: RunOptions| load_and_run("mutant", source, &options, run);
    fuzz(
        dialect.map_or("any dialect", Dialect::name),
        || mutator.next(),
        attempt,
    );
}

#[test]
fn tofu() {
    fuzz_loader(Some(Dialect::Tofu));
}

#[test]
fn turtel() {
    fuzz_loader(Some(Dialect::Turtel));
}

#[test]
fn tbi() {
    fuzz_loader(Some(Dialect::Tbi));
}

#[test]
fn puffin() {
    fuzz_loader(Some(Dialect::Puffin));
}

#[test]
fn cartridge() {
    fuzz_loader(Some(Dialect::Cartridge));
}

/// Most damage to a cartridge's text breaks its JSON, so this damages a script and then packs it.
#[test]
fn script_in_a_cartridge() {
    let mut samples = samples(Dialect::Puffin);
    for cartridge in self::samples(Dialect::Cartridge) {
        let cartridge: serde_json::Value = serde_json::from_slice(&cartridge).unwrap();
        let scripts = cartridge["scripts"].as_array().unwrap().iter();
        samples.extend(scripts.map(|entry| entry["script"].as_str().unwrap().into()));
    }
    let mut mutator = Mutator {
        random: Random::seeded(),
        samples: &samples,
    };
    let next =
        || of_scripts(&[("_init", "return 0"), ("_update", &text(&mutator.next()))]).into_bytes();
    let scratch = Scratch::with(&[]);
    let options = LoadOptions::new()
        .frames(3)
        .canvas(scratch.path("frame.png"));
    fuzz("script in a cartridge", next, |source, run| {
        load_and_run("mutant.json", source, &options, run)
    });
}

#[test]
fn buttons_reader() {
    let samples = [std::fs::read(repository("examples/puffin/sardines.buttons")).unwrap()];
    let mut mutator = Mutator {
        random: Random::seeded(),
        samples: &samples,
    };
    let scratch = Scratch::with(&[]);
    let game = of_scripts(&[("_init", ""), ("_update", "do @check_frame_input(\"a\")")]);
    let options = LoadOptions::new().buttons(scratch.path("buttons"));
    fuzz(
        "buttons",
        || mutator.next(),
        |buttons, run| {
            scratch.write("buttons", buttons);
            load_and_run("game.json", game.as_bytes(), &options, run)
        },
    );
}

#[test]
fn cfa() {
    fuzz_loader(Some(Dialect::Cfa));
}

#[test]
fn cfa_lua() {
    fuzz_loader(Some(Dialect::CfaLua));
}

#[test]
fn recognition_by_content() {
    fuzz_loader(None);
}

/// Each mutant gets the right length and checksum, or the reader would never look inside.
#[test]
fn state_reader() {
    let good = fixture("state-v1/listing.state");
    let scratch = Scratch::with(&[]);
    let body = [good[STATE_HEADER + 8..good.len() - 4].to_vec()];
    let mut mutator = Mutator {
        random: Random::seeded(),
        samples: &body,
    };
    let next = || {
        let Mutator { random, .. } = &mut mutator;
        let mut mutant = body[0].clone();
        if random.below(3) == 0 {
            mutant = mutator.next();
        } else {
            // Most bytes are kinds and indexes, and another small number is most likely to be
            // believed.
            for _ in 0..=random.below(2) {
                mutant[random.below(body[0].len())] = random.below(8) as u8;
            }
        }
        let sealed = [
            &good[..STATE_HEADER],
            &(mutant.len() as u64).to_le_bytes(),
            &mutant,
        ]
        .concat();
        [&sealed[..], &crc32fast::hash(&sealed).to_le_bytes()].concat()
    };
    let options = LoadOptions::new().state(scratch.path("state"));
    let script =
        Script::from_source("listing.cfa", fixture("state-v1/listing.cfa"), &options).unwrap();
    fuzz("state", next, |state, run| {
        scratch.write("state", state);
        let report = run_without_leak(&script, run.timeout(Duration::from_millis(200)));
        assert_sound(&report);
        let is_refused = report.status == 2 && report.fault.is_some();
        assert!(!is_refused || (report.output.is_empty() && scratch.read("state") == state));
        !is_refused
    });
}
