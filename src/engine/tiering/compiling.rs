//! Starts the compilation of a hot region, and installs its code when that arrives.
//!
//! While a worker compiles, the script goes on in the interpreter and in the code that it has.
//! The new code is installed when a counter trips, or when the script waits for it. No compiled frame
//! is on the stack then.

use std::hash::BuildHasher;
use std::time::Instant;

use rustc_hash::FxBuildHasher;

use super::Tiering;
use crate::ir::Pc;
use crate::jit::{Code, Compilation, Compiler, Plan, Planner};
use crate::machine::Position;
use crate::{JitEvent, Region, RegionKind};

/// A region that is no whole loop or function skips the blocks that are already in this many
/// regions, which keeps the total work linear.
const MAX_COPIES: u8 = 2;
/// While the worker is busy, a hot place asks again after this many hits.
const RETRY_HITS: u32 = 64;
/// Code that keeps exiting gains little, and the pending code is the likely cure. So after this many
/// side exits the script waits for it.
const MAX_EXITS_WHILE_PENDING: u32 = 1000;

pub(super) struct Pending {
    plan: Plan,
    /// The description of the region, which lacks what only the code can tell.
    region: Region,
    /// Why it is compiled, for the log.
    reason: String,
    side_exits: u32,
    /// Only in the tests: the code arrives after exactly this many more polls.
    polls_left: Option<u32>,
}

