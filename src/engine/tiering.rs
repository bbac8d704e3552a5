//! Passes control between the interpreter and compiled code.
//!
//! The interpreter has a *hot counter* at each place where a region may start: loop headers,
//! function entries, and wherever compiled code has left off. A counter counts the *hits* on its
//! place. Once the place is hot, the counter trips at every hit, and compiled code is entered
//! there, in the middle of a loop if need be (on-stack replacement).

use std::cell::RefCell;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::duty_cycle::{DutyCycle, HotCounter};
use super::explain::Explainer;
use super::policy::Policy;
use super::recorder::Recorder;
use super::settings::Settings;
use crate::analysis::Analysis;
use crate::interp::{Interpreter, Pause};
use crate::ir::Pc;
use crate::jit::{Code, Compilation, Compiler, ExitReason, Outcome, Plan, TakenExit};
use crate::machine::Position;
use crate::source::Sources;
use crate::{JitEvent, RegionKind};

/// A region that is no whole loop or function leaves out the blocks that so many others have, which
/// keeps the total work linear.
const MAX_COPIES: u8 = 2;

/// A place that has a hot counter.
#[derive(Default)]
struct Spot {
    /// Its hits until its counter last tripped.
    hits: u32,
    counter: HotCounter,
    /// Compiled code calls it, and exits until it is compiled too.
    is_called: bool,
    code: Option<Code>,
    is_loop: bool,
    version: u32,
    entries: u32,
    /// The side exits that its code has taken.
    exits: u32,
    /// The exits that its code may still take before it is due to be compiled again.
    patience: Option<u32>,
}

pub(super) struct Tiering<'a> {
    settings: &'a Settings,
    recorder: &'a Recorder,
    sources: &'a RefCell<Sources>,
    interpreter: &'a Interpreter<'a>,
    analysis: &'a Analysis<'a>,
    policy: Policy,
    duty_cycle: DutyCycle<'a>,
    /// Made for the first region.
    compiler: Option<Compiler<'a>>,
    spots: FxHashMap<Pc, Spot>,
    /// For each version of each region, its first exit and where it starts.
    owners: Vec<(usize, Pc)>,
    /// By a block's first op.
    copies: FxHashMap<Pc, u8>,
}

impl<'a> Tiering<'a> {
    pub fn new(
        settings: &'a Settings,
        recorder: &'a Recorder,
        sources: &'a RefCell<Sources>,
        interpreter: &'a Interpreter<'a>,
        analysis: &'a Analysis<'a>,
        policy: Policy,
    ) -> Self {
        let (spots, owners, copies) = Default::default();
        let duty_cycle = DutyCycle::new(interpreter, matches!(policy, Policy::Weighed(_)));
        Self {
            settings,
            recorder,
            sources,
            interpreter,
            analysis,
            policy,
            duty_cycle,
            compiler: None,
            spots,
            owners,
            copies,
        }
    }

    /// Runs the program to its end.
    pub fn run(mut self, mut at: Position) {
        let entries = self.interpreter.machine.program.functions[1..]
            .iter()
            .map(|function| function.ops.start);
        let start = self.policy.compiles_at_once().then_some(at.pc);
        for pc in self.analysis.flow().headers().chain(entries).chain(start) {
            self.watch(pc);
        }
        let mut past_counter = false;
        while self.duty_cycle.interpret(&mut at, past_counter) == Pause::Hot {
            past_counter = match self.enter(at) {
                None => true,
                Some(Outcome::Returned(value)) => {
                    self.interpreter.return_to_caller(&mut at, value);
                    false
                }
                Some(Outcome::Exited(TakenExit {
                    reason: ExitReason::Ended,
                    ..
                })) => break,
                Some(Outcome::Exited(taken_exit)) => {
                    at = taken_exit.to;
                    self.note(taken_exit);
                    taken_exit.reason != ExitReason::Leave
                }
            };
        }
        if let Some(compiler) = &self.compiler {
            self.recorder
                .add_side_exits(self.explainer(), &compiler.exits());
        }
    }

