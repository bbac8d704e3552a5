//! The compiler: from a hot place in the IR to native code, and back by an exit.
//!
//! ```text
//! plan ─► build ─► passes ─► emit ─► backend
//! ```
//!
//! It knows no dialect, and does not decide when to compile. Whatever it has no fast path for,
//! every fault included, it leaves to the interpreter's own code.

mod backend;
mod budgets;
mod build;
mod context;
mod emit;
mod exit;
mod exit_profile;
mod exit_reason;
mod host;
mod listing;
mod mir;
mod passes;
mod plan;

use std::cell::Ref;
use std::mem::ManuallyDrop;
use std::ops::Range;

use backend::Backend;
pub(crate) use budgets::Budgets;
use build::{Attachments, Request};
use context::{Context, address_of};
pub(crate) use exit::{ExitSite, TakenExit};
use exit_profile::ExitProfile;
pub(crate) use exit_reason::{ExitReason, Variable};
use listing::Captions;
pub(crate) use plan::Plan;
use quintet_runtime::Value;

use crate::Listing;
use crate::analysis::Analysis;
use crate::interp::Interpreter;
use crate::ir::{FunctionId, MAX_CALL_DEPTH, Pc};
use crate::machine::{Position, Registers};
use crate::source::Sources;

/// The native stack that compiled calls leave for host calls, Lua's among them. Of a small one they
/// leave half.
const STACK_MARGIN: usize = 32 << 20;

/// How much of a region is compiled, and how little it may assume.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Speculation {
    /// What the interpreter has run. The rest is exits, and numbers are guessed to stay as small as
    /// they were.
    Aggressive,
    /// The same, with fewer guesses.
    Cautious,
    /// What has not run too, but an op without feedback exits once it has run for a while.
    Eager,
    Complete,
    /// All of it, with a detour wherever there would be an exit.
    Generic,
}

/// A region's native code.
pub(crate) struct Code {
    entry: unsafe extern "C" fn(Registers, u64) -> Words,
    pub bytes: usize,
    pub host_ops: usize,
    /// Its part of [`Compiler::exits`].
    pub exits: Range<usize>,
    pub listing: Option<String>,
}

impl Code {
    pub fn address(&self) -> usize {
        self.entry as usize
    }
}

#[repr(C)]
struct Words {
    tag: i64,
    payload: i64,
}

pub(crate) enum Outcome {
    /// The function in which the region was entered has returned this, and released its frame.
    Returned(Value),
    Exited(TakenExit),
}

impl Speculation {
    fn has_only_seen_code(self) -> bool {
        matches!(self, Self::Aggressive | Self::Cautious)
    }
}

/// One compilation.
pub(crate) struct Compilation<'a> {
    pub plan: &'a Plan,
    /// The frame in which the region is about to run.
    pub frame: Registers,
    /// For tools that watch the process.
    pub name: &'a str,
    pub listing: Option<(Listing, &'a Sources)>,
}

/// The compiler of one running program. Its code lives as long as it does.
pub(crate) struct Compiler<'a> {
    context: Box<Context<'a>>,
    analysis: &'a Analysis<'a>,
    backend: Backend,
    cold_call_stub: i64,
    forces_exits: bool,
    exit_profile: ExitProfile,
    attachments: Vec<Attachments>,
    /// How many frames of the largest compiled function the native stack has room for.
    native_calls: usize,
}

impl<'a> Compiler<'a> {
    /// With a seed for `forced_exits`, guards fail at random. The error says why nothing can be
    /// compiled here.
    pub fn new(
        interpreter: &'a Interpreter<'a>,
        analysis: &'a Analysis<'a>,
        forced_exits: Option<u64>,
    ) -> Result<Self, String> {
        let context = Context::new(interpreter, forced_exits.unwrap_or(0));
        let mut backend = Backend::new(target_lexicon::Triple::host())?;
        let cold_call_stub = backend
            .define_cold_call_stub(address_of(&context.cold_result))?
            .addr() as i64;
        let forces_exits = forced_exits.is_some();
        let exit_profile = ExitProfile::default();
        let attachments = Vec::new();
        Ok(Self {
            context,
            analysis,
            backend,
            cold_call_stub,
            forces_exits,
            exit_profile,
            attachments,
            native_calls: usize::MAX,
        })
    }

