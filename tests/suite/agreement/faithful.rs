//! All modes would agree on a wrong optimisation in a front end. So each program is also lowered as
//! it was written, and must then do the same.

use quintet::{LoadOptions, Mode, RunOptions, Script};

use super::{Outcome, run};

pub(super) fn compare(
    name: &str,
    source: &str,
    seed: u64,
    options: impl Fn(Mode) -> RunOptions,
    optimised: &Outcome,
) -> Result<(), String> {
    let script = Script::from_source(name, source, &LoadOptions::new().faithful(true))
        .map_err(|error| error.to_string())?;
    let (how, options) = match seed >> 24 & 3 {
        0 => (
            "traced",
            options(Mode::Interp).trace(true).errors_to(std::io::sink()),
        ),
        1 => ("tiered", options(Mode::Threshold(5))),
        _ => ("interpreted", options(Mode::Interp)),
    };
    let (outcome, _) = run(&script, options);
    if outcome == *optimised {
        return Ok(());
    }
    Err(format!(
        "faithful and {how}, seed {seed}:\n{outcome:?}\noptimised:\n{optimised:?}"
    ))
}
