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
    if outcome == as_if_faithful(optimised, &outcome, name.ends_with(".tbi")) {
        return Ok(());
    }
    Err(format!(
        "faithful and {how}, seed {seed}:\n{outcome:?}\noptimised:\n{optimised:?}"
    ))
}

/// An optimised program's fault may differ in three ways. It still knows a dead variable that was
/// folded to a constant, it hides the items that may have been moved out of a collection, and it has
/// forgotten a TBI number's spelling that the script cannot see.
fn as_if_faithful(optimised: &Outcome, faithful: &Outcome, is_tbi: bool) -> Outcome {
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
            let hides_items = (variable.value.split_once('…'))
                .is_some_and(|(before_hidden, _)| twin.value.starts_with(before_hidden));
            if hides_items || is_tbi && spells(&twin.value, &variable.value) {
                variable.value.clone_from(&twin.value);
            }
            true
        });
    }
    outcome
}

/// Whether `text` is shown as a string, which spells just that number.
fn spells(text: &str, number: &str) -> bool {
    let bits = |spelling: &str| spelling.trim().parse().ok().map(f64::to_bits);
    let spelling = text.strip_prefix('"').and_then(|it| it.strip_suffix('"'));
    bits(number).is_some() && spelling.and_then(bits) == bits(number)
}

#[test]
fn a_fault_may_show_a_tbi_number_in_another_spelling() {
    let source = "rg`c`1e21\nrg`k`0\nng`a`[rc] % [rk]\nng`k`[rc]";
    super::compare_modes("a.tbi", source, 1 << 29).unwrap();
    assert!(!spells("\"1e22\"", "1e+21") && !spells("\"a\"", "b"));
}
