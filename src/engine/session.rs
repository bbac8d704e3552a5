//! One run of a script, which may execute several programs.

use std::cell::RefCell;
use std::rc::Rc;

use quintet_runtime::Host;

use super::profiler::{Profile, Sampler};
use crate::analysis::Analysis;
use crate::api::Listener;
use crate::diagnostic::Problem;
use crate::interp::{Duties, Interpreter};
use crate::ir::{Ending, Program, Runner, Setup};
use crate::machine::Machine;
use crate::source::Sources;
use crate::{HotLine, JitEvent, Listing, Mode, Stats};

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub mode: Mode,
    pub profile: bool,
    pub perf_map: bool,
    pub listing: Option<Listing>,
    pub forced_exits: Option<u64>,
    pub only_lists: bool,
}

pub(super) struct Session {
    host: Rc<Host>,
    sources: RefCell<Sources>,
    pub settings: Settings,
    listener: RefCell<Option<Listener>>,
    pub stats: RefCell<Stats>,
    profile: RefCell<Profile>,
    listing: RefCell<String>,
}

impl Session {
    pub fn new(host: Rc<Host>, sources: Sources, settings: Settings, listener: Option<Listener>) -> Self {
        let (stats, profile, listing) = Default::default();
        Self {
            host,
            sources: RefCell::new(sources),
            settings,
            listener: RefCell::new(listener),
            stats,
            profile,
            listing,
        }
    }

    pub fn tell(&self, event: &JitEvent) {
        if let Some(listener) = &mut *self.listener.borrow_mut() {
            listener(event);
        }
    }

    pub fn take_findings(&self) -> (Stats, Vec<HotLine>, String) {
        (self.stats.take(), self.profile.take().hottest_first(), self.listing.take())
    }

    fn run_program(&self, program: &Program, setup: Setup, sampler: Option<&Sampler>) -> Result<Ending, Problem> {
        let (machine, mut start) = match Machine::new(program, &self.host, setup) {
            Ok(ready) => ready,
            Err(fault) => return Ending::of(&fault, program.spans.first().copied()),
        };
        let analysis = Analysis::new(program);
        let duties =
            Duties { observe: self.settings.mode != Mode::Interp, beacon: sampler.map(|sampler| &*sampler.beacon) };
        let interpreter = Interpreter::new(machine, &analysis, duties);
        interpreter.run(&mut start, 0, false);
        let ending = interpreter.machine.take_ending().expect("main pauses for good only when the program has ended");
        if ending.is_err() {
            // Freeing much data takes a while, and a second fault would only hide the first.
            _ = self.host.output.flush();
        }
        ending
    }
}

impl Runner for Session {
    fn host(&self) -> &Rc<Host> {
        &self.host
    }

    fn sources(&self) -> &RefCell<Sources> {
        &self.sources
    }

    fn only_lists(&self) -> bool {
        self.settings.only_lists
    }

    fn execute(&self, program: &Program, setup: Setup) -> Result<Ending, Problem> {
        if self.settings.only_lists {
            *self.listing.borrow_mut() += &program.listing(&self.sources.borrow());
            return Ok(Ending::Halted(0));
        }
        let sampler = self.settings.profile.then(Sampler::start);
        let ending = self.run_program(program, setup, sampler.as_ref());
        if let Some(sampler) = sampler {
            self.profile.borrow_mut().add(sampler, program, &self.sources.borrow());
        }
        ending
    }
}
