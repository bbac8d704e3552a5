//! One run of a script, which may execute several programs.

use std::cell::{Cell, Ref, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use quintet_runtime::Host;
use quintet_runtime::counters::Counters;

use super::explain::Explainer;
use super::lua_watch::LuaWatch;
use super::perf_map;
use super::policy::Policy;
use super::profiler::{Profile, Sampler};
use super::tiering::Tiering;
use crate::analysis::Analysis;
use crate::api::{Listener, WarningListener};
use crate::diagnostic::Problem;
use crate::interp::{Duties, Interpreter};
use crate::ir::{Ending, Program, Runner, Setup};
use crate::jit::{Budgets, ExitSite};
use crate::machine::{LuaFrames, Machine};
use crate::source::{Sources, Span};
use crate::{Diagnostic, HotLine, JitEvent, Listing, Mode, Region, SideExit, Stats};

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub mode: Mode,
    pub profile: bool,
    pub times_lua: bool,
    pub translates_lua: bool,
    pub perf_map: bool,
    pub listing: Option<Listing>,
    pub forced_exits: Option<u64>,
    pub budgets: Budgets,
    pub only_lists: bool,
}

pub(super) struct Session {
    host: Rc<Host>,
    sources: RefCell<Sources>,
    pub settings: Settings,
    listener: RefCell<Option<Listener>>,
    has_told_unavailable: Cell<bool>,
    warning_listener: RefCell<Option<WarningListener>>,
    warnings: RefCell<Vec<Diagnostic>>,
    counters: Rc<Counters>,
    stats: RefCell<Stats>,
    /// By file, line and reason.
    side_exits: RefCell<BTreeMap<(String, usize, String), u64>>,
    profile: RefCell<Profile>,
    listing: RefCell<String>,
}

impl Session {
    pub fn new(
        host: Rc<Host>,
        sources: Sources,
        settings: Settings,
        listener: Option<Listener>,
        warning_listener: Option<WarningListener>,
    ) -> Self {
        let (has_told_unavailable, stats, side_exits, profile, listing) = Default::default();
        Self {
            host,
            sources: RefCell::new(sources),
            settings,
            listener: RefCell::new(listener),
            has_told_unavailable,
            warning_listener: RefCell::new(warning_listener),
            warnings: RefCell::default(),
            counters: Rc::default(),
            stats,
            side_exits,
            profile,
            listing,
        }
    }

    pub fn tell(&self, event: &JitEvent) {
        if let Some(listener) = &mut *self.listener.borrow_mut() {
            listener(event);
        }
    }

    pub fn tell_unavailable(&self, reason: String) {
        if !self.has_told_unavailable.replace(true) {
            self.tell(&JitEvent::Unavailable { reason });
        }
    }

