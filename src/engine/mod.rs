//! Runs a loaded script: sets up its host and its limits, picks the tier for each piece of code,
//! and gathers the report.

mod duty_cycle;
mod explain;
mod lua_watch;
mod perf_map;
mod policy;
mod profiler;
mod recorder;
mod session;
mod settings;
mod tiering;
mod timer;
mod tracing;

use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use quintet_runtime::Host;
use quintet_runtime::heap::{Budget, system};
use quintet_runtime::host::{Output, Streams};
use quintet_runtime::stop::{Reason, Stop, Watch};
use session::Session;
use settings::Settings;
use timer::Timer;

use crate::ir::{Ending, Executable, Runner};
use crate::source::Sources;
use crate::{Diagnostic, Report, RunOptions};

/// Enough for compiled calls to reach the depth limit, and only touched as far as it is used.
const STACK_SIZE: usize = 256 << 20;
/// Enough for the deepest nesting that a parser or Lua allows. Calls that do not fit are
/// interpreted.
const MIN_STACK_SIZE: usize = 2 << 20;

/// The caller's own stack may be small, and scripts recurse deep. Where the system limits memory,
/// most of that is left for the script's data.
pub(crate) fn on_large_stack<T>(work: impl FnOnce() -> T) -> T {
    let size = system::share_of_room(STACK_SIZE, MIN_STACK_SIZE, 4);
    let is_refused = size == MIN_STACK_SIZE && !system::has_room(2 * size);
    if is_refused {
        work()
    } else {
        stacker::grow(size, work)
    }
}

pub(crate) fn run(
    executable: &dyn Executable,
    sources: &Sources,
    sandbox: bool,
    options: RunOptions,
) -> Report {
    run_session(executable, sources, sandbox, options, false).0
}

/// The listings of the programs that a run would execute.
pub(crate) fn list(
    executable: &dyn Executable,
    sources: &Sources,
    sandbox: bool,
) -> Result<String, Box<Diagnostic>> {
    let (report, listing) = run_session(executable, sources, sandbox, RunOptions::new(), true);
    report
        .fault
        .map_or(Ok(listing), |fault| Err(Box::new(fault)))
}

fn run_session(
    executable: &dyn Executable,
    sources: &Sources,
    sandbox: bool,
    options: RunOptions,
    only_lists: bool,
) -> (Report, String) {
    let began = Instant::now();
    let settings = Settings::new(&options, only_lists);
    let RunOptions {
        seed,
        timeout,
        max_memory,
        arguments,
        input,
        output,
        errors,
        interrupt,
        supervisor,
        listener,
        warning_listener,
        ..
    } = options;
    let stop = supervisor
        .as_ref()
        .map_or_else(Arc::<Stop>::default, |supervisor| supervisor.stop.clone());
    let _budget = Budget::begin(max_memory);
    let _watch = Watch::begin(stop.clone());
    let mut host = Host::new(
        Streams {
            input,
            output: Output::new(output),
            errors: Output::new(errors),
        },
        stop.clone(),
        seed,
        sandbox,
    );
    host.arguments = arguments;
    let _attachment = interrupt.map(|interrupt| interrupt.attach(&stop));
    if let Some(supervisor) = supervisor {
        supervisor.attach(&host);
    }
    let timer = timeout.map(|timeout| {
        Timer::repeat(timeout, move || {
            stop.request(Reason::Timeout);
            false
        })
    });

    let session = Rc::new(Session::new(
        Rc::new(host),
        sources.clone(),
        settings,
        listener,
        warning_listener,
    ));
    let runner: Rc<dyn Runner> = session.clone();
    let ending = match &timer {
        Some(Err(fault)) => Ending::of(fault, None).map(|_| 0),
        _ => on_large_stack(|| executable.run(&runner)),
    };
    let host = runner.host();
    let flushed = host.output.flush();
    let ending = ending.and_then(|status| {
        flushed.map_or_else(
            |fault| Ending::of(&fault, None).map(|_| status),
            |()| Ok(status),
        )
    });

    let (mut stats, profile, listing) = session.take_findings();
    stats.run_time = began.elapsed();
    let report = Report {
        status: ending
            .as_ref()
            .map_or_else(|problem| problem.severity.status(), |&status| status),
        fault: ending
            .err()
            .map(|problem| problem.resolve(&runner.sources().borrow())),
        warnings: session.take_warnings(),
        output: host.output.take_captured(),
        errors: host.errors.take_captured(),
        stats,
        profile,
    };
    (report, listing)
}
