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
    if outcome == as_if_faithful(optimised, &outcome) {
        return Ok(());
    }
    Err(format!(
        "faithful and {how}, seed {seed}:\n{outcome:?}\noptimised:\n{optimised:?}"
    ))
}

/// An optimised program's fault may differ in two ways. It still knows a dead variable that was
/// folded to a constant, and it hides the items that may have been moved out of a collection.
fn as_if_faithful(optimised: &Outcome, faithful: &Outcome) -> Outcome {
    let mut outcome = optimised.clone();
    if let (Some(fault), Some(faithful)) = (&mut outcome.fault, &faithful.fault) {
        fault.variables.retain_mut(|variable| {
            let Some(twin) = faithful
                .variables
                .iter()
                .find(|it| it.name == variable.name)
            else {
                return false;
            };
            if let Some((before_hidden, _)) = variable.value.split_once('…')
                && twin.value.starts_with(before_hidden)
            {
                variable.value.clone_from(&twin.value);
            }
            true
        });
    }
    outcome
}
