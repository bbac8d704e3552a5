//! The command line: its commands, and which module runs each.

mod allocator;
mod arguments;
mod bench;
mod check;
mod closed_streams;
mod console;
mod destinations;
mod findings;
mod lsp;
mod origin;
mod paths;
mod run;
mod signals;
mod state;
mod watchdog;

use std::ffi::OsString;
use std::path::Path;

use arguments::{RunArguments, Stage};
use bench::BenchArguments;
use check::CheckArguments;
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};
use lsp::LspArguments;
use state::StateArguments;

const USAGE_STATUS: u8 = 2;

const EXAMPLES: &str = "\
Examples:
  quintet primes.tofu 1000              run a script, with one argument
  quintet -e 'do @log(6 * 7)'           run a line of any dialect
  quintet --stats primes.tofu           and see what was compiled
  quintet --profile maze.puf            find its hottest lines
  quintet --state job.state job.cfa     run a CFA program that survives a kill
  quintet check *.trl                   report every error, warning and hint
  quintet dump --stage asm primes.tofu  read the machine code of its hot loops
  quintet bench                         compare the dialects and the tiers

Exit status: 0 or the script's own, 1 runtime error, 2 load error or bad usage,
3 limit passed, 130 Ctrl-C, 143 SIGTERM, 129 SIGHUP.";

const DUMP_EXAMPLES: &str = "\
Examples:
  quintet dump primes.tofu              the IR, under its source lines
  quintet dump --stage asm primes.tofu  the machine code of its hot loops";

const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  quintet completions bash > ~/.local/share/bash-completion/completions/quintet
  quintet completions fish > ~/.config/fish/completions/quintet.fish
  quintet completions zsh > \"${fpath[1]}/_quintet\"";

/// Runs Tofu, Turtel, TBI, Puffin and CFA scripts, and compiles their hot code.
#[derive(Parser)]
#[command(name = "quintet", version, max_term_width = 120, after_help = EXAMPLES)]
#[command(args_conflicts_with_subcommands = true, args_override_self = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    run: RunArguments,
}

// A command's options are set up only if it is the one given, so they cost other runs no time.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Run a script (the default command)
    #[command(after_help = EXAMPLES)]
    Run(RunArguments),
    /// Report every error, warning and hint of scripts, and run none of them
    #[command(after_help = check::EXAMPLES)]
    Check(CheckArguments),
    /// Print a script's IR, or run it and print each region that is compiled
    #[command(after_help = DUMP_EXAMPLES)]
    Dump {
        /// What to print
        #[arg(long, default_value = "ir")]
        stage: Stage,
        #[command(flatten)]
        run: RunArguments,
    },
    /// Time scripts interpreted and compiled; with none, the built-in suite
    #[command(after_help = bench::EXAMPLES)]
    Bench(BenchArguments),
    /// Show what a CFA program has saved; with the program, by line and variable name
    #[command(after_help = state::EXAMPLES)]
    State(StateArguments),
    /// Serve an editor: diagnostics, hover, completion, renaming and colours
    #[command(after_help = lsp::EXAMPLES)]
    Lsp(LspArguments),
    /// Print a completion script for a shell
    #[command(after_help = COMPLETIONS_EXAMPLES)]
    Completions {
        /// The shell that is to read it
        shell: clap_complete::Shell,
    },
}

impl Cli {
    /// Ends the process if the usage is bad, or help is asked for.
    fn read(words: impl Iterator<Item = OsString>) -> Command {
        let cli = Self::try_parse_from(command_first(words.collect()))
            .unwrap_or_else(|error| std::process::exit(console::show_usage(&error).into()));
        cli.command.unwrap_or(Command::Run(cli.run))
    }

    /// Says that no script was given, and gives the exit status. Clap cannot require one, since it
    /// may be piped in.
    fn refuse_no_script() -> u8 {
        if std::env::args_os().len() > 1 {
            let message = "no script was given: name a FILE, use -e TEXT, or pipe one in";
            let error = Self::command().error(ErrorKind::MissingRequiredArgument, message);
            return console::show_usage(&error);
        }
        let with_help = Self::command().arg_required_else_help(true);
        match with_help.try_get_matches() {
            Err(help) => console::show_usage(&help),
            Ok(_) => USAGE_STATUS,
        }
    }

    fn command_names() -> Vec<String> {
        Self::command()
            .get_subcommands()
            .map(|command| command.get_name().to_owned())
            .collect()
    }
}

/// Commands that give way to a script of their name, which a release without them would have run.
const YIELDING_COMMANDS: [&str; 2] = ["lsp", "state"];

/// Lets options stand before the command too, as in `quintet --interp run FILE`.
fn command_first(mut words: Vec<OsString>) -> Vec<OsString> {
    let is_command = |place: usize| words[place].to_str().is_some_and(Command::has_subcommand);
    let only_options_before = |place: usize| {
        Cli::try_parse_from(words[..place].iter().chain([&"FILE".into()])).is_ok_and(|cli| {
            cli.run.positional().len() == 1
                && cli.run.lines.is_empty()
                && !words[..place].contains(&"--".into())
        })
    };
    let Some(place) = (1..words.len())
        .find(|&place| is_command(place) && (place == 1 || only_options_before(place)))
    else {
        return words;
    };
    let is_script = YIELDING_COMMANDS
        .iter()
        .any(|name| words[place] == *name && Path::new(name).is_file());
    // An editor must never run a file of the project that it has opened.
    let mut options = words.iter().take_while(|word| *word != "--");
    if is_script && !options.any(|word| word == lsp::STDIO_FLAG) {
        words.insert(1, "run".into());
    } else {
        words[1..=place].rotate_right(1);
    }
    words
}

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
        // A worker gets its parent's command line, with the mark put in.
        let words = std::env::args_os()
            .take(1)
            .chain(std::env::args_os().skip(2));
        let Command::Bench(arguments) = Cli::read(words) else {
            return USAGE_STATUS;
        };
        return bench::worker::serve(&arguments);
    }
    match Cli::read(std::env::args_os()) {
        Command::Run(arguments) => run::run(&arguments, None),
        Command::Dump { stage, run } => run::run(&run, Some(stage)),
        Command::Check(arguments) => check::check(&arguments),
        Command::Bench(arguments) => bench::bench(&arguments),
        Command::State(arguments) => state::show(&arguments),
        Command::Lsp(arguments) => lsp::serve(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "quintet", &mut script);
            console::print(&script)
        }
    }
}
