//! The options of `run` and `dump`, and the groups of them that other commands share.

use std::ffi::OsString;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum, ValueHint};
use quintet::{Calcint, Dialect, LoadOptions, Mode, RunOptions};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Stage {
    /// The loaded program
    Ir,
    /// Each compiled region in the optimiser's form, after each of its passes
    Passes,
    /// Each compiled region as Cranelift IR
    Clif,
    /// Each compiled region as assembly
    Asm,
    /// For the tests: each compiled region as the AArch64 back end has it
    #[value(hide = true)]
    Aarch64,
}

#[derive(Args)]
pub struct RunArguments {
    /// The script, or - for standard input, which is the default if a script is piped in
    #[arg(allow_negative_numbers = true, value_hint = ValueHint::FilePath)]
    file: Option<OsString>,
    /// The script's arguments. One that starts with - and is no number follows --
    #[arg(value_name = "ARG", allow_negative_numbers = true)]
    arguments: Vec<OsString>,
    /// Run this text instead of a FILE. Each further -e adds a line
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true)]
    pub lines: Vec<OsString>,
    /// Show each line on standard error as it runs, with what it assigned
    #[arg(long)]
    pub trace: bool,
    #[command(flatten)]
    pub tier: TierArguments,
    #[command(flatten)]
    pub load: LoadArguments,
    #[command(flatten)]
    pub limits: LimitArguments,
    #[command(flatten)]
    pub insight: InsightArguments,
}

impl RunArguments {
    /// FILE and the ARGs.
    pub fn positional(&self) -> Vec<OsString> {
        self.file.iter().chain(&self.arguments).cloned().collect()
    }
}

#[derive(Args)]
#[command(next_help_heading = "Execution")]
pub struct TierArguments {
    /// Interpret cold code and compile hot code (the default)
    #[arg(long, overrides_with = "interp")]
    jit: bool,
    /// Never compile
    #[arg(long, overrides_with = "jit")]
    interp: bool,
    /// Compile code once it has run N times, whatever that costs; 0 compiles all of it when first
    /// reached
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = parse_count::<u64>)]
    jit_threshold: Option<u64>,
}

impl TierArguments {
    pub fn mode(&self) -> Mode {
        if self.interp {
            Mode::Interp
        } else {
            jit_mode(self.jit_threshold)
        }
    }
}

pub fn jit_mode(threshold: Option<u64>) -> Mode {
    threshold.map_or(Mode::Jit, |threshold| {
        Mode::Threshold(threshold.try_into().unwrap_or(u32::MAX))
    })
}

#[derive(Clone, Copy, ValueEnum)]
enum CalcintOrder {
    LeftToRight,
    Precedence,
}

#[derive(Args)]
#[command(next_help_heading = "Languages")]
pub struct LoadArguments {
    /// The script's language, if its ending or content should not decide
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = dialect_parser())]
    pub dialect: Option<Dialect>,
    /// Tofu: how calcint groups its operators
    #[arg(long, value_name = "ORDER")]
    calcint: Option<CalcintOrder>,
    /// Turtel: the character that ends each field, in place of a colon
    #[arg(long, value_name = "CHAR", value_parser = parse_separator)]
    separator: Option<char>,
    /// Turtel, cartridges: save the last canvas or frame as a PNG
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub canvas: Option<PathBuf>,
    /// Turtel, cartridges: show the canvas or the screen in a window
    #[arg(long)]
    window: bool,
    /// Cartridges: run N frames, with no window and no pauses
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = parse_count::<u64>)]
    frames: Option<u64>,
    /// Cartridges: hold the buttons that this file's lines of FRAME BUTTON… name
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    buttons: Option<PathBuf>,
    /// TBI: read and write real files in this folder
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub files: Option<PathBuf>,
    /// CFA: run this Lua file first, to define more functions
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    lua: Option<PathBuf>,
    /// CFA: save checkpoints to this file, and go on from it if it exists
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub state: Option<PathBuf>,
    /// CFA: leave out a call_more's checkpoint if the last one is more recent than this
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = parse_interval)]
    checkpoint_every: Option<Duration>,
    /// Let the script start no process, and touch no file but those that options name
    #[arg(long, help_heading = "Limits")]
    sandbox: bool,
}