impl Tiering<'_> {
    /// For a counter that has tripped while a compilation is pending, or whose place wants code.
    pub(super) fn update_code(&mut self, at: Position) {
        if self.pending.is_none() {
            return self.consider(at);
        }
        self.install_if_ready();
        // No plan is made now, even if the code has just arrived, since that may cover this place.
        let spot = &self.spots[&at.pc];
        if spot.code.is_none() && !spot.has_failed {
            self.add_hits(at.pc);
            self.retry_soon(at.pc);
        }
    }

    /// Counts the hits that a counter which has tripped stands for.
    fn add_hits(&mut self, pc: Pc) {
        let counter = std::mem::take(&mut self.spot_mut(pc).counter);
        let hits = self.duty_cycle.hits(counter);
        let spot = self.spot_mut(pc);
        spot.hits = spot.hits.saturating_add(hits);
    }

    fn set_counter(&mut self, pc: Pc, hits: u32) {
        self.spot_mut(pc).counter = self.duty_cycle.set_counter(pc, hits);
    }

    fn retry_soon(&mut self, pc: Pc) {
        // Hits are counted only during a burst.
        self.duty_cycle.start_burst();
        let hits = if self.settings.arrival_seed.is_some() {
            1
        } else {
            RETRY_HITS
        };
        self.set_counter(pc, hits);
    }

    /// Starts to compile the region that begins at `at`, or puts that off.
    fn consider(&mut self, at: Position) {
        let plan = self.plan(at.pc);
        let hot_at = self.policy.hot_at(&plan);
        self.add_hits(at.pc);
        let spot = &self.spots[&at.pc];
        let has_code = spot.code.is_some();
        let has_run_enough = spot.hits >= hot_at && self.policy.is_worth_entering(&plan);
        let is_wanted = has_run_enough || spot.is_called_by_code || has_code;
        let interpreted_hits = if has_code { 0 } else { spot.hits };
        if is_wanted
            && self
                .policy
                .can_afford(plan.ops, interpreted_hits, spot.exits)
        {
            self.start(plan, at);
        } else if has_code {
            self.spot_mut(at.pc).exits_until_recompile = Some(hot_at.max(spot.exits / 4));
        } else if spot.hits < hot_at {
            self.set_counter(at.pc, hot_at - spot.hits);
        } else {
            // Each look costs a plan, so they become rarer.
            self.set_counter(at.pc, hot_at.max(spot.hits / 4));
        }
        self.link(at.pc);
    }

    fn plan(&self, entry: Pc) -> Plan {
        let version = self.spots[&entry].version;
        // A region that is compiled again has one copy of its blocks itself.
        let max_copies = MAX_COPIES + u8::from(version > 0);
        let is_covered = |pc: Pc| {
            let starts_a_region = self.spots.get(&pc).is_some_and(|spot| spot.code.is_some());
            starts_a_region
                || self
                    .copies
                    .get(&pc)
                    .is_some_and(|&copies| copies >= max_copies)
        };
        let budgets = self.settings.budgets;
        let speculation = self
            .policy
            .speculation(version + 1 + budgets.versions_skipped);
        Planner::new(self.interpreter, self.analysis, entry, speculation, budgets).plan(is_covered)
    }

    fn start(&mut self, plan: Plan, at: Position) {
        self.interpreter.clear_current_op();
        self.duty_cycle.start_burst();
        let began = Instant::now();
        if self.compiler.is_none() {
            let settings = self.settings;
            let made = Compiler::new(
                self.interpreter,
                self.analysis,
                settings.threading,
                settings.forced_exits,
            );
            self.compiler = made
                .map_err(|reason| self.recorder.tell_unavailable(reason))
                .ok();
        }
        let explainer = self.explainer();
        let (Some(compiler), Some(spot)) = (&mut self.compiler, self.spots.get_mut(&at.pc)) else {
            return self.interpreter.clear_counter(at.pc);
        };
        let reason = match &spot.code {
            Some(old) => {
                compiler.learn_from(old.region);
                explainer.why_again(&compiler.exits(old.region))
            }
            // The hit that has tripped the counter has not run yet.
            None => explainer.why_now(spot.hits - 1, spot.is_called_by_code),
        };
        spot.version += 1;
        spot.exits_until_recompile = None;
        let region = explainer.region(&plan, spot.version);
        compiler.start(Compilation {
            plan: &plan,
            frame: at.registers,
            name: region.to_string(),
            listing: self
                .settings
                .listing
                .map(|listing| (listing, &*explainer.sources)),
        });
        drop(explainer);
        let has_worker = compiler.has_worker();
        self.policy
            .note_compilation(&plan, spot.version, began.elapsed(), has_worker);

        let polls_left = self
            .settings
            .arrival_seed
            .map(|seed| polls_until_arrival(seed, at.pc, spot.version));
        let has_code = spot.code.is_some();
        self.pending = Some(Pending {
            plan,
            region,
            reason,
            side_exits: 0,
            polls_left,
        });
        if !has_worker {
            self.wait_for_code();
        } else if !has_code {
            self.retry_soon(at.pc);
        }
    }

    fn install_if_ready(&mut self) {
        let (Some(compiler), Some(pending)) = (&mut self.compiler, &mut self.pending) else {
            return;
        };
        match &mut pending.polls_left {
            Some(0) => self.wait_for_code(),
            Some(left) => *left -= 1,
            None => {
                if let Some(result) = compiler.poll() {
                    self.finish(result);
                }
            }
        }
    }

    /// Blocks until the pending code has arrived, if there is any, and installs it.
    pub(super) fn wait_for_code(&mut self) {
        if let (Some(compiler), Some(_)) = (&mut self.compiler, &self.pending) {
            let result = compiler.wait();
            self.finish(result);
        }
    }

    pub(super) fn note_side_exit_while_pending(&mut self) {
        let Some(pending) = &mut self.pending else {
            return;
        };
        pending.side_exits += 1;
        if pending.side_exits >= MAX_EXITS_WHILE_PENDING {
            self.wait_for_code();
        }
    }

    fn finish(&mut self, result: Result<Code, String>) {
        let Pending {
            plan,
            mut region,
            reason,
            ..
        } = self.pending.take().expect("a compilation is pending");
        let pc = plan.entry();
        match result {
            Ok(mut code) => {
                region.code_bytes = code.bytes;
                region.host_ops = code.host_ops;
                region.compile_time = code.compile_time;
                self.recorder
                    .add_region(region, code.address(), reason, code.listing.take());
                self.install(&plan, code);
            }
            Err(reason) => {
                self.recorder.tell(&JitEvent::GaveUp { region, reason });
                let spot = self.spot_mut(pc);
                spot.code = None;
                spot.has_failed = true;
                self.interpreter.clear_counter(pc);
            }
        }
        self.link(pc);
    }

    fn install(&mut self, plan: &Plan, code: Code) {
        let pc = plan.entry();
        self.region_starts[code.region] = pc;
        let version = self.spots[&pc].version;
        let allowed_exits = self.policy.allowed_exits(version);
        let spot = self.spot_mut(pc);
        spot.code = Some(code);
        spot.is_loop = plan.kind == RegionKind::Loop;
        spot.exits = 0;
        spot.exits_until_recompile = allowed_exits;
        self.interpreter.set_counter(pc, 1);

        if version == 1 {
            for block in plan.own_blocks() {
                let copies = self.copies.entry(block.start).or_default();
                *copies = copies.saturating_add(1);
            }
        }
        // The code exits at each call of a function that has none, so those are compiled next.
        for function in plan.called_functions() {
            let entry = self
                .interpreter
                .machine
                .program
                .function(function)
                .ops
                .start;
            let callee = self.spot_mut(entry);
            if callee.version == 0 && !callee.is_called_by_code {
                callee.is_called_by_code = true;
                self.set_counter(entry, 1);
            }
        }
    }
}

/// From 0 to 15, and the same for the same arguments.
fn polls_until_arrival(seed: u64, pc: Pc, version: u32) -> u32 {
    (FxBuildHasher.hash_one((seed, pc, version)) % 16) as u32
}
