//! The compiler of one running program: it starts compilations, takes in their code, and runs it.

use std::cell::{Cell, Ref};
use std::mem::ManuallyDrop;
use std::time::{Duration, Instant};

use quintet_runtime::Value;
use rustc_hash::FxHashMap;
use target_lexicon::Triple;

use super::backend::{self, Backend};
use super::build::{self, Attachments, Request};
use super::context::Context;
use super::emit::{self, Target};
use super::exit::{ExitSite, RegionId, TakenExit};
use super::exit_profile::ExitProfile;
use super::job::{Job, MachineCode};
use super::listing::Captions;
use super::mir::Graph;
use super::plan::Plan;
use super::worker::Worker;
use crate::Listing;
use crate::analysis::Analysis;
use crate::interp::Interpreter;
use crate::ir::{FunctionId, MAX_CALL_DEPTH, Pc};
use crate::machine::{Position, Registers};
use crate::source::Sources;

/// The native stack that compiled calls leave for host calls, Lua's among them. Of a small stack
/// they leave half.
const STACK_MARGIN: usize = 32 << 20;

/// `emit::region_signature`, in C's terms.
type Entry = unsafe extern "C" fn(frame: Registers, depth: u64) -> Words;

#[repr(C)]
struct Words {
    tag: i64,
    payload: i64,
}

/// A region's native code.
pub(crate) struct Code {
    entry: Entry,
    pub region: RegionId,
    pub bytes: usize,
    /// The ops that have no fast path.
    pub host_ops: usize,
    /// On both threads together.
    pub compile_time: Duration,
    pub listing: Option<String>,
}

impl Code {
    pub fn address(&self) -> usize {
        self.entry as usize
    }
}

pub(crate) enum Outcome {
    /// The function in which the region was entered has returned this, and released its frame.
    Returned(Value),
    Exited(TakenExit),
}

/// What is to be compiled.
pub(crate) struct Compilation<'a> {
    pub plan: &'a Plan,
    /// The frame in which the region is about to run.
    pub frame: Registers,
    /// For tools that watch the process.
    pub name: String,
    /// Only a compiler that works in place makes one.
    pub listing: Option<(Listing, &'a Sources)>,
}

/// Where jobs are to run. All run in place if the system gives no thread.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Threading {
    InPlace,
    /// On a worker, if there is a core and memory to spare for one.
    WorkerIfUseful,
    Worker,
}

enum Executor {
    InPlace {
        backend: Box<Backend>,
        result: Option<Result<MachineCode, String>>,
    },
    Worker(Worker),
}

/// What the script's thread keeps of a compilation until its code arrives.
struct Pending {
    region: RegionId,
    host_ops: usize,
    build_time: Duration,
    /// For each op that has a guard, a hash of the feedback that it was built from.
    feedback_digests: FxHashMap<Pc, u64>,
}

/// All code that a compiler makes lives as long as the compiler does.
pub(crate) struct Compiler<'a> {
    context: Box<Context<'a>>,
    analysis: &'a Analysis<'a>,
    executor: Executor,
    pending: Option<Pending>,
    forces_exits: bool,
    exit_profile: ExitProfile,
    attachments: Vec<Attachments>,
    /// How many calls of the region with the largest frame the native stack has room for.
    max_native_calls: usize,
}

impl<'a> Compiler<'a> {
    /// With a seed for `forced_exits`, guards fail at random. The error says why nothing can be
    /// compiled here.
    pub fn new(
        interpreter: &'a Interpreter<'a>,
        analysis: &'a Analysis<'a>,
        threading: Threading,
        forced_exits: Option<u64>,
    ) -> Result<Self, String> {
        backend::check_host(&Triple::host())?;
        let context = Context::new(interpreter, forced_exits.unwrap_or(0));
        let cold_result = context.addresses().cold_result;
        let make_backend = move || Backend::new(cold_result);
        let wants_worker = match threading {
            Threading::InPlace => false,
            Threading::WorkerIfUseful => Worker::would_help(),
            Threading::Worker => true,
        };
        let executor = if wants_worker && let Some(worker) = Worker::start(make_backend) {
            Executor::Worker(worker)
        } else {
            Executor::InPlace {
                backend: Box::new(make_backend()?),
                result: None,
            }
        };
        Ok(Self {
            context,
            analysis,
            executor,
            pending: None,
            forces_exits: forced_exits.is_some(),
            exit_profile: ExitProfile::default(),
            attachments: Vec::new(),
            max_native_calls: usize::MAX,
        })
    }

    pub fn has_worker(&self) -> bool {
        matches!(self.executor, Executor::Worker(_))
    }

    /// For a run that is to end without waiting for the worker.
    pub fn detach_worker(&mut self) {
        if let Executor::Worker(worker) = &mut self.executor {
            worker.detach();
        }
    }