    pub fn borrow_sources(&self) -> Ref<'_, Sources> {
        self.sources.borrow()
    }

    pub fn add_region(
        &self,
        region: Region,
        address: usize,
        reason: String,
        listing: Option<String>,
    ) {
        if self.settings.perf_map {
            perf_map::add(&region, address);
        }
        self.stats.borrow_mut().compile_time += region.compile_time;
        self.stats.borrow_mut().regions.push(region.clone());
        self.tell(&JitEvent::Compiled {
            region,
            reason,
            listing,
        });
    }

    pub fn add_side_exits(&self, explainer: Explainer, exits: &[ExitSite]) {
        for SideExit {
            file,
            line,
            reason,
            count,
        } in exits.iter().filter_map(|exit| explainer.side_exit(exit))
        {
            *self
                .side_exits
                .borrow_mut()
                .entry((file, line, reason))
                .or_default() += count;
        }
    }

    pub fn take_warnings(&self) -> Vec<Diagnostic> {
        self.warnings.take()
    }

    pub fn take_findings(&self) -> (Stats, Vec<HotLine>, String) {
        let mut stats = self.stats.take();
        stats.lua_calls = self.counters.lua_calls.count();
        stats.lua_time = self.counters.lua_calls.time();
        stats.checkpoints = self.counters.checkpoints.count();
        stats.checkpoint_time = self.counters.checkpoints.time();
        let side_exits = self.side_exits.take().into_iter();
        stats
            .side_exits
            .extend(side_exits.map(|((file, line, reason), count)| SideExit {
                file,
                line,
                reason,
                count,
            }));
        stats
            .side_exits
            .sort_by_key(|exit| std::cmp::Reverse(exit.count));
        (
            stats,
            self.profile.take().hottest_first(),
            self.listing.take(),
        )
    }

    fn run_program(
        &self,
        program: &Program,
        setup: Setup,
        sampler: Option<&Sampler>,
    ) -> Result<Ending, Problem> {
        let (machine, mut start) = match Machine::new(program, &self.host, setup) {
            Ok(ready) => ready,
            Err(fault) => return Ending::of(&fault, program.spans.first().copied()),
        };
        let analysis = Analysis::new(program);
        let duties = Duties {
            observe: self.settings.mode != Mode::Interp,
            beacon: sampler.map(|sampler| &*sampler.beacon),
        };
        let interpreter = Interpreter::new(machine, &analysis, duties);
        let mut run = || match self.settings.mode {
            Mode::Interp => _ = interpreter.run(&mut start, false, &mut { u64::MAX }),
            Mode::Jit => Tiering::new(self, &interpreter, &analysis, Policy::weighed()).run(start),
            Mode::Threshold(runs) => {
                Tiering::new(self, &interpreter, &analysis, Policy::Threshold(runs)).run(start)
            }
        };
        match interpreter.machine.lua {
            Some(bridge) => {
                let watch = LuaWatch {
                    time: self.settings.times_lua.then_some(&self.counters.lua_calls),
                    sampler,
                };
                let frames = LuaFrames {
                    machine: &interpreter.machine,
                    analysis: &analysis,
                    watcher: watch.if_wanted(),
                };
                bridge.run(&frames, run);
                self.counters
                    .lua_calls
                    .add(bridge.crossings(), Duration::ZERO);
            }
            None => run(),
        }
        let ending = interpreter
            .machine
            .take_ending()
            .expect("main pauses for good only when the program has ended");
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

    fn counters(&self) -> &Rc<Counters> {
        &self.counters
    }

    fn warn(&self, warning: Problem) -> quintet_runtime::Result<()> {
        let warning = warning.resolve(&self.sources.borrow());
        if let Some(listener) = &mut *self.warning_listener.borrow_mut() {
            self.host.output.flush()?;
            listener(&warning);
        }
        self.warnings.borrow_mut().push(warning);
        Ok(())
    }

    fn translates_lua(&self) -> bool {
        self.settings.translates_lua
    }

    fn note_untranslated(&self, span: Span, reason: &str) {
        let file = self.sources.borrow().file(span.file).clone();
        let line = file.line_number(span);
        self.tell(&JitEvent::NotTranslated {
            file: file.name.clone(),
            line,
            reason: reason.to_owned(),
        });
    }

    fn execute(&self, program: &Program, setup: Setup) -> Result<Ending, Problem> {
        if self.settings.only_lists {
            *self.listing.borrow_mut() += &program.listing(&self.sources.borrow());
            return Ok(Ending::Halted(0));
        }
        let sampler = match self
            .settings
            .profile
            .then(|| Sampler::start(self.host.stop.clone()))
            .transpose()
        {
            Ok(sampler) => sampler,
            Err(fault) => return Ending::of(&fault, None),
        };
        self.stats.borrow_mut().programs_run += 1;
        let ending = self.run_program(program, setup, sampler.as_ref());
        if let Some(sampler) = sampler {
            self.profile
                .borrow_mut()
                .add(sampler, program, &self.sources.borrow());
        }
        ending
    }
}
