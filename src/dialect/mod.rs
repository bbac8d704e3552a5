//! The five languages. Each has a folder, knows the IR and diagnostics, and knows no other.

mod cfa;
mod detect;
mod includes;
pub(crate) mod index;
pub(crate) mod lexical;
pub(crate) mod lines;
mod liveness;
mod loader;
mod names;
mod near_miss;
mod options;
mod puffin;
mod tbi;
mod tofu;
mod turtel;

use std::path::Path;
use std::sync::Arc;

pub(crate) use cfa::{StateView, describe_state};
pub(crate) use loader::{Loaded, Loader, Purpose};
pub use options::{Calcint, LoadOptions};

use crate::diagnostic::{Problem, Severity};
use crate::source::{File, Sources};

/// A language that Quintet runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// One instruction a line, with text interpolation and `calcint`.
    Tofu,
    /// Colon-separated fields, tags and macros.
    Turtel,
    /// Backtick-separated fields, text registers and `ng`.
    Tbi,
    /// Indented blocks, exact hundredths, lists and objects.
    Puffin,
    /// A CFA listing.
    Cfa,
    /// A Lua program that builds a CFA program.
    CfaLua,
    /// A game for the LAV console: a JSON file of Puffin scripts, sprites and audio clips.
    Cartridge,
}

/// Reports problems to the loader, and gives nothing if one of them is an error.
type Load = fn(&mut Loader) -> Option<Box<dyn crate::ir::Executable>>;

impl Dialect {
    /// Every dialect.
    pub const ALL: &[Self] = &[
        Self::Tofu,
        Self::Turtel,
        Self::Tbi,
        Self::Puffin,
        Self::Cfa,
        Self::CfaLua,
        Self::Cartridge,
    ];

    fn entry(self) -> (&'static str, &'static [&'static str], Load) {
        match self {
            Self::Tofu => ("tofu", &["tofu"], tofu::load),
            Self::Turtel => ("turtel", &["trl", "turtel"], turtel::load),
            Self::Tbi => ("tbi", &["tbi"], tbi::load),
            Self::Puffin => ("puffin", &["puffin", "puf"], puffin::load),
            Self::Cfa => ("cfa", &["cfa"], cfa::load_listing),
            Self::CfaLua => ("cfa-lua", &["lua"], cfa::load_lua),
            Self::Cartridge => ("cartridge", &["json"], puffin::load_cartridge),
        }
    }

    /// The name that `--dialect` takes.
    pub fn name(self) -> &'static str {
        self.entry().0
    }

    /// The dialect of that name, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|dialect| dialect.name().eq_ignore_ascii_case(name))
    }

    /// The dialect that a file's ending stands for, in any letter case. A `.json` file that does
    /// not start with `{` is no cartridge after all, and goes by its content.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        let ending = path.as_ref().extension()?;
        Self::ALL.iter().copied().find(|dialect| {
            dialect
                .entry()
                .1
                .iter()
                .any(|known| ending.eq_ignore_ascii_case(known))
        })
    }
}

impl std::fmt::Display for Dialect {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.pad(self.name())
    }
}

/// Loads `file`, which is one of `sources`.
pub(crate) fn load(
    file: &Arc<File>,
    sources: &Sources,
    options: &LoadOptions,
    purpose: Purpose,
) -> Loaded {
    let mut loaded = detect::load(file, sources, options, purpose);
    if loaded.index.is_on() {
        names::check(&mut loaded, options);
    }
    loaded
}

/// How a run ends once its picture has been saved, or could not be.
fn after_saving(
    ending: Result<u8, Problem>,
    saved: quintet_runtime::Result<()>,
) -> Result<u8, Problem> {
    match (ending, saved) {
        (ending, Ok(())) => ending,
        (Ok(_), Err(fault)) => Err(Problem::new(Severity::RuntimeError, fault, None)),
        (Err(problem), Err(fault)) => Err(problem.help(fault)),
    }
}

/// The IR of a script, for snapshots.
#[cfg(test)]
fn ir(dialect: Dialect, source: &str) -> String {
    let script =
        crate::Script::from_source("test", source, &crate::LoadOptions::new().dialect(dialect))
            .unwrap();
    let listing = script.ir().unwrap();
    listing
        .lines()
        .filter(|line| !line.starts_with(';'))
        .map(|line| format!("{line}\n"))
        .collect()
}
