//! The interpreter: one [`Instruction`] for each op, each with a handler that ends by calling the
//! next one's.
//!
//! An optimised build turns those calls into jumps. Nothing relies on that: handlers pay *fuel* at
//! every jump, call and return, and at regular places in straight code, and unwind to
//! [`Interpreter::run`] when it is gone. That bounds the stack in any build, and is also when the
//! stop flag is read.
//!
//! A handler is a fast path for its op's common cases. All else takes the slow path, through
//! [`Machine::execute`].

mod arithmetic;
mod calls;
mod compare;
mod control;
mod data;
mod decode;
mod feedback;
mod instruction;
mod lua;
mod paths;
mod slow_path;
mod wrappers;

use std::cell::{Cell, OnceCell};
use std::sync::atomic::{AtomicU32, Ordering};

pub(crate) use feedback::{Feedback, InlineCache};
pub(crate) use instruction::Detached;
use instruction::{Handler, Instruction, Ip};

use crate::analysis::Analysis;
use crate::ir::{FunctionId, Pc};
use crate::machine::{Machine, Offset, Position, Registers};

/// What `current_op` holds while the engine itself is at work.
pub(crate) const NO_OP: u32 = u32::MAX;

/// Without optimisation each op keeps frames of up to tens of KiB on the stack, until the fuel is
/// gone.
const FUEL: u32 = if cfg!(debug_assertions) { 8 } else { 256 };
/// A pause at a hot counter does not say how much fuel was left, so it is charged this much.
const FUEL_PER_HOT_PAUSE: u32 = 4;

/// Why the interpreter came back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pause {
    OutOfFuel,
    /// It stands before an op whose hot counter has tripped.
    Hot,
    /// The machine has the ending.
    Ended,
}

/// What the interpreter does beside running the program. Neither costs anything when it is off.
#[derive(Clone, Copy)]
pub(crate) struct Instrumentation<'a> {
    /// Collect [`Feedback`] for the compiler.
    pub observe: bool,
    /// Keep this at twice the running op's index, for the profiler.
    pub current_op: Option<&'a AtomicU32>,
}

pub(crate) struct Interpreter<'a> {
    pub machine: Machine<'a>,
    instructions: Box<[Instruction]>,
    /// The instructions point into it.
    _caches: Box<[InlineCache]>,
    callees: Box<[Option<Callee>]>,
    pub current_op: Option<&'a AtomicU32>,
    observes: Cell<bool>,
    /// For each op, the action that it would have if `observes` were the other way.
    other_actions: OnceCell<Box<[Cell<Handler>]>>,
    depth: Cell<u32>,
    paused_at: Cell<(Pc, Registers)>,
}

/// How to call a function that has a frame of its own.
pub(crate) struct Callee {
    pub entry: Pc,
    pub parameters: u32,
    pub takes_scope: bool,
    starts_nil: bool,
    /// The other registers that may be read before they are written.
    pub cleared: Box<[Offset]>,
}

impl<'a> Interpreter<'a> {
    pub fn new(
        machine: Machine<'a>,
        analysis: &Analysis,
        instrumentation: Instrumentation<'a>,
    ) -> Self {
        let (instructions, caches) = decode::decode(&machine, instrumentation);
        let ids = (0..machine.program.functions.len() as u32).map(FunctionId);
        Self {
            instructions,
            _caches: caches,
            callees: ids
                .map(|id| Callee::of(machine.program, analysis, id))
                .collect(),
            current_op: instrumentation.current_op,
            observes: Cell::new(instrumentation.observe),
            other_actions: OnceCell::new(),
            depth: Cell::new(0),
            paused_at: Cell::new((0, machine.stack.globals())),
            machine,
        }
    }

    /// Runs from `at` until a hot counter trips, the program's end, or the end of about so much
    /// `fuel`. If `past_counter`, the first op runs whatever its counter says.
    pub fn run(&self, at: &mut Position, mut past_counter: bool, fuel: &mut u64) -> Pause {
        self.depth.set(at.depth);
        loop {
            if let Err(fault) = self.machine.host.stop.check() {
                self.machine.end_at(*at, &fault);
                return Pause::Ended;
            }
            let ip = self.ip(at.pc);
            let handler = if std::mem::take(&mut past_counter) {
                ip.action.get()
            } else {
                ip.handler.get()
            };
            let pause = handler(ip, at.registers, self, FUEL);
            (at.pc, at.registers) = self.paused_at.get();
            at.depth = self.depth.get();
            let spent = match pause {
                Pause::OutOfFuel => FUEL,
                Pause::Hot | Pause::Ended => FUEL_PER_HOT_PAUSE,
            };
            *fuel = fuel.saturating_sub(spent.into());
            if pause != Pause::OutOfFuel || *fuel == 0 {
                return pause;
            }
        }
    }

    /// Pauses before the op at `pc`, when it is reached for the `hits`th time from now.
    pub fn set_counter(&self, pc: Pc, hits: u32) {
        let instruction = &self.instructions[pc as usize];
        instruction.countdown.set(hits.max(1));
        self.choose_handler(instruction);
    }

    pub fn clear_counter(&self, pc: Pc) {
        let instruction = &self.instructions[pc as usize];
        instruction.countdown.set(0);
        self.choose_handler(instruction);
    }

    /// For an interpreter that began by observing. While it does not, it notes no feedback and
    /// counts no hits; only the counters that are due trip.
    pub fn set_observing(&self, observes: bool) {
        if self.observes.replace(observes) != observes {
            let other_actions = self
                .other_actions
                .get_or_init(|| decode::unobserving_actions(&self.machine));
            for (instruction, other) in self.instructions.iter().zip(other_actions) {
                instruction.action.swap(other);
                self.choose_handler(instruction);
            }
        }
    }

    fn choose_handler(&self, instruction: &Instruction) {
        let countdown = instruction.countdown.get();
        let is_due = countdown == 1;
        let is_counting = countdown > 1 && self.observes.get();
        let handler = if is_due || is_counting {
            wrappers::count_hit
        } else {
            wrappers::handler_around(
                instruction.action.get(),
                instruction.pc,
                self.current_op.is_some(),
            )
        };
        instruction.handler.set(handler);
    }

    pub fn clear_current_op(&self) {
        if let Some(current_op) = self.current_op {
            current_op.store(NO_OP, Ordering::Relaxed);
        }
    }

    /// It changes when the op does something that would be compiled differently.
    pub fn feedback_digest(&self, pc: Pc) -> u64 {
        self.feedback(pc)
            .digest(self.machine.program.op(pc), self.caches(pc))
    }

    pub fn feedback(&self, pc: Pc) -> &Feedback {
        &self.instructions[pc as usize].feedback
    }

    /// One for each step of a path, or each arm of a switch.
    pub fn caches(&self, pc: Pc) -> &[InlineCache] {
        self.ip(pc).caches()
    }

    #[inline(always)]
    pub fn callee(&self, function: u32) -> Option<&Callee> {
        self.callees.get(function as usize)?.as_ref()
    }

    #[inline(always)]
    fn pause(&self, ip: Ip, registers: Registers, pause: Pause) -> Pause {
        self.paused_at.set((ip.pc, registers));
        pause
    }
}
