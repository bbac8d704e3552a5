//! The options of a run that the tiers consult while it goes on.

use crate::jit::{Budgets, Threading};
use crate::{Listing, Mode, RunOptions};

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub mode: Mode,
    pub trace: bool,
    pub profile: bool,
    pub times_lua: bool,
    pub translates_lua: bool,
    pub perf_map: bool,
    pub listing: Option<Listing>,
    pub threading: Threading,
    /// Whether a run that ends waits for the compiler's thread, and reports its last region.
    pub awaits_compiler: bool,
    pub arrival_seed: Option<u64>,
    pub forced_exits: Option<u64>,
    pub budgets: Budgets,
    pub only_lists: bool,
}

impl Settings {
    pub fn new(options: &RunOptions, only_lists: bool) -> Self {
        Self {
            mode: if options.trace {
                Mode::Interp
            } else {
                options.mode
            },
            trace: options.trace,
            profile: options.profile,
            times_lua: options.times_lua,
            translates_lua: options.translates_lua,
            perf_map: options.perf_map,
            listing: options.listing,
            threading: threading(options),
            awaits_compiler: options.awaits_compiler,
            arrival_seed: options.arrival_seed,
            forced_exits: options.forced_exits,
            budgets: options
                .cramp_seed
                .map_or(Budgets::SHIPPED, Budgets::cramped),
            only_lists,
        }
    }
}

fn threading(options: &RunOptions) -> Threading {
    // A listing reads the script's source, and a fixed threshold is for runs that must repeat.
    if options.listing.is_some() {
        Threading::InPlace
    } else if options.arrival_seed.is_some() {
        Threading::Worker
    } else if options.mode == Mode::Jit && options.compiles_in_background {
        Threading::WorkerIfUseful
    } else {
        Threading::InPlace
    }
}
