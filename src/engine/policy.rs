//! When code is worth compiling.
//!
//! By default a region must be hot for its size, and compiling must be paid for: by a small
//! advance, by a share of the run so far, by the time spent passing between the tiers, or by the
//! time that this very code has already lost. So a script that gains nothing from the compiler
//! loses little to it.

use std::time::{Duration, Instant};

use crate::RegionKind;
use crate::jit::{Plan, Speculation};

/// The hits at which a place is first looked at.
const WARM: u32 = 1000;
/// How many more it needs for each op of its region.
const HITS_PER_OP: u32 = 12;
/// A stretch waits this many times as long, since the loop or function around it will usually be
/// compiled first.
const STRETCH_DELAY: u32 = 8;
/// Each loop that was compiled and never entered again makes the next wait longer, up to this many
/// times as long.
const MAX_DISTRUST: u32 = 64;

/// What compiling costs, as an estimate, so that a slow moment of the machine changes nothing.
const REGION_COST: Duration = Duration::from_micros(300);
const OP_COST: Duration = Duration::from_micros(25);
/// With a worker, the script's own thread does at most one part in this many of that work.
const WORKER_DISCOUNT: u32 = 3;
const ADVANCE: Duration = Duration::from_millis(6);
/// One part in this many of the run may go to compiling.
const SHARE: u32 = 20;
/// A region that has lost this many times its cost is compiled, whatever else has been.
const PAYBACK: u32 = 8;
/// What an interpreted op loses, and for how many of a region's ops one hit is sure to stand.
const OP_LOSS: Duration = Duration::from_nanos(1);
const MAX_OPS_PER_HIT: usize = 48;
/// Half of what an entry takes. Compiling the code around a region does away with its entries.
const ENTRY_LOSS: Duration = Duration::from_nanos(16);
const EXIT_LOSS: Duration = Duration::from_nanos(60);

/// Passing control to compiled code and back takes as long as interpreting about this many ops.
const ENTRY_OPS: usize = 20;

/// The last version of a region has no exit that compiling it again would cure.
const LAST_VERSION: u32 = 10;
/// From this version on a region has all of its branches, taken or not.
const FIRST_COMPLETE_VERSION: u32 = 8;
const FIRST_CAUTIOUS_VERSION: u32 = 6;
/// The exits after which a first version is compiled again. Each later one waits twice as long.
const ALLOWED_EXITS: u32 = 40;

pub(super) enum Policy {
    Weighed(Account),
    Threshold(u32),
}

pub(super) struct Account {
    began: Instant,
    /// What compiling has cost.
    estimated: Duration,
    measured: Duration,
    /// How often the interpreter has passed control to compiled code.
    entries: u32,
    /// The compiled loops whose code has been entered at most once.
    loops_not_reentered: u32,
}

impl Policy {
    pub fn weighed() -> Self {
        Self::Weighed(Account {
            began: Instant::now(),
            estimated: Duration::ZERO,
            measured: Duration::ZERO,
            entries: 0,
            loops_not_reentered: 0,
        })
    }

    pub fn compiles_at_once(&self) -> bool {
        matches!(self, Self::Threshold(0))
    }

    /// The hit at which a place is first looked at.
    pub fn warm_at(&self) -> u32 {
        if let Self::Threshold(runs) = self {
            runs.saturating_add(1)
        } else {
            WARM
        }
    }

    /// Whether the interpreter gains by passing control to the region.
    pub fn is_worth_entering(&self, plan: &Plan) -> bool {
        matches!(self, Self::Threshold(_)) || plan.ops > ENTRY_OPS || plan.can_run_long()
    }

    /// The hit at which a region is hot.
    pub fn hot_at(&self, plan: &Plan) -> u32 {
        let Self::Weighed(account) = self else {
            return self.warm_at();
        };
        let distrust = account
            .loops_not_reentered
            .saturating_pow(2)
            .clamp(1, MAX_DISTRUST);
        let delay = if plan.kind == RegionKind::Stretch {
            STRETCH_DELAY
        } else {
            1
        };
        (WARM * distrust + HITS_PER_OP * plan.ops as u32) * delay
    }

    /// Whether a hot region is to be compiled now, after so many hits in the interpreter and so
    /// many side exits.
    pub fn can_afford(&self, ops: usize, hits: u32, exits: u32) -> bool {
        let Self::Weighed(Account {
            began,
            estimated,
            measured,
            entries,
            ..
        }) = self
        else {
            return true;
        };
        let lost = OP_LOSS * ops.min(MAX_OPS_PER_HIT) as u32 * hits + EXIT_LOSS * exits;
        let earned =
            ADVANCE + began.elapsed().saturating_sub(*measured) / SHARE + ENTRY_LOSS * *entries;
        lost >= PAYBACK * cost(ops) || *estimated + cost(ops) <= earned
    }

    /// `took` is the time for which the script stood still.
    pub fn note_compilation(
        &mut self,
        plan: &Plan,
        version: u32,
        took: Duration,
        has_worker: bool,
    ) {
        let Self::Weighed(account) = self else { return };
        let discount = if has_worker { WORKER_DISCOUNT } else { 1 };
        account.estimated += cost(plan.ops) / discount;
        account.measured += took;
        if plan.kind == RegionKind::Loop && version == 1 {
            account.loops_not_reentered += 1;
        }
    }

    /// `earlier` is how often this region has been entered before.
    pub fn note_entry(&mut self, is_loop: bool, earlier: u32) {
        let Self::Weighed(account) = self else { return };
        account.entries = account.entries.saturating_add(1);
        if is_loop && earlier == 1 {
            account.loops_not_reentered -= 1;
        }
    }

    pub fn speculation(&self, version: u32) -> Speculation {
        match version {
            1 if self.compiles_at_once() => Speculation::Eager,
            ..FIRST_CAUTIOUS_VERSION => Speculation::Aggressive,
            FIRST_CAUTIOUS_VERSION..FIRST_COMPLETE_VERSION => Speculation::Cautious,
            FIRST_COMPLETE_VERSION..LAST_VERSION => Speculation::Complete,
            LAST_VERSION.. => Speculation::Generic,
        }
    }

    /// The exits after which that version is compiled again, if it ever is.
    pub fn allowed_exits(&self, version: u32) -> Option<u32> {
        (version < LAST_VERSION).then(|| match self {
            Self::Weighed(_) => ALLOWED_EXITS << (version - 1),
            Self::Threshold(runs) => (*runs).clamp(2, ALLOWED_EXITS) * version,
        })
    }
}

fn cost(ops: usize) -> Duration {
    REGION_COST + OP_COST * ops as u32
}