impl LoadArguments {
    pub fn options(&self) -> LoadOptions {
        let mut options = LoadOptions::new().sandbox(self.sandbox).window(self.window);
        if let Some(dialect) = self.dialect {
            options = options.dialect(dialect);
        }
        if let Some(order) = self.calcint {
            options = options.calcint(match order {
                CalcintOrder::LeftToRight => Calcint::LeftToRight,
                CalcintOrder::Precedence => Calcint::Precedence,
            });
        }
        if let Some(separator) = self.separator {
            options = options.separator(separator);
        }
        if let Some(file) = &self.canvas {
            options = options.canvas(file);
        }
        if let Some(frames) = self.frames {
            options = options.frames(frames);
        }
        if let Some(file) = &self.buttons {
            options = options.buttons(file);
        }
        if let Some(folder) = &self.files {
            options = options.files(folder);
        }
        if let Some(file) = &self.lua {
            options = options.lua(file);
        }
        if let Some(file) = &self.state {
            options = options.state(file);
        }
        if let Some(interval) = self.checkpoint_every {
            options = options.checkpoint_every(interval);
        }
        options
    }
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub struct LimitArguments {
    /// Make random numbers repeat
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = parse_seed, help_heading = "Execution")]
    pub seed: Option<u64>,
    /// Stop after this much wall time; fractions are allowed
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = parse_seconds)]
    pub timeout: Option<Duration>,
    /// Limit the script's data, as 64M or 2G
    #[arg(long, value_name = "SIZE", default_value = "4G", allow_negative_numbers = true, value_parser = parse_size)]
    max_memory: usize,
}

impl LimitArguments {
    pub fn options(&self) -> RunOptions {
        let mut options = RunOptions::new().max_memory(self.max_memory);
        if let Some(seed) = self.seed {
            options = options.seed(seed);
        }
        if let Some(timeout) = self.timeout {
            options = options.timeout(timeout);
        }
        options
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum StatsFormat {
    Text,
    Json,
}

#[derive(Args)]
#[command(next_help_heading = "What the JIT did (on standard error)")]
pub struct InsightArguments {
    /// At the end: regions, compile time, and side exits by line and reason
    #[arg(long, value_name = "FORMAT", num_args = 0..=1, require_equals = true, default_missing_value = "text")]
    pub stats: Option<StatsFormat>,
    /// A line as each region is compiled, compiled again or given up
    #[arg(long)]
    pub jit_log: bool,
    /// At the end: the hottest source lines, and the tier that ran each
    #[arg(long)]
    pub profile: bool,
    /// Name compiled regions for Linux perf, in /tmp/perf-PID.map
    #[arg(long)]
    pub perf_map: bool,
}

fn dialect_parser() -> impl TypedValueParser<Value = Dialect> {
    let names = PossibleValuesParser::new(Dialect::ALL.iter().map(|dialect| dialect.name()));
    names.try_map(|name| Dialect::from_name(&name).ok_or("no such dialect"))
}

fn parse_separator(text: &str) -> Result<char, &'static str> {
    text.parse()
        .ok()
        .filter(|char| !matches!(char, '\n' | '\r'))
        .ok_or("give one character that is no line end")
}

pub fn parse_count<T: FromStr>(text: &str) -> Result<T, &'static str> {
    text.parse().map_err(|_| "give a whole number from 0")
}

fn parse_seed(text: &str) -> Result<u64, &'static str> {
    text.parse()
        .or_else(|_| text.parse().map(i64::cast_unsigned))
        .map_err(|_| "give a whole number that fits 64 bits")
}

pub fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    const CENTURY: f64 = 100.0 * 365.0 * 86_400.0;
    let seconds = text
        .strip_suffix('s')
        .unwrap_or(text)
        .parse()
        .ok()
        .filter(|seconds: &f64| seconds.is_finite() && *seconds > 0.0);
    seconds
        .map(|seconds| Duration::from_secs_f64(seconds.min(CENTURY)))
        .ok_or("give a number of seconds above 0, such as 5 or 0.25")
}

fn parse_interval(text: &str) -> Result<Duration, &'static str> {
    if text.strip_suffix('s').unwrap_or(text).parse() == Ok(0.0) {
        return Ok(Duration::ZERO);
    }
    parse_seconds(text).map_err(|_| "give a number of seconds from 0, such as 5 or 0.25")
}

fn parse_size(text: &str) -> Result<usize, &'static str> {
    const HELP: &str = "give a size such as 512K, 64M or 2G";
    let unit_start = text.find(|char: char| char.is_ascii_alphabetic());
    let (number, unit) = text.split_at(unit_start.unwrap_or(text.len()));
    let number: f64 = number.trim().parse().map_err(|_| HELP)?;
    let unit_bytes: u64 = match &*unit.to_lowercase() {
        "" | "b" => 1,
        "k" | "kb" | "kib" => 1 << 10,
        "m" | "mb" | "mib" => 1 << 20,
        "g" | "gb" | "gib" => 1 << 30,
        "t" | "tb" | "tib" => 1 << 40,
        _ => return Err(HELP),
    };
    let bytes = number * unit_bytes as f64;
    if bytes >= 1.0 {
        Ok(bytes as usize)
    } else {
        Err(HELP)
    }
}