    pub fn compile(
        &mut self,
        Compilation {
            plan,
            frame,
            name,
            listing,
        }: Compilation,
    ) -> Result<Code, String> {
        let context = &*self.context;
        let exit_profile = &self.exit_profile;
        let captions = |wanted: Listing| {
            let program = context.interpreter.machine.program;
            listing
                .filter(|(kind, _)| *kind == wanted)
                .map(|(_, sources)| Captions::new(program, sources))
        };
        let mut text = String::new();
        let mut show = |stage: &str, graph: &mir::Graph| {
            text.extend(
                captions(Listing::Passes)
                    .map(|mut it| format!("\n;; {stage}\n{}", graph.listing(&mut it))),
            );
        };
        let mut built = build::build(Request {
            context,
            analysis: self.analysis,
            exit_profile,
            plan,
            frame,
        });
        show("as built", &built.graph);
        passes::optimise(&mut built.graph, exit_profile, |pass, graph| {
            show(&format!("after {pass}"), graph)
        });

        let isa = self.backend.isa.clone();
        let first_exit = context.exits.borrow().len();
        let cold_call_stub = self.cold_call_stub;
        let forces_exits = self.forces_exits;
        let address = self.backend.define(
            name,
            emit::region_signature(&*isa),
            |function, scratch, itself| {
                let target = emit::Target {
                    context,
                    isa: &*isa,
                    itself,
                    cold_call_stub,
                    forces_exits,
                };
                emit::emit(&built.graph, target, function, scratch);
                text.extend(captions(Listing::Clif).map(|mut it| it.clif(function)));
                text.extend(
                    captions(Listing::Aarch64).map(|_| backend::list_for_aarch64(function)),
                );
            },
        )?;
        let compiled = self.backend.last_compiled();
        text.extend(
            captions(Listing::Assembly).map(|mut it| it.assembly(compiled, compiled.code_buffer())),
        );

        // Beside its own frame, a call puts a return address and a frame pointer on the stack.
        let frame_bytes = compiled
            .buffer
            .frame_layout()
            .map_or(0, |it| it.frame_to_fp_offset as usize)
            + 16;
        let remaining = stacker::remaining_stack().unwrap_or(0);
        let room = remaining - STACK_MARGIN.min(remaining / 2);
        self.native_calls = self.native_calls.min(room / frame_bytes);
        self.attachments.push(built.attachments);
        Ok(Code {
            // SAFETY: the address is that of finalized code with `region_signature`, which this
            // type spells in C's terms.
            entry: unsafe {
                std::mem::transmute::<*const u8, unsafe extern "C" fn(Registers, u64) -> Words>(
                    address,
                )
            },
            bytes: compiled.code_buffer().len(),
            host_ops: built.host_ops,
            exits: first_exit..context.exits.borrow().len(),
            listing: listing.map(|_| text),
        })
    }

    /// # Safety
    /// This compiler made `code`, for the op that `at` stands before.
    pub unsafe fn run(&self, code: &Code, at: Position) -> Outcome {
        let context = &self.context;
        let room = self.native_calls.min(
            context
                .interpreter
                .machine
                .stack
                .room_for_calls(at.registers),
        );
        context
            .depth_limit
            .set(MAX_CALL_DEPTH.min((at.depth as usize).saturating_add(room)) as u64);
        // SAFETY: by the caller's promise the frame is the one that the code expects, and `self`
        // keeps the code and all that it points at alive. It makes no call past the limit that was
        // just set.
        let Words { tag, payload } = unsafe { (code.entry)(at.registers, at.depth.into()) };
        if tag != emit::EXITED {
            // SAFETY: a region returns the words of a value that it owned.
            return Outcome::Returned(ManuallyDrop::into_inner(unsafe {
                Value::from_words(tag, payload)
            }));
        }
        let taken_exit = context
            .taken_exit
            .take()
            .expect("an exit leaves its taken_exit");
        if let Some(panic) = context.panic.take() {
            context
                .interpreter
                .machine
                .stack
                .note_reach(taken_exit.to.registers);
            std::panic::resume_unwind(panic);
        }
        Outcome::Exited(taken_exit)
    }

    /// Sets the code that compiled calls of a function run. Without any, they exit.
    pub fn link(&self, function: FunctionId, code: Option<&Code>) {
        self.context.entries[function.0 as usize].set(code.map_or(0, Code::address));
    }

    /// Learns from the exits that the code has taken, for all later compilations.
    pub fn learn_from(&mut self, code: &Code) {
        let exits = self.context.exits.borrow();
        let taken = code
            .exits
            .clone()
            .filter(|&index| exits[index].count.get() > 0 && exits[index].reason.is_curable());
        for index in taken {
            self.exit_profile
                .learn(&exits, index, self.context.interpreter);
        }
    }

    /// Those of all regions, in the order in which they were compiled.
    pub fn exits(&self) -> Ref<'_, [ExitSite]> {
        Ref::map(self.context.exits.borrow(), Vec::as_slice)
    }

    /// An op to which the interpreter will return in place of a compiled caller, for the first
    /// time.
    pub fn next_return_point(&self) -> Option<Pc> {
        self.context.return_points.borrow_mut().pop()
    }
}
