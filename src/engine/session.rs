//! One run of a script, which may execute several programs.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use quintet_runtime::Host;
use quintet_runtime::counters::Counters;

use super::lua_watch::LuaWatch;
use super::policy::Policy;
use super::profiler::{Profile, Sampler};
use super::recorder::Recorder;
use super::settings::Settings;
use super::tiering::Tiering;
use super::tracing;
use crate::analysis::Analysis;
use crate::debug;
use crate::diagnostic::{Problem, Severity};
use crate::interp::{Instrumentation, Interpreter};
use crate::ir::{Ending, Program, Runner, Setup};
use crate::machine::{LuaFrames, Machine};
use crate::run::{Listener, WarningListener};
use crate::source::{Sources, Span};
use crate::{Diagnostic, HotLine, JitEvent, Mode, Stats};

pub(super) struct Session {
    host: Rc<Host>,
    sources: RefCell<Sources>,
    settings: Settings,
    recorder: Recorder,
    warning_listener: RefCell<Option<WarningListener>>,
    warnings: RefCell<Vec<Diagnostic>>,
    counters: Rc<Counters>,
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
        Self {
            host,
            sources: RefCell::new(sources),
            settings,
            recorder: Recorder::new(listener, settings.perf_map),
            warning_listener: RefCell::new(warning_listener),
            warnings: RefCell::default(),
            counters: Rc::default(),
            profile: RefCell::default(),
            listing: RefCell::default(),
        }
    }

    pub fn take_warnings(&self) -> Vec<Diagnostic> {
        self.warnings.take()
    }

    pub fn take_findings(&self) -> (Stats, Vec<HotLine>, String) {
        let mut stats = self.recorder.take_stats();
        stats.lua_calls = self.counters.lua_calls.count();
        stats.lua_time = self.counters.lua_calls.time();
        stats.checkpoints = self.counters.checkpoints.count();
        stats.checkpoint_time = self.counters.checkpoints.time();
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
        let expansions = setup.expansions;
        let (machine, mut start) = match Machine::new(program, &self.host, setup) {
            Ok(ready) => ready,
            Err(fault) => return Ending::of(&fault, program.spans.first().copied()),
        };
        let analysis = Analysis::new(program);
        let instrumentation = Instrumentation {
            observe: self.settings.mode != Mode::Interp,
            current_op: sampler.map(|sampler| &*sampler.current_op),
        };
        let interpreter = Interpreter::new(machine, &analysis, instrumentation);
        let tiering = |policy| {
            Tiering::new(
                &self.settings,
                &self.recorder,
                &self.sources,
                &interpreter,
                &analysis,
                policy,
            )
        };
        let mut run = || match self.settings.mode {
            _ if self.settings.trace => tracing::run(&interpreter, &self.sources, start),
            Mode::Interp => _ = interpreter.run(&mut start, false, &mut { u64::MAX }),
            Mode::Jit => tiering(Policy::weighed()).run(start),
            Mode::Threshold(runs) => tiering(Policy::Threshold(runs)).run(start),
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
        self.recorder
            .add_copies(&self.sources.borrow(), interpreter.machine.take_copies());
        let ending = interpreter
            .machine
            .take_ending()
            .expect("main pauses for good only when the program has ended");
        ending.map_err(|problem| {
            // What follows can take a while, and a second fault would only hide the first.
            _ = self.host.output.flush();
            let sources = self.sources.borrow();
            debug::explain(
                problem,
                &interpreter.machine,
                &analysis,
                &sources,
                expansions,
            )
        })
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
        self.recorder.tell(&JitEvent::NotTranslated {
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
        if self.settings.trace && !program.debug_info.is_faithful {
            let message =
                "only a script that was loaded with `LoadOptions::faithful` can be traced";
            return Err(Problem::new(Severity::LoadError, message, None));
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
        self.recorder.add_program();
        let ending = self.run_program(program, setup, sampler.as_ref());
        if let Some(sampler) = sampler {
            self.profile
                .borrow_mut()
                .add(sampler, program, &self.sources.borrow());
        }
        ending
    }
}
