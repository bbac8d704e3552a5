//! What a run gives back.

use std::fmt;
use std::time::Duration;

use crate::Diagnostic;

/// How a run ended.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct Report {
    /// The exit status: the script's own, or that of the fault's [`Severity`](crate::Severity).
    pub status: u8,
    /// Why the script stopped early, if it did.
    pub fault: Option<Diagnostic>,
    /// The warnings that only running it could give, such as those of CFA's builder.
    pub warnings: Vec<Diagnostic>,
    /// What it printed, unless that was sent elsewhere.
    pub output: Vec<u8>,
    /// What Lua code and child processes wrote to standard error, unless that was sent elsewhere.
    pub errors: Vec<u8>,
    /// What the compiler did, and what Lua and checkpoints cost.
    pub stats: Stats,
    /// If a profile was asked for, the lines that took time, the hottest first.
    pub profile: Vec<HotLine>,
}

/// What the compiler did in one run, and what copies, Lua and checkpoints cost.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// Each compilation, in order.
    pub regions: Vec<Region>,
    /// The time spent compiling.
    pub compile_time: Duration,
    /// Where compiled code had to hand over to the interpreter, the most frequent first.
    pub side_exits: Vec<SideExit>,
    /// The lines that copied lists or objects, the one with the most bytes first.
    pub copies: Vec<Copies>,
    /// From the start of the run to its end. Loading is no part of it.
    pub run_time: Duration,
    /// How many programs ran. A Lua file may build and run any number, or none.
    pub programs_run: u64,
    /// CFA: how many calls Lua's own interpreter ran.
    pub lua_calls: u64,
    /// The time spent in those calls.
    pub lua_time: Duration,
    /// CFA: how many checkpoints were made.
    pub checkpoints: u64,
    /// The time spent making them.
    pub checkpoint_time: Duration,
}

impl Stats {
    /// How often side exits were taken, in all.
    pub fn side_exit_count(&self) -> u64 {
        self.side_exits.iter().map(|exit| exit.count).sum()
    }
}

/// What a [`Region`] starts with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RegionKind {
    /// A loop, with the loops inside it.
    Loop,
    /// A function's body.
    Function,
    /// Any other stretch of code.
    Stretch,
}

/// A piece of the script that was compiled as one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Region {
    /// What it starts with.
    pub kind: RegionKind,
    /// The file in which it starts.
    pub file: String,
    /// The first of its lines in that file, calls that were inlined aside.
    pub first_line: usize,
    /// The last such line.
    pub last_line: usize,
    /// 1, or more if it was compiled again with wider assumptions.
    pub version: u32,
    /// The number of IR ops in it.
    pub ops: usize,
    /// How many of those have no native form, and always call the engine.
    pub host_ops: usize,
    /// The size of its machine code.
    pub code_bytes: usize,
    /// The time that compiling it took.
    pub compile_time: Duration,
}

impl fmt::Display for RegionKind {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(match self {
            Self::Loop => "loop",
            Self::Function => "function",
            Self::Stretch => "stretch",
        })
    }
}

/// As `loop at primes.tofu:7-19`.
impl fmt::Display for Region {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(
            out,
            "{} at {}:{}",
            self.kind,
            self.file.replace(char::is_control, "\u{fffd}"),
            self.first_line
        )?;
        if self.last_line > self.first_line {
            write!(out, "-{}", self.last_line)
        } else {
            Ok(())
        }
    }
}

/// A line at which compiled code found that an assumption no longer held.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SideExit {
    /// The line's file.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The assumption, in the script's own terms.
    pub reason: String,
    /// How often it happened.
    pub count: u64,
}

/// A line that copied lists or objects: to change one that was shared, or to store a list's items in
/// another form.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Copies {
    /// The line's file.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// How many copies it made.
    pub count: u64,
    /// The size of their items, in all.
    pub bytes: u64,
}

/// A line's part of a profile.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HotLine {
    /// The line's file.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The start of its text.
    pub text: String,
    /// The samples that found it running in the interpreter.
    pub interpreted_samples: u64,
    /// The samples that found it running as compiled code.
    pub compiled_samples: u64,
    /// The samples that found it running in Lua's own interpreter or library.
    pub lua_samples: u64,
}

impl HotLine {
    /// All of its samples.
    pub fn samples(&self) -> u64 {
        self.interpreted_samples + self.compiled_samples + self.lua_samples
    }
}

/// Something that the compiler has just done. `Display` gives one line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum JitEvent {
    /// A region was compiled, or compiled again.
    #[non_exhaustive]
    Compiled {
        /// The region.
        region: Region,
        /// Why now.
        reason: String,
        /// The form that [`RunOptions::listing`](crate::RunOptions::listing) asked for.
        listing: Option<String>,
    },
    /// A region could not be compiled, and stays interpreted.
    #[non_exhaustive]
    GaveUp {
        /// The region.
        region: Region,
        /// Why not.
        reason: String,
    },
    /// A Lua function that the program can reach is left to Lua's own interpreter, wholly or from a
    /// line on.
    #[non_exhaustive]
    NotTranslated {
        /// The function's file.
        file: String,
        /// Its first line, or that from which Lua runs it.
        line: usize,
        /// Why.
        reason: String,
    },
    /// Cranelift cannot compile for this host, so everything is interpreted. A run says this once.
    #[non_exhaustive]
    Unavailable {
        /// Why not.
        reason: String,
    },
}

impl fmt::Display for JitEvent {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Compiled { region, reason, .. } => {
                let again = if region.version > 1 { " again" } else { "" };
                let milliseconds = region.compile_time.as_secs_f64() * 1e3;
                write!(
                    out,
                    "compiled{again} {region} ({} ops, {milliseconds:.2} ms): {reason}",
                    region.ops
                )
            }
            Self::GaveUp { region, reason } => write!(out, "gave up on {region}: {reason}"),
            Self::NotTranslated { file, line, reason } => {
                let file = file.replace(char::is_control, "\u{fffd}");
                write!(
                    out,
                    "not translated: the Lua function at {file}:{line}, since {reason}"
                )
            }
            Self::Unavailable { reason } => write!(
                out,
                "cannot compile on this machine, so interpreting: {reason}"
            ),
        }
    }
}
