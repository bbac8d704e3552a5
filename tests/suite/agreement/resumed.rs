//! A CFA program that is stopped and resumed from `--state`, each time in another mode, must do as
//! one that is not.

use quintet::{LoadOptions, Mode, RunOptions, Script};

use super::{Outcome, Seen, run};
use crate::scratch::Scratch;

const STOPPED: u8 = 77;
/// A new process would draw other random numbers.
const UNDISTURBED: &str = "function math.random() return 4 end";

pub(super) fn compare(name: &str, source: &str, seed: u64) -> Result<Seen, String> {
    // The generator prints only by `call_less`, which is not repeated.
    let stopping = format!(
        "{UNDISTURBED}\nlocal show, left = print, {}\n\
         function print(...) show(...) left = left - 1 if left == 0 then os.exit({STOPPED}) end end",
        5 + seed % 40
    );
    let scratch = Scratch::in_memory();
    scratch.write("undisturbed.lua", UNDISTURBED);
    scratch.write("stopping.lua", stopping);
    let load = |options: LoadOptions| {
        Script::from_source(name, source, &options).map_err(|error| error.to_string())
    };
    let undisturbed = load(LoadOptions::new().lua(scratch.path("undisturbed.lua")))?;
    let resumable = load(
        LoadOptions::new()
            .lua(scratch.path("stopping.lua"))
            .state(scratch.path("state")),
    )?;

    let (expected, _) = run(&undisturbed, RunOptions::new().mode(Mode::Interp));
    let mut modes = [Mode::Threshold(0), Mode::Threshold(2), Mode::Interp]
        .into_iter()
        .cycle();
    let mut output = Vec::new();
    let mut did_compile = false;
    let last = loop {
        let (outcome, compiled) = run(
            &resumable,
            RunOptions::new()
                .mode(modes.next().unwrap())
                .cramp_compiler(seed),
        );
        output.extend_from_slice(&outcome.output);
        did_compile |= compiled;
        if outcome.status != STOPPED || !scratch.path("state").exists() {
            break Outcome {
                output: output.into(),
                ..outcome
            };
        }
    };
    match last == expected {
        true => Ok(Seen {
            did_fault: expected.fault.is_some(),
            did_compile,
        }),
        false => Err(format!(
            "resumed, seed {seed}:\n{last:?}\nundisturbed:\n{expected:?}"
        )),
    }
}
