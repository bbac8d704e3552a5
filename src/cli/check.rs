//! `quintet check`.

use std::path::Path;

use quintet::Severity;

use super::arguments::CheckArguments;
use super::console::{self, count};
use super::{USAGE_STATUS, run};

pub fn check(arguments: &CheckArguments) -> u8 {
    let options = arguments.load.options();
    let (mut errors, mut warnings, mut hints) = (0, 0, 0);
    for file in &arguments.scripts {
        let diagnostics = match file == Path::new("-") {
            true => quintet::check_reader(run::STDIN_NAME, std::io::stdin(), &options),
            false => quintet::check_file(file, &options),
        };
        for diagnostic in &diagnostics {
            *match diagnostic.severity {
                Severity::Hint => &mut hints,
                Severity::Warning => &mut warnings,
                _ => &mut errors,
            } += 1;
            console::show(diagnostic);
            console::say("");
        }
    }
    let kinds = [(errors, "error"), (warnings, "warning"), (hints, "hint")];
    let found: Vec<String> =
        kinds.iter().filter(|(number, _)| *number > 0).map(|(number, noun)| count(number, noun)).collect();
    if !found.is_empty() {
        console::say(format_args!("{} in {}", found.join(", "), count(arguments.scripts.len(), "file")));
    }
    if errors > 0 { USAGE_STATUS } else { 0 }
}
