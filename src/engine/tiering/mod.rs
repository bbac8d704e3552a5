//! Passes control between the interpreter and compiled code.
//!
//! The interpreter has a *hot counter* at each place where a region may start: loop headers,
//! function entries, and wherever compiled code has left off. A counter counts the *hits* on its
//! place. Once the place has code, the counter trips at every hit, and the code is entered there, in
//! the middle of a loop if need be (on-stack replacement).

mod compiling;
mod spot;

use std::cell::RefCell;

use compiling::Pending;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use spot::Spot;

use super::duty_cycle::DutyCycle;
use super::explain::Explainer;
use super::policy::Policy;
use super::recorder::Recorder;
use super::settings::Settings;
use crate::analysis::Analysis;
use crate::interp::{Interpreter, Pause};
use crate::ir::Pc;
use crate::jit::{Compiler, ExitReason, Outcome, RegionId, TakenExit};
use crate::machine::Position;
use crate::source::Sources;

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
    /// The compilation whose code has not arrived yet. There is one at a time.
    pending: Option<Pending>,
    spots: FxHashMap<Pc, Spot>,
    region_starts: SecondaryMap<RegionId, Pc>,
    /// How many regions have each block, by the block's first op.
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
        Self {
            settings,
            recorder,
            sources,
            interpreter,
            analysis,
            duty_cycle: DutyCycle::new(interpreter, matches!(policy, Policy::Weighed(_))),
            policy,
            compiler: None,
            pending: None,
            spots: FxHashMap::default(),
            region_starts: SecondaryMap::new(),
            copies: FxHashMap::default(),
        }
    }

    /// Runs the program to its end.
    pub fn run(mut self, mut at: Position) {
        self.add_first_spots(at.pc);
        // Whether the interpreter is to run the op at `at` even if that op's counter is due.
        let mut skips_counter = false;
        while self.duty_cycle.interpret(&mut at, skips_counter) == Pause::Hot {
            match self.enter(at) {
                None => skips_counter = true,
                Some(Outcome::Returned(value)) => {
                    self.interpreter.return_to_caller(&mut at, value);
                    skips_counter = false;
                }
                Some(Outcome::Exited(exit)) if exit.reason == ExitReason::Ended => break,
                Some(Outcome::Exited(exit)) => {
                    at = exit.to;
                    self.note_exit(exit);
                    // Entering the same code again would only fail the same guard.
                    skips_counter = exit.reason != ExitReason::Leave;
                }
            }
        }
        self.finish_run();
    }

    fn add_first_spots(&mut self, start: Pc) {
        let functions = &self.interpreter.machine.program.functions[1..];
        let function_entries = functions.iter().map(|function| function.ops.start);
        let start = self.policy.compiles_at_once().then_some(start);
        for pc in self
            .analysis
            .flow()
            .headers()
            .chain(function_entries)
            .chain(start)
        {
            self.add_spot(pc);
        }
    }

    fn add_spot(&mut self, pc: Pc) {
        let new = || Spot::new(self.duty_cycle.set_counter(pc, self.policy.warm_at()));
        self.spots.entry(pc).or_insert_with(new);
    }

    fn spot_mut(&mut self, pc: Pc) -> &mut Spot {
        self.spots
            .get_mut(&pc)
            .expect("each counter and each region has a spot")
    }

    fn explainer(&self) -> Explainer<'a> {
        Explainer {
            program: self.interpreter.machine.program,
            sources: self.sources.borrow(),
        }
    }

    /// Runs the code for a place whose counter has tripped, if it has or now gets any.
    fn enter(&mut self, at: Position) -> Option<Outcome> {
        let mut spot = self.spots.get_mut(&at.pc)?;
        if self.pending.is_some() || spot.wants_code() {
            self.update_code(at);
            spot = self.spots.get_mut(&at.pc)?;
        }
        let compiler = self.compiler.as_ref()?;
        let code = spot.code.as_ref()?;
        self.policy.note_entry(spot.is_loop, spot.entries);
        spot.entries = spot.entries.saturating_add(1);
        // SAFETY: a spot holds only what this compiler made for its op.
        Some(unsafe { compiler.run(code, at) })
    }

    fn note_exit(&mut self, exit: TakenExit) {
        while let Some(pc) = self.compiler.as_ref().and_then(Compiler::next_return_point) {
            self.add_spot(pc);
        }
        if exit.reason == ExitReason::Leave {
            self.add_spot(exit.to.pc);
        } else if exit.reason.is_curable() {
            // The next version needs to know what the interpreter does in this one's place.
            self.duty_cycle.start_burst();
            let pc = self.region_starts[exit.region];
            let spot = self.spot_mut(pc);
            spot.note_side_exit();
            if spot.wants_code() {
                self.link(pc);
            }
        }
        if !exit.reason.is_routine() {
            self.note_side_exit_while_pending();
        }
    }

    /// If `pc` is a function's entry, it lets compiled calls reach the function's code. Where that is
    /// due to be compiled again they exit instead, or its counter would never trip.
    fn link(&self, pc: Pc) {
        let program = self.interpreter.machine.program;
        let function = program.function_at(pc);
        if let Some(compiler) = &self.compiler
            && program.function(function).ops.start == pc
        {
            let spot = &self.spots[&pc];
            compiler.link(function, spot.code.as_ref().filter(|_| !spot.wants_code()));
        }
    }

    fn finish_run(&mut self) {
        if self.settings.awaits_compiler {
            self.wait_for_code();
        } else if let Some(compiler) = &mut self.compiler {
            compiler.detach_worker();
        }
        let Some(compiler) = &self.compiler else {
            return;
        };
        for region in compiler.regions() {
            self.recorder
                .add_side_exits(self.explainer(), &compiler.exits(region));
        }
    }
}
