//! The options of `quintet bench`.

use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, ValueHint};

use crate::cli::arguments::{LimitArguments, LoadArguments, parse_count};

pub const EXAMPLES: &str = "\
Examples:
  quintet bench                         the built-in jobs, in all five dialects
  quintet bench --svg chart.svg         and a chart of them
  quintet bench --runs 20 a.tofu b.puf  compare two scripts
  quintet bench --timeout 5 scripts/    every script in a folder, 5 s a run

Scripts get empty input and the same seed. The status is not 0 if one faults,
or prints something else when it is compiled.";

#[derive(Args)]
pub struct BenchArguments {
    /// Scripts, folders of scripts, or - for standard input; with none, the built-in suite
    #[arg(value_name = "FILE|FOLDER", value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,
    /// Timed runs of each script in each mode
    #[arg(long, value_name = "N", default_value = "5", allow_negative_numbers = true, value_parser = parse_runs)]
    pub runs: u32,
    /// Runs before those, which are not timed
    #[arg(long, value_name = "N", default_value = "1")]
    #[arg(allow_negative_numbers = true, value_parser = parse_count::<u32>)]
    pub warmup: u32,
    /// Multiply the sizes of the built-in jobs
    #[arg(long, value_name = "FACTOR", default_value = "1", conflicts_with = "paths")]
    #[arg(allow_negative_numbers = true, value_parser = parse_scale)]
    pub scale: f64,
    /// Print JSON instead of a table
    #[arg(long, conflicts_with = "markdown")]
    pub json: bool,
    /// Print the table as Markdown
    #[arg(long)]
    pub markdown: bool,
    /// Also save a chart
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(value_parser = PathBufValueParser::new().try_map(new_file))]
    pub svg: Option<PathBuf>,
    /// In the JIT's runs, compile code once it has run N times
    #[arg(long, value_name = "N", help_heading = "Execution")]
    #[arg(allow_negative_numbers = true, value_parser = parse_count::<u64>)]
    pub jit_threshold: Option<u64>,
    #[command(flatten)]
    pub load: LoadArguments,
    #[command(flatten)]
    pub limits: LimitArguments,
}

fn parse_runs(text: &str) -> Result<u32, &'static str> {
    text.parse().ok().filter(|&runs| runs > 0).ok_or("give a whole number from 1")
}

fn parse_scale(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&scale| scale > 0.0 && scale <= 1000.0).ok_or("give a number above 0, up to 1000")
}

/// Finds the likely mistakes before the runs, and not after them.
fn new_file(file: PathBuf) -> Result<PathBuf, &'static str> {
    if file.is_dir() {
        Err("that is a folder")
    } else if file.parent().is_some_and(|folder| !Path::new(".").join(folder).is_dir()) {
        Err("its folder does not exist")
    } else if quintet::Dialect::from_path(&file).is_some() {
        Err("that is a script's name; give the chart's name first, as in `--svg chart.svg`")
    } else {
        Ok(file)
    }
}
