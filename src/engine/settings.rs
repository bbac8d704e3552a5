//! The options of a run that the tiers consult while it goes on.

use crate::jit::Budgets;
use crate::{Listing, Mode};

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub mode: Mode,
    pub trace: bool,
    pub profile: bool,
    pub times_lua: bool,
    pub translates_lua: bool,
    pub perf_map: bool,
    pub listing: Option<Listing>,
    pub forced_exits: Option<u64>,
    pub budgets: Budgets,
    pub only_lists: bool,
}
