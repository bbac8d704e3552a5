//! The options of `quintet bench`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PathBufValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};

use super::command_line::CommandLine;
use super::parameters::Parameter;
use super::run::Tier;
use super::suite;
use crate::cli::arguments::{LimitArguments, LoadArguments, parse_count, parse_seconds};

/// No parameter here is called `n`, since clap prints `{n}` as a line break.
pub const EXAMPLES: &str = "\
Examples:
  quintet bench --svg chart.svg                        rank the dialects
  quintet bench sum.tofu --arg 7 --input data.txt      time real work
  quintet bench old.puf new.puf                        did a change help?
  quintet bench a.puf --param size=10,99 --arg {size}  how does it scale?
  quintet bench a.puf --command 'luajit a.lua'         does it beat LuaJIT?
  quintet bench scripts/ --json > base.json            save times, and later:
  quintet bench scripts/ --baseline base.json --max-regression 10

The status is not 0 if a row fails, prints something else from run to run,
is slower than --max-regression allows, or is missing from those of --baseline.";

#[derive(Args)]
pub struct BenchArguments {
    /// Scripts, folders of scripts, or - for standard input; with none and no command, the built-in
    /// suite
    #[arg(value_name = "FILE|FOLDER", value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,

    /// Give every script this argument; repeat it for more
    #[arg(
        long = "arg",
        value_name = "VALUE",
        allow_hyphen_values = true,
        help_heading = "What to time"
    )]
    pub script_arguments: Vec<OsString>,
    /// Give every run this file as its standard input
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "What to time")]
    pub input: Option<PathBuf>,
    /// A row for each value, with {NAME} replaced in --arg, --input and --command
    #[arg(
        long = "param",
        value_name = "NAME=A,B,C",
        help_heading = "What to time"
    )]
    pub parameters: Vec<Parameter>,
    /// Also time this command, with no shell; then every row is timed as a whole process
    #[arg(long = "command", value_name = "COMMAND", value_hint = ValueHint::CommandString)]
    #[arg(help_heading = "What to time")]
    pub commands: Vec<CommandLine>,
    /// Only this job of the built-in suite; repeat it for more
    #[arg(
        long = "job",
        value_name = "NAME",
        conflicts_with = "paths",
        help_heading = "What to time"
    )]
    #[arg(value_parser = PossibleValuesParser::new(suite::job_names()))]
    pub jobs: Vec<String>,
    /// Multiply the sizes of the built-in jobs
    #[arg(
        long,
        value_name = "FACTOR",
        default_value = "1",
        conflicts_with = "paths",
        help_heading = "What to time"
    )]
    #[arg(allow_negative_numbers = true, value_parser = parse_scale)]
    pub scale: f64,

    /// Timed runs of each row in each mode [default: until the times are steady, or the budget is
    /// spent]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = parse_runs, help_heading = "Runs")]
    pub runs: Option<u32>,
    /// Runs before those, which are not timed
    #[arg(long, value_name = "N", default_value = "1", help_heading = "Runs")]
    #[arg(allow_negative_numbers = true, value_parser = parse_count::<u32>)]
    pub warmup: u32,
    /// The time for all runs together [default: what 10 runs take, but from 10 to 40 seconds]
    #[arg(
        long,
        value_name = "SECONDS",
        conflicts_with = "runs",
        help_heading = "Runs"
    )]
    #[arg(allow_negative_numbers = true, value_parser = parse_seconds)]
    pub budget: Option<Duration>,
    /// Let a script print something else in each run
    #[arg(long, help_heading = "Runs")]
    pub ignore_output: bool,

    /// Print JSON instead of a table
    #[arg(long, conflicts_with = "markdown", help_heading = "Results")]
    pub json: bool,
    /// Print the table as Markdown
    #[arg(long, help_heading = "Results")]
    pub markdown: bool,
    /// Also save a chart
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Results")]
    #[arg(value_parser = PathBufValueParser::new().try_map(new_file))]
    pub svg: Option<PathBuf>,
    /// Set each row beside its twin in this output of an earlier --json
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Results")]
    pub baseline: Option<PathBuf>,
    /// Give status 1 if a row is slower than its twin by more than this, beyond noise
    #[arg(
        long,
        value_name = "PERCENT",
        requires = "baseline",
        help_heading = "Results"
    )]
    #[arg(allow_negative_numbers = true, value_parser = parse_percent)]
    pub max_regression: Option<f64>,

    /// Time only the JIT
    #[arg(long, overrides_with = "interp", help_heading = "Execution")]
    jit: bool,
    /// Time only the interpreter
    #[arg(long, overrides_with = "jit", help_heading = "Execution")]
    interp: bool,
    /// In the JIT's runs, compile code once it has run N times
    #[arg(long, value_name = "N", help_heading = "Execution")]
    #[arg(allow_negative_numbers = true, value_parser = parse_count::<u64>)]
    pub jit_threshold: Option<u64>,
    #[command(flatten)]
    pub load: LoadArguments,
    #[command(flatten)]
    pub limits: LimitArguments,
}

impl BenchArguments {
    /// The tiers in which scripts are timed.
    pub fn tiers(&self) -> &'static [Tier] {
        match (self.interp, self.jit) {
            (true, _) => &[Tier::Interp],
            (_, true) => &[Tier::Jit],
            _ => &[Tier::Interp, Tier::Jit],
        }
    }

    /// A command can be timed only from outside, and all rows must be timed alike.
    pub fn times_whole_processes(&self) -> bool {
        !self.commands.is_empty()
    }

    pub fn uses_suite(&self) -> bool {
        self.paths.is_empty() && (self.commands.is_empty() || !self.jobs.is_empty())
    }
}

fn parse_runs(text: &str) -> Result<u32, &'static str> {
    text.parse()
        .ok()
        .filter(|&runs| runs > 0)
        .ok_or("give a whole number from 1")
}

fn parse_scale(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&scale| scale > 0.0 && scale <= 1000.0)
        .ok_or("give a number above 0, up to 1000")
}

fn parse_percent(text: &str) -> Result<f64, &'static str> {
    let percent = text.strip_suffix('%').unwrap_or(text).parse().ok();
    percent
        .filter(|percent| (0.0..f64::INFINITY).contains(percent))
        .ok_or("give a percentage from 0, such as 10")
}

/// Finds the likely mistakes before the runs, and not after them.
fn new_file(file: PathBuf) -> Result<PathBuf, &'static str> {
    if file.is_dir() {
        Err("that is a folder")
    } else if file
        .parent()
        .is_some_and(|folder| !Path::new(".").join(folder).is_dir())
    {
        Err("its folder does not exist")
    } else if quintet::Dialect::from_path(&file).is_some() {
        Err("that is a script's name; give the chart's name first, as in `--svg chart.svg`")
    } else {
        Ok(file)
    }
}
