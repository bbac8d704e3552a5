//! `quintet state`.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::{Args, ValueHint};
use quintet::{Diagnostic, SavedState};

use super::arguments::{LimitArguments, LoadArguments};
use super::origin::Origin;
use super::watchdog::Watchdog;
use super::{console, run};

pub const EXAMPLES: &str = "\
Examples:
  quintet state job.state               its calls, variables and tables, by number
  quintet state job.state job.lua 1000  by line and name, for the program with its argument

The state is not changed, and its job may be running. A Lua file is run as far as its cfa.run.";

#[derive(Args)]
pub struct StateArguments {
    /// The state that --state or basic_lua saved
    #[arg(value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// The program that saved it, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    program: Option<PathBuf>,
    /// The program's arguments, if what it builds depends on them
    #[arg(value_name = "ARG", allow_negative_numbers = true)]
    arguments: Vec<OsString>,
    /// Cut no long stack, table or string short
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    load: LoadArguments,
    #[command(flatten)]
    limits: LimitArguments,
}

/// Gives the exit status.
pub fn show(arguments: &StateArguments) -> u8 {
    match describe(arguments) {
        Ok(text) => console::print(text.as_bytes()),
        Err(status) => status,
    }
}

/// The error is the exit status.
fn describe(arguments: &StateArguments) -> Result<String, u8> {
    let report = |fault: Box<Diagnostic>| {
        console::show(&fault);
        fault.severity.status()
    };
    let state = SavedState::from_file(&arguments.file)
        .map_err(report)?
        .abridged(!arguments.all);
    let Some(program) = &arguments.program else {
        return Ok(state.to_string());
    };

    let watchdog = Watchdog::start(arguments.limits.timeout, false);
    let script = run::load(Origin::File(program), &arguments.load.options())?;
    let options = arguments.limits.options().arguments(
        arguments
            .arguments
            .iter()
            .map(|argument| argument.as_bytes()),
    );
    let description = state.describe_with(&script, watchdog.watch(options));
    watchdog.stand_down();
    description.map_err(report)
}
