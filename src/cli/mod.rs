//! The command line.

mod allocator;
mod arguments;
mod bench;
mod check;
mod closed_streams;
mod console;
mod destinations;
mod findings;
mod paths;
mod run;
mod signals;
mod state;
mod watchdog;

use arguments::{Cli, Command};
use clap::CommandFactory;

const USAGE_STATUS: u8 = 2;

/// Gives the exit status, unless a signal has stopped the command.
pub fn main() -> u8 {
    allocator::prepare();
    signals::prepare();
    let status = dispatch();
    signals::die_if_caught();
    status
}

fn dispatch() -> u8 {
    if std::env::args_os()
        .nth(1)
        .is_some_and(|word| word == bench::worker::MARK)
    {
        return bench::worker::serve();
    }
    match Cli::read(std::env::args_os()) {
        Command::Run(arguments) => run::run(&arguments, None),
        Command::Dump { stage, run } => run::run(&run, Some(stage)),
        Command::Check(arguments) => check::check(&arguments),
        Command::Bench(arguments) => bench::bench(&arguments),
        Command::State(arguments) => state::show(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "quintet", &mut script);
            console::print(&script)
        }
    }
}
