//! Keeps profiling cheap for a script that stays in the interpreter.
//!
//! Noting feedback and counting hits make the interpreter about a third slower. So it does both
//! only in *bursts*. When a burst has led to no compilation, an idle period follows, in which it
//! runs as under `--interp`, except that it still enters the code that is compiled already. Code
//! that stays hot is found by a later burst.

use crate::interp::{Interpreter, Pause};
use crate::ir::Pc;
use crate::machine::Position;

/// The fuel for one burst, which lasts about a millisecond.
const BURST: u64 = 100_000;
/// Switching between a burst and an idle period touches every op, so a large program's bursts are
/// longer.
const BURST_PER_OP: u64 = 4;
/// An idle period is as long as this many bursts.
const IDLE_FACTOR: u32 = 12;
/// A counter is not scaled down below this many hits, since each one that trips costs a plan.
const MIN_SCALED_HITS: u32 = 1000;

pub(super) struct DutyCycle<'a> {
    interpreter: &'a Interpreter<'a>,
    burst: u64,
    /// What is left of this burst or idle period.
    fuel: u64,
    is_idle: bool,
    idle_periods: u32,
}

/// How a hot counter was set.
#[derive(Clone, Copy, Default)]
pub(super) struct HotCounter {
    hits: u32,
    /// Present if the counter was scaled down to the share of the hits that bursts see. It holds
    /// the number of idle periods that had begun by then.
    scaled_after: Option<u32>,
}

impl<'a> DutyCycle<'a> {
    pub fn new(interpreter: &'a Interpreter<'a>, may_idle: bool) -> Self {
        let ops = interpreter.machine.program.ops.len() as u64;
        let burst = if may_idle {
            BURST + BURST_PER_OP * ops
        } else {
            u64::MAX
        };
        Self {
            interpreter,
            burst,
            fuel: burst,
            is_idle: false,
            idle_periods: 0,
        }
    }

    /// Runs until a hot counter trips or the program ends.
    pub fn interpret(&mut self, at: &mut Position, mut past_counter: bool) -> Pause {
        loop {
            match (self.fuel, self.is_idle) {
                (0, true) => self.start_burst(),
                (0, false) => self.start_idling(),
                _ => {}
            }
            match self
                .interpreter
                .run(at, std::mem::take(&mut past_counter), &mut self.fuel)
            {
                Pause::OutOfFuel => {}
                pause => return pause,
            }
        }
    }

    pub fn start_burst(&mut self) {
        (self.fuel, self.is_idle) = (self.burst, false);
        self.interpreter.set_observing(true);
    }

    fn start_idling(&mut self) {
        (self.fuel, self.is_idle) = (self.burst.saturating_mul(IDLE_FACTOR.into()), true);
        self.idle_periods = self.idle_periods.wrapping_add(1);
        self.interpreter.set_observing(false);
    }

    /// Sets the hot counter at `pc` to trip after about `wanted` hits, or sooner.
    pub fn set_counter(&self, pc: Pc, wanted: u32) -> HotCounter {
        let counter = match self.idle_periods > 0 && wanted > MIN_SCALED_HITS {
            true => HotCounter {
                hits: MIN_SCALED_HITS.max(wanted / (IDLE_FACTOR + 1)),
                scaled_after: Some(self.idle_periods),
            },
            false => HotCounter {
                hits: wanted,
                scaled_after: None,
            },
        };
        self.interpreter.set_counter(pc, counter.hits);
        counter
    }

    /// How many hits a counter that has tripped stands for. If an idle period has passed since it
    /// was set, its op is assumed to have run as often then as in the bursts.
    pub fn hits(&self, counter: HotCounter) -> u32 {
        let has_outlasted_idling = counter
            .scaled_after
            .is_some_and(|idle_periods| idle_periods != self.idle_periods);
        counter.hits.saturating_mul(if has_outlasted_idling {
            IDLE_FACTOR + 1
        } else {
            1
        })
    }
}