    /// Builds the region's graph, and has the rest done. [`Self::poll`] or [`Self::wait`] must give
    /// its code before the next compilation starts.
    pub fn start(&mut self, compilation: Compilation) {
        let Compilation {
            plan,
            frame,
            name,
            listing,
        } = compilation;
        let began = Instant::now();
        let built = build::build(Request {
            context: &self.context,
            analysis: self.analysis,
            exit_profile: &self.exit_profile,
            plan,
            frame,
        });
        self.attachments.push(built.attachments);
        let region = self.context.exits.borrow_mut().push(Box::default());
        self.pending = Some(Pending {
            region,
            host_ops: built.host_ops,
            feedback_digests: self.feedback_digests(&built.graph),
            build_time: began.elapsed(),
        });

        let target = Target {
            region,
            addresses: self.context.addresses(),
            forces_exits: self.forces_exits,
        };
        let job = Job {
            graph: built.graph,
            target,
            name,
        };
        match &mut self.executor {
            Executor::Worker(worker) => worker.submit(job),
            Executor::InPlace { backend, result } => {
                let program = self.context.interpreter.machine.program;
                let listing =
                    listing.map(|(kind, sources)| (kind, Captions::new(program, sources)));
                *result = Some(job.run(backend, listing));
            }
        }
    }

    fn feedback_digests(&self, graph: &Graph) -> FxHashMap<Pc, u64> {
        let interpreter = self.context.interpreter;
        let mut digests = FxHashMap::default();
        for guard in graph.insts.values().filter(|inst| inst.exit.is_some()) {
            digests
                .entry(guard.pc)
                .or_insert_with(|| interpreter.feedback_digest(guard.pc));
        }
        digests
    }

    /// The code of the compilation that was started, if it is ready. The error says why the region
    /// stays interpreted.
    pub fn poll(&mut self) -> Option<Result<Code, String>> {
        let result = match &mut self.executor {
            Executor::InPlace { result, .. } => result.take(),
            Executor::Worker(worker) => worker.poll(),
        };
        result.map(|result| self.finish(result))
    }

    /// As [`Self::poll`], and blocks until it is ready.
    pub fn wait(&mut self) -> Result<Code, String> {
        let result = match &mut self.executor {
            Executor::InPlace { result, .. } => result.take().expect("a compilation was started"),
            Executor::Worker(worker) => worker.wait(),
        };
        self.finish(result)
    }

    fn finish(&mut self, result: Result<MachineCode, String>) -> Result<Code, String> {
        let pending = self.pending.take().expect("a compilation was started");
        let code = result?;
        let exits = code.exits.into_iter().map(|exit| ExitSite {
            pc: exit.pc,
            reason: exit.reason,
            count: Cell::default(),
            found: Cell::default(),
            was_moved: exit.was_moved,
            feedback_digest: pending.feedback_digests[&exit.pc],
            restore: exit.restore,
        });
        self.context.exits.borrow_mut()[pending.region] = exits.collect();

        let remaining = stacker::remaining_stack().unwrap_or(0);
        let room = remaining - STACK_MARGIN.min(remaining / 2);
        self.max_native_calls = self.max_native_calls.min(room / code.stack_bytes);

        let address = std::ptr::with_exposed_provenance::<u8>(code.address);
        Ok(Code {
            // SAFETY: the address is that of finalized code, which was emitted with this signature.
            entry: unsafe { std::mem::transmute::<*const u8, Entry>(address) },
            region: pending.region,
            bytes: code.bytes,
            host_ops: pending.host_ops,
            compile_time: pending.build_time + code.time,
            listing: code.listing,
        })
    }

    /// # Safety
    /// This compiler made `code`, for the op that `at` stands before.
    pub unsafe fn run(&self, code: &Code, at: Position) -> Outcome {
        let context = &self.context;
        let stack = &context.interpreter.machine.stack;
        let room = self
            .max_native_calls
            .min(stack.room_for_calls(at.registers));
        let depth_limit = MAX_CALL_DEPTH.min((at.depth as usize).saturating_add(room));
        context.depth_limit.set(depth_limit as u64);
        // SAFETY: by the caller's promise the frame is the one that the code expects, and `self`
        // keeps the code and all that it points at alive. It makes no call past the limit that was
        // just set.
        let Words { tag, payload } = unsafe { (code.entry)(at.registers, at.depth.into()) };
        if tag != emit::EXITED {
            // SAFETY: a region returns the words of a value that it owned.
            let value = unsafe { Value::from_words(tag, payload) };
            return Outcome::Returned(ManuallyDrop::into_inner(value));
        }
        let exit = context
            .taken_exit
            .take()
            .expect("the innermost exit has been noted");
        if let Some(panic) = context.panic.take() {
            stack.note_reach(exit.to.registers);
            std::panic::resume_unwind(panic);
        }
        Outcome::Exited(exit)
    }

    /// Sets the code that compiled calls of a function run. Without any, they exit.
    pub fn link(&self, function: FunctionId, code: Option<&Code>) {
        self.context.entries[function.0 as usize].set(code.map_or(0, Code::address));
    }

    /// Learns from the exits that the region has taken, for all later compilations.
    pub fn learn_from(&mut self, region: RegionId) {
        let exits = self.context.exits.borrow();
        for exit in &exits[region] {
            if exit.count.get() > 0 && exit.reason.is_curable() {
                self.exit_profile
                    .learn(exit, region, exits.next_key(), self.context.interpreter);
            }
        }
    }

    pub fn exits(&self, region: RegionId) -> Ref<'_, [ExitSite]> {
        Ref::map(self.context.exits.borrow(), |exits| &*exits[region])
    }

    pub fn regions(&self) -> impl Iterator<Item = RegionId> {
        self.context.exits.borrow().keys()
    }

    /// An op to which the interpreter is about to return in place of a compiled caller. Each is
    /// given once.
    pub fn next_return_point(&self) -> Option<Pc> {
        self.context.return_points.borrow_mut().pop()
    }
}
