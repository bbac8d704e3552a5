//! How one run goes.

use std::fmt;
use std::io::{Cursor, Read, Write};
use std::sync::Arc;
use std::time::Duration;

use quintet_runtime::host::{Destination, Source};

use super::{Interrupt, JitEvent, Supervisor};
use crate::Diagnostic;

/// When code is compiled. The script's output, fault and status are the same in every mode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Interpret cold code, and compile hot code where that is likely to pay.
    #[default]
    Jit,
    /// Compile code once it has run this often, whatever that costs. 0 compiles all code when it is
    /// first reached.
    Threshold(u32),
    /// Never compile.
    Interp,
}

/// A form in which a compiled region can be shown. The text is for people, and may change in any
/// release.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listing {
    /// The optimiser's own form, as built and after each pass.
    Passes,
    /// What Cranelift is given.
    Clif,
    /// The machine's instructions.
    Assembly,
    /// For the engine's own tests, and no promise: what Cranelift's AArch64 back end makes of it,
    /// on any host.
    #[doc(hidden)]
    Aarch64,
}

pub(crate) type Listener = Box<dyn FnMut(&JitEvent)>;
pub(crate) type WarningListener = Box<dyn FnMut(&Diagnostic)>;

/// The mode, the limits and the streams of one run. It owns the streams, so each run takes new
/// options.
///
/// ```
/// # use quintet::{LoadOptions, RunOptions, Script, Severity};
/// let source = "string s, x\nwhile 1\n  string s, $s$s\nendwhile";
/// let script = Script::from_source("grow.tofu", source, &LoadOptions::new())?;
/// let report = script.run(RunOptions::new().max_memory(1 << 20));
/// assert_eq!(report.fault.unwrap().severity, Severity::Limit);
/// # Ok::<(), quintet::LoadError>(())
/// ```
#[must_use]
pub struct RunOptions {
    pub(crate) mode: Mode,
    pub(crate) seed: Option<u64>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) max_memory: usize,
    pub(crate) arguments: Vec<Vec<u8>>,
    pub(crate) input: Source,
    pub(crate) output: Destination,
    pub(crate) errors: Destination,
    pub(crate) interrupt: Option<Interrupt>,
    pub(crate) supervisor: Option<Arc<Supervisor>>,
    pub(crate) trace: bool,
    pub(crate) profile: bool,
    pub(crate) times_lua: bool,
    pub(crate) translates_lua: bool,
    pub(crate) perf_map: bool,
    pub(crate) listener: Option<Listener>,
    pub(crate) warning_listener: Option<WarningListener>,
    pub(crate) listing: Option<Listing>,
    pub(crate) compiles_in_background: bool,
    pub(crate) awaits_compiler: bool,
    /// Picks the moments at which code arrives from the background.
    pub(crate) arrival_seed: Option<u64>,
    pub(crate) forced_exits: Option<u64>,
    /// Picks which of the compiler's budgets are made tiny.
    pub(crate) cramp_seed: Option<u64>,
}

impl Default for RunOptions {
    fn default() -> Self {
        Self {
            mode: Mode::default(),
            seed: None,
            timeout: None,
            max_memory: 4 << 30,
            arguments: Vec::new(),
            input: Source::Reader(Box::new(std::io::empty())),
            output: Destination::Captured(Vec::new()),
            errors: Destination::Captured(Vec::new()),
            interrupt: None,
            supervisor: None,
            trace: false,
            profile: false,
            times_lua: false,
            translates_lua: true,
            perf_map: false,
            listener: None,
            warning_listener: None,
            listing: None,
            compiles_in_background: true,
            awaits_compiler: true,
            arrival_seed: None,
            forced_exits: None,
            cramp_seed: None,
        }
    }
}

impl fmt::Debug for RunOptions {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self {
            mode,
            seed,
            timeout,
            max_memory,
            ..
        } = self;
        (out.debug_struct("RunOptions")
            .field("mode", mode)
            .field("seed", seed))
        .field("timeout", timeout)
        .field("max_memory", max_memory)
        .finish_non_exhaustive()
    }
}

impl RunOptions {
    /// The defaults: [`Mode::Jit`], empty input, captured output, no time limit and 4 GiB for the
    /// script's data.
    pub fn new() -> Self {
        Self::default()
    }

    /// When code is compiled.
    pub fn mode(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }

    /// Whether [`Mode::Jit`] compiles on a thread of its own while the script goes on, as it does by
    /// default where there is a second core. Otherwise the script waits for each compilation.
    pub fn compile_in_background(self, compiles_in_background: bool) -> Self {
        Self {
            compiles_in_background,
            ..self
        }
    }

    /// Whether a run that ends waits for the compiler's thread, as it does by default. A region that
    /// was being compiled is then in [`Report::stats`](super::Report::stats). Otherwise the run
    /// returns at once, and the thread ends by itself within one compilation.
    pub fn await_compiler(self, awaits_compiler: bool) -> Self {
        Self {
            awaits_compiler,
            ..self
        }
    }

    /// Makes random numbers repeat.
    pub fn seed(self, seed: u64) -> Self {
        Self {
            seed: Some(seed),
            ..self
        }
    }