    fn explainer(&self) -> Explainer<'a> {
        Explainer {
            program: self.interpreter.machine.program,
            sources: self.sources.borrow(),
        }
    }

    fn watch(&mut self, pc: Pc) {
        let new = || Spot {
            counter: self.duty_cycle.set_counter(pc, self.policy.warm_at()),
            ..Spot::default()
        };
        self.spots.entry(pc).or_insert_with(new);
    }

    /// Runs the compiled code for a place whose counter has tripped, if it has or now gets any.
    fn enter(&mut self, at: Position) -> Option<Outcome> {
        let mut spot = self.spots.get_mut(&at.pc)?;
        if spot.code.is_none() || spot.patience == Some(0) {
            self.consider(at);
            spot = self.spots.get_mut(&at.pc)?;
        }
        let compiler = self.compiler.as_ref()?;
        let code = spot.code.as_ref()?;
        self.policy.note_entry(spot.is_loop, spot.entries);
        spot.entries = spot.entries.saturating_add(1);
        // SAFETY: a spot holds only what this compiler made for its op.
        Some(unsafe { compiler.run(code, at) })
    }

    fn note(&mut self, taken_exit: TakenExit) {
        while let Some(pc) = self.compiler.as_ref().and_then(Compiler::next_return_point) {
            self.watch(pc);
        }
        if taken_exit.reason == ExitReason::Leave {
            self.watch(taken_exit.to.pc);
        } else if taken_exit.reason.is_curable() {
            // The next version needs to know what the interpreter does in this one's place.
            self.duty_cycle.start_burst();
            let (_, pc) = self.owners[self
                .owners
                .partition_point(|&(first, _)| first <= taken_exit.exit)
                - 1];
            let spot = self.spots.get_mut(&pc).expect("a region has a spot");
            spot.patience = spot.patience.map(|left| left.saturating_sub(1));
            spot.exits = spot.exits.saturating_add(1);
            if spot.patience == Some(0) {
                // Compiled callers would never bring it back here.
                self.link(pc, false);
            }
        }
    }

    /// Lets compiled calls reach the code at `pc`, or makes them exit, if that is a function's
    /// entry.
    fn link(&self, pc: Pc, reaches: bool) {
        let program = self.interpreter.machine.program;
        let function = program.function_at(pc);
        if let Some(compiler) = self
            .compiler
            .as_ref()
            .filter(|_| program.function(function).ops.start == pc)
        {
            compiler.link(function, self.spots[&pc].code.as_ref().filter(|_| reaches));
        }
    }

    /// Compiles the region that starts at `at`, or puts that off.
    fn consider(&mut self, at: Position) {
        let is_taken = |pc: Pc| {
            self.spots.get(&pc).is_some_and(|spot| spot.code.is_some())
                || self.copies.get(&pc).is_some_and(|&copies| {
                    copies >= MAX_COPIES + u8::from(self.spots[&at.pc].version > 0)
                })
        };
        let budgets = self.settings.budgets;
        let speculation = self
            .policy
            .speculation(self.spots[&at.pc].version + 1 + budgets.versions_skipped);
        let plan = Plan::new(
            self.interpreter,
            self.analysis,
            at.pc,
            speculation,
            budgets,
            is_taken,
        );
        let hot_at = self.policy.hot_at(&plan);
        let spot = self.spots.get_mut(&at.pc).expect("a counter has a spot");
        spot.hits = spot
            .hits
            .saturating_add(self.duty_cycle.hits(std::mem::take(&mut spot.counter)));
        let is_hot = spot.hits >= hot_at && self.policy.is_worth_entering(&plan)
            || spot.is_called
            || spot.code.is_some();
        let hits = if spot.code.is_some() { 0 } else { spot.hits };
        if is_hot && self.policy.can_afford(plan.ops, hits, spot.exits) {
            self.compile(&plan, at);
        } else if spot.code.is_some() {
            spot.patience = Some(hot_at.max(spot.exits / 4));
        } else {
            let more = hot_at
                .checked_sub(spot.hits)
                .filter(|&more| more > 0)
                .unwrap_or(hot_at.max(spot.hits / 4));
            spot.counter = self.duty_cycle.set_counter(at.pc, more);
        }
        self.link(at.pc, true);
    }

    fn compile(&mut self, plan: &Plan, at: Position) {
        self.interpreter.clear_current_op();
        self.duty_cycle.start_burst();
        let began = Instant::now();
        if self.compiler.is_none() {
            let made = Compiler::new(self.interpreter, self.analysis, self.settings.forced_exits);
            self.compiler = made
                .map_err(|reason| self.recorder.tell_unavailable(reason))
                .ok();
        }
        let explainer = self.explainer();
        let (Some(compiler), Some(spot)) = (&mut self.compiler, self.spots.get_mut(&at.pc)) else {
            return self.interpreter.clear_counter(at.pc);
        };
        let reason = match spot.code.take() {
            Some(old) => {
                compiler.learn_from(&old);
                explainer.why_again(&compiler.exits()[old.exits])
            }
            None => explainer.why_now(spot.hits - 1, spot.is_called),
        };
        (spot.version, spot.is_loop) = (spot.version + 1, plan.kind == RegionKind::Loop);
        let mut region = explainer.region(plan, spot.version);
        let listing = self
            .settings
            .listing
            .map(|listing| (listing, &*explainer.sources));
        let compiled = compiler.compile(Compilation {
            plan,
            frame: at.registers,
            name: &region.to_string(),
            listing,
        });
        drop(explainer);
        region.compile_time = began.elapsed();
        self.policy.pay(plan.ops, region.compile_time);
        match compiled {
            Ok(mut code) => {
                (region.code_bytes, region.host_ops) = (code.bytes, code.host_ops);
                self.recorder
                    .add_region(region, code.address(), reason, code.listing.take());
                self.owners.push((code.exits.start, at.pc));
                (spot.code, spot.exits, spot.patience) =
                    (Some(code), 0, self.policy.patience(spot.version));
                self.adopt(plan, at.pc);
            }
            Err(reason) => {
                self.recorder.tell(&JitEvent::GaveUp { region, reason });
                self.interpreter.clear_counter(at.pc);
            }
        }
    }

    /// Notes what a new region covers, and hurries the functions that it calls.
    fn adopt(&mut self, plan: &Plan, pc: Pc) {
        if self.spots[&pc].version == 1 {
            for block in plan.own_blocks() {
                let copies = self.copies.entry(block.start).or_default();
                *copies = copies.saturating_add(1);
            }
        }
        for function in plan.called_functions() {
            let entry = self
                .interpreter
                .machine
                .program
                .function(function)
                .ops
                .start;
            let spot = self
                .spots
                .get_mut(&entry)
                .expect("every function has a counter");
            if spot.version == 0 && !std::mem::replace(&mut spot.is_called, true) {
                self.interpreter.set_counter(entry, 1);
            }
        }
    }
}
