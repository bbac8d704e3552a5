//! `quintet run` and `quintet dump`.

use std::cell::Cell;
use std::os::unix::ffi::OsStrExt;
use std::rc::Rc;

use quintet::{Diagnostic, JitEvent, Listing, LoadOptions, Mode, RunOptions, Script};

use super::arguments::{RunArguments, Stage, StatsFormat};
use super::origin::Origin;
use super::watchdog::Watchdog;
use super::{Cli, console, destinations, findings};

/// A run shows only so many diagnostics of each kind; `check` shows all.
const MAX_SHOWN: usize = 20;

pub fn run(arguments: &RunArguments, stage: Option<Stage>) -> u8 {
    let watchdog = Watchdog::start(arguments.limits.timeout, arguments.load.canvas.is_some());
    let positional = arguments.positional();
    let Some((origin, script_arguments)) = Origin::choose(&arguments.lines, &positional) else {
        return Cli::refuse_no_script();
    };
    let load_options = arguments
        .load
        .options()
        .interactive(stage.is_none())
        .faithful(arguments.trace);
    let script = match load(origin, &load_options) {
        Ok(script) => script,
        Err(status) => return status,
    };
    if stage == Some(Stage::Ir) {
        return match script.ir() {
            Ok(listing) => console::print(listing.as_bytes()),
            Err(fault) => {
                console::show(&fault);
                fault.severity.status()
            }
        };
    }
    destinations::warn_of_options(&arguments.load, script.dialect());
    let listing_status = Rc::new(Cell::new(0));
    let options = options(arguments, stage, listing_status.clone())
        .arguments(script_arguments.iter().map(|argument| argument.as_bytes()));
    let report = script.run(watchdog.watch(options));
    watchdog.stand_down();
    let has_findings = arguments.insight.profile || arguments.insight.stats.is_some();
    if has_findings && report.fault.is_none() && watchdog.may_have_left_line_open() {
        console::say("");
    }
    if let Some(fault) = &report.fault {
        console::show(fault);
    }
    if arguments.insight.profile {
        console::say(findings::profile(&report.profile));
    }
    if stage.is_some() && report.stats.regions.is_empty() {
        console::say(match arguments.tier.mode() {
            _ if arguments.trace => {
                "note: `--trace` compiles nothing, so there is no region to show"
            }
            Mode::Interp => "note: `--interp` compiles nothing, so there is no region to show",
            _ => {
                "note: no code was hot enough to be compiled; `--jit-threshold 0` compiles all of it"
            }
        });
    }
    match arguments.insight.stats {
        Some(StatsFormat::Text) => console::say(findings::stats(&report.stats)),
        Some(StatsFormat::Json) => console::say(findings::stats_json(&report.stats)),
        None => {}
    }
    if report.status == 0 {
        listing_status.get()
    } else {
        report.status
    }
}

/// `listing_status` is set if a listing cannot be written.
fn options(
    arguments: &RunArguments,
    stage: Option<Stage>,
    listing_status: Rc<Cell<u8>>,
) -> RunOptions {
    let logs = arguments.insight.jit_log;
    let options = arguments
        .limits
        .options()
        .process_streams()
        .mode(arguments.tier.mode())
        .trace(arguments.trace)
        .profile(arguments.insight.profile)
        .time_lua(arguments.insight.stats.is_some())
        .perf_map(arguments.insight.perf_map)
        .await_compiler(logs || arguments.insight.stats.is_some() || arguments.insight.perf_map)
        .on_warning(|warning| {
            console::show(warning);
            console::say("");
        })
        .on_jit_event(move |event| match event {
            JitEvent::Compiled {
                listing: Some(listing),
                ..
            } if listing_status.get() == 0 => {
                listing_status.set(console::print(format!("; {event}\n{listing}\n").as_bytes()));
            }
            JitEvent::Unavailable { .. } => console::say(format_args!("note: {event}")),
            _ if logs => console::say(format_args!("[jit] {event}")),
            _ => {}
        });
    match stage {
        Some(Stage::Passes) => options.listing(Listing::Passes),
        Some(Stage::Clif) => options.listing(Listing::Clif),
        Some(Stage::Asm) => options.listing(Listing::Assembly),
        Some(Stage::Aarch64) => options.listing(Listing::Aarch64),
        Some(Stage::Ir) | None => options,
    }
}

/// Shows what loading has to say. The error is the exit status.
pub fn load(origin: Origin, options: &LoadOptions) -> Result<Script, u8> {
    let script = origin.load(options).map_err(|error| {
        show_first(&error.diagnostics);
        error.status()
    })?;
    show_first(script.warnings());
    Ok(script)
}

fn show_first(diagnostics: &[Diagnostic]) {
    let mut errors = 0;
    let mut warnings = 0;
    let mut hidden = 0;
    for (index, diagnostic) in diagnostics.iter().enumerate() {
        let shown = if diagnostic.severity.is_error() {
            &mut errors
        } else {
            &mut warnings
        };
        *shown += 1;
        if *shown > MAX_SHOWN {
            hidden += 1;
            continue;
        }
        if index > 0 {
            console::say("");
        }
        console::show(diagnostic);
    }
    if hidden > 0 {
        console::say(format_args!(
            "\nand {hidden} more, which `quintet check` shows"
        ));
    }
}