    /// A limit on wall time. It stops a run as an [`Interrupt`] does, and as promptly.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self {
            timeout: Some(timeout),
            ..self
        }
    }

    /// A limit on the script's data, in bytes. Captured output may take what the data leaves of it.
    pub fn max_memory(self, bytes: usize) -> Self {
        Self {
            max_memory: bytes,
            ..self
        }
    }

    /// The script's arguments.
    pub fn arguments(self, arguments: impl IntoIterator<Item = impl Into<Vec<u8>>>) -> Self {
        Self {
            arguments: arguments.into_iter().map(Into::into).collect(),
            ..self
        }
    }

    /// All of the script's input.
    pub fn input(self, input: impl Into<Vec<u8>>) -> Self {
        self.input_from(Cursor::new(input.into()))
    }

    /// Where the script's input comes from. A child process gets none of it.
    pub fn input_from(self, reader: impl Read + 'static) -> Self {
        Self {
            input: Source::Reader(Box::new(reader)),
            ..self
        }
    }

    /// Where the output of the script and its child processes goes, instead of into the report.
    pub fn output_to(self, writer: impl Write + Send + 'static) -> Self {
        Self {
            output: Destination::Writer(Box::new(writer)),
            ..self
        }
    }

    /// Where what Lua code and child processes write to standard error goes, instead of into the
    /// report.
    pub fn errors_to(self, writer: impl Write + Send + 'static) -> Self {
        Self {
            errors: Destination::Writer(Box::new(writer)),
            ..self
        }
    }

    /// Uses this process's own standard input, output and error, as the command line does.
    pub fn process_streams(self) -> Self {
        Self {
            input: Source::Process,
            output: Destination::Stdout,
            errors: Destination::Stderr,
            ..self
        }
    }

    /// Lets `interrupt` stop this run.
    pub fn interrupt(self, interrupt: &Interrupt) -> Self {
        Self {
            interrupt: Some(interrupt.clone()),
            ..self
        }
    }

    /// Writes each line to the run's standard error as it runs, with what it assigned. Nothing is
    /// compiled, whatever the mode. The script must have been loaded with
    /// [`LoadOptions::faithful`](crate::LoadOptions::faithful).
    ///
    /// ```
    /// # use quintet::{LoadOptions, RunOptions, Script};
    /// let script = Script::from_source("a.puffin", "set n, 6 * 7", &LoadOptions::new().faithful(true))?;
    /// let report = script.run(RunOptions::new().trace(true));
    /// assert_eq!(report.errors, b"a.puffin:1  set n, 6 * 7  => n = 42\n");
    /// # Ok::<(), quintet::LoadError>(())
    /// ```
    pub fn trace(self, trace: bool) -> Self {
        Self { trace, ..self }
    }

    /// Samples where the time goes, for [`Report::profile`](super::Report::profile).
    pub fn profile(self, profile: bool) -> Self {
        Self { profile, ..self }
    }

    /// Names compiled regions in `/tmp/perf-PID.map`, for Linux `perf`.
    pub fn perf_map(self, perf_map: bool) -> Self {
        Self { perf_map, ..self }
    }

    /// Calls `listener`, on the run's own thread, as the compiler does something.
    pub fn on_jit_event(self, listener: impl FnMut(&JitEvent) + 'static) -> Self {
        Self {
            listener: Some(Box::new(listener)),
            ..self
        }
    }

    /// Calls `listener`, on the run's own thread, with each of
    /// [`Report::warnings`](super::Report::warnings) as it arises.
    pub fn on_warning(self, listener: impl FnMut(&Diagnostic) + 'static) -> Self {
        Self {
            warning_listener: Some(Box::new(listener)),
            ..self
        }
    }

    /// Measures [`Stats::lua_time`](crate::Stats::lua_time), which reads the clock twice for each
    /// call into Lua.
    pub fn time_lua(self, times_lua: bool) -> Self {
        Self { times_lua, ..self }
    }

    /// Puts this form of each region into its [`JitEvent::Compiled`].
    pub fn listing(self, listing: Listing) -> Self {
        Self {
            listing: Some(listing),
            ..self
        }
    }

    /// For the engine's own tests, and no promise: guards that hold are made to fail, at random
    /// from this seed.
    #[doc(hidden)]
    pub fn force_side_exits(self, seed: u64) -> Self {
        Self {
            forced_exits: Some(seed),
            ..self
        }
    }

    /// Likewise: in any mode, code is compiled in the background, and arrives at moments that the
    /// seed picks.
    #[doc(hidden)]
    pub fn seed_code_arrival(self, seed: u64) -> Self {
        Self {
            arrival_seed: Some(seed),
            ..self
        }
    }

    /// Likewise: every Lua function is left to Lua's own interpreter.
    #[doc(hidden)]
    pub fn leave_lua_untranslated(self) -> Self {
        Self {
            translates_lua: false,
            ..self
        }
    }

    /// Likewise: the seed picks some of the compiler's budgets, and makes them tiny.
    #[doc(hidden)]
    pub fn cramp_compiler(self, seed: u64) -> Self {
        Self {
            cramp_seed: Some(seed),
            ..self
        }
    }
}

impl Supervisor {
    /// Makes the run with these options the one that is watched.
    pub fn watch(self: &Arc<Self>, options: RunOptions) -> RunOptions {
        RunOptions {
            supervisor: Some(self.clone()),
            ..options
        }
    }
}
