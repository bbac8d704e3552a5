//! The command line.

mod arguments;
mod check;
mod console;
mod findings;
mod run;
mod watchdog;

use arguments::{Cli, Command};
use clap::CommandFactory;

const USAGE_STATUS: u8 = 2;

/// Gives the exit status.
pub fn main() -> u8 {
    match Cli::read() {
        Command::Run(arguments) => run::run(&arguments, None),
        Command::Dump { stage, run } => run::run(&run, Some(stage)),
        Command::Check(arguments) => check::check(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "quintet", &mut script);
            console::print(&script)
        }
    }
}
