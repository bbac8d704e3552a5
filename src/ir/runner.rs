//! How a loaded script and the engine meet, without either knowing the other.

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

use quintet_runtime::counters::Counters;
use quintet_runtime::lua::Bridge;
use quintet_runtime::{Fault, FaultKind, Host, Scope, Value};

use super::{Expansions, FunctionId, Pc, Program};
use crate::diagnostic::{Problem, Severity};
use crate::source::{Sources, Span};

/// What a loader gives. Most scripts are just a [`Program`]; one that has work to do around its
/// program, or that builds programs as it runs, does that here.
pub(crate) trait Executable: Any + Send + Sync {
    /// Gives the exit status.
    fn run(&self, runner: &Rc<dyn Runner>) -> Result<u8, Problem>;
}

impl Executable for Program {
    fn run(&self, runner: &Rc<dyn Runner>) -> Result<u8, Problem> {
        runner.execute(self, Setup::default()).map(Ending::status)
    }
}

/// The engine, for the length of one run.
pub(crate) trait Runner {
    fn host(&self) -> &Rc<Host>;

    /// This run's own copy, to which files may be added. Do not keep it borrowed across
    /// [`Self::execute`].
    fn sources(&self) -> &RefCell<Sources>;

    /// Whether `execute` only lists programs, for `dump`. Then the run should leave nothing behind,
    /// such as a file.
    fn only_lists(&self) -> bool;

    fn counters(&self) -> &Rc<Counters>;

    /// Gives a warning that loading could not, at once. It fails if what was printed before cannot
    /// be delivered.
    fn warn(&self, warning: Problem) -> quintet_runtime::Result<()>;

    /// Whether Lua functions are to be translated to the IR.
    fn translates_lua(&self) -> bool;

    /// Says that Lua's own interpreter runs the function at `span`, and why.
    fn note_untranslated(&self, span: Span, reason: &str);

    /// Runs a program to its end. It may be called any number of times, and from inside a service.
    fn execute(&self, program: &Program, setup: Setup) -> Result<Ending, Problem>;
}

/// An end that is no fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// The program reached a `Halt`.
    Halted(u8),
    /// The whole run is over: something called for an exit, or nobody reads the output.
    Abandoned(u8),
}

impl Ending {
    pub fn status(self) -> u8 {
        let (Self::Halted(status) | Self::Abandoned(status)) = self;
        status
    }

    /// What a fault means for the run.
    pub fn of(fault: &Fault, span: Option<Span>) -> Result<Self, Problem> {
        let severity = match fault.kind() {
            FaultKind::Exit(status) => return Ok(Self::Abandoned(status)),
            FaultKind::ClosedOutput => return Ok(Self::Abandoned(0)),
            FaultKind::Error => Severity::RuntimeError,
            FaultKind::Limit => Severity::Limit,
            FaultKind::Interrupted => Severity::Interrupted,
        };
        Err(Problem::new(severity, fault.message(), span))
    }
}

/// One call on the stack.
#[derive(Clone)]
pub(crate) struct Frame {
    pub function: FunctionId,
    /// The `Call` that it waits in. In the innermost frame: the `Checkpoint`, or the op to resume
    /// at.
    pub pc: Pc,
    /// All of the function's registers. One with no name means something only if it is read before
    /// it is written.
    pub registers: Vec<Value>,
}

/// Is shown the call stack, main first, at each `Checkpoint`.
pub(crate) type Checkpointer<'a> = &'a dyn Fn(&[Frame]) -> quintet_runtime::Result<()>;

#[derive(Default)]
pub(crate) struct Setup<'a> {
    /// The values of [`Constant::Extern`](super::Constant::Extern).
    pub externs: Vec<Value>,
    /// Needed if the program has ops on Lua's heap.
    pub lua: Option<&'a Bridge<'a>>,
    pub checkpointer: Option<Checkpointer<'a>>,
    /// A call stack to go on from, main first. If it is empty the program starts afresh.
    pub resume: Vec<Frame>,
    /// The scopes that `resume` reaches, which may form cycles.
    pub resumed_scopes: Vec<Scope>,
    /// For the report of a fault, if the program has lines from macros or included files.
    pub expansions: Option<&'a dyn Expansions>,
}
