//! `quintet check`.

use std::io::IsTerminal;

use quintet::Severity;
use quintet::system::Descriptor;

use super::arguments::CheckArguments;
use super::console::{self, count};
use super::{USAGE_STATUS, paths};

pub fn check(arguments: &CheckArguments) -> u8 {
    let scripts = match paths::expand(&arguments.scripts) {
        Ok(scripts) => scripts,
        Err(message) => {
            console::error(message);
            return USAGE_STATUS;
        }
    };
    let options = arguments.load.options();
    let mut errors = 0;
    let mut warnings = 0;
    let mut hints = 0;
    for file in &scripts {
        let mut diagnostics = match paths::is_stdin(file) {
            true => quintet::check_reader(paths::STDIN_NAME, Descriptor::INPUT, &options),
            false => quintet::check_file(file, &options),
        };
        paths::add_help(file, &mut diagnostics);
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
    let found: Vec<String> = kinds
        .iter()
        .filter(|(number, _)| *number > 0)
        .map(|(number, noun)| count(number, noun))
        .collect();
    let files = count(scripts.len(), "file");
    if !found.is_empty() {
        console::say(format_args!("{} in {files}", found.join(", ")));
    } else if std::io::stderr().is_terminal() {
        console::say(format_args!("no problems in {files}"));
    }
    if errors > 0 { USAGE_STATUS } else { 0 }
}
