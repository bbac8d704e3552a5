//! `quintet check`.

mod fix;
mod report;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use quintet::system::Descriptor;
use quintet::{Diagnostic, LoadOptions};
use report::{MessageFormat, Report};

use super::arguments::LoadArguments;
use super::{USAGE_STATUS, console, origin, paths};

pub const EXAMPLES: &str = "\
Examples:
  quintet check game.tofu maze.puf        check two scripts
  quintet check --strict scripts/         every script in a folder, failing on hints too
  quintet check --fix count.tbi           renumber its blocks after an edit
  quintet check --message-format short .  one line each, for an editor's error list

The status is 2 if there is an error, else 0.";

#[derive(Args)]
pub struct CheckArguments {
    /// Scripts, folders of scripts, or - for standard input
    #[arg(required_unless_present = "lines", value_name = "FILE", value_hint = ValueHint::AnyPath)]
    scripts: Vec<PathBuf>,
    /// Check this text. Each further -e adds a line
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true, conflicts_with_all = ["scripts", "fix"])]
    lines: Vec<OsString>,
    /// End with status 2 for warnings and hints too
    #[arg(long)]
    strict: bool,
    /// Apply the fixes that are certain, and report the rest
    #[arg(long)]
    fix: bool,
    /// How to write what is found
    #[arg(long, value_name = "FORMAT", default_value = "full")]
    message_format: MessageFormat,
    #[command(flatten)]
    load: LoadArguments,
}

/// Gives the exit status.
pub fn check(arguments: &CheckArguments) -> u8 {
    if arguments.fix && arguments.scripts.iter().any(|path| paths::is_stdin(path)) {
        console::error("--fix changes a file, so it cannot take standard input");
        return USAGE_STATUS;
    }
    let scripts = match paths::expand(&arguments.scripts) {
        Ok(scripts) => scripts,
        Err(message) => {
            console::error(message);
            return USAGE_STATUS;
        }
    };
    let options = arguments.load.options();
    let mut report = Report::new(arguments.message_format);
    if !arguments.lines.is_empty() {
        let text = origin::join_lines(&arguments.lines);
        let found = quintet::check(origin::TEXT_NAME, text, &options);
        report.add(origin::TEXT_NAME, &found);
    }
    for file in &scripts {
        let mut found = check_file(file, &options);
        if arguments.fix {
            found = fix::fix_file(file, found, &options);
        }
        report.add(&paths::name(file), &found);
    }
    report.finish(arguments.strict)
}

fn check_file(file: &Path, options: &LoadOptions) -> Vec<Diagnostic> {
    if paths::is_stdin(file) {
        return quintet::check_reader(paths::STDIN_NAME, Descriptor::INPUT, options);
    }
    let mut found = quintet::check_file(file, options);
    paths::add_help(file, &mut found);
    found
}
