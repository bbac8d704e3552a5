//! What side exits have shown that the interpreter's feedback does not. Every later compilation
//! heeds it, so a region that is compiled again does not fail in the same way.

use quintet_runtime::Tags;
use rustc_hash::{FxHashMap, FxHashSet};

use super::ExitReason;
use super::exit::{ExitSite, RegionId};
use super::register::Address;
use crate::interp::Interpreter;
use crate::ir::Pc;

#[derive(Default)]
pub(super) struct ExitProfile {
    wrong_guesses: FxHashSet<(Pc, ExitReason)>,
    /// The ops whose guards lead to the op's slow path, and not to an exit.
    with_slow_path: FxHashSet<Pc>,
    /// The writes that find their collection shared as their loop begins, so that it is copied
    /// before the loop. Each has the first region that was built knowing so.
    early_copies: FxHashMap<Pc, RegionId>,
    /// The ops whose guards no pass may move.
    pinned: FxHashSet<Pc>,
    /// The tags that a register has been found to have where paths meet.
    at_merges: FxHashMap<(Pc, Address), Tags>,
}

impl ExitProfile {
    /// Learns from an exit that `region` has taken. `next` is the next region to be built.
    pub fn learn(
        &mut self,
        exit: &ExitSite,
        region: RegionId,
        next: RegionId,
        interpreter: &Interpreter,
    ) {
        let ExitSite {
            pc,
            reason,
            was_moved,
            ..
        } = *exit;
        if let ExitReason::Merge { address, .. } = reason {
            *self.at_merges.entry((pc, address)).or_default() |= exit.found.get();
            return;
        }
        // If the op has done something new since, its feedback already explains the exit.
        if interpreter.feedback_digest(pc) != exit.feedback_digest {
            return;
        }
        let has_tried_early_copy = self
            .early_copies
            .get(&pc)
            .is_some_and(|&first| first <= region);
        // Whether a collection is shared, and a list's kind, change as the script runs. So such a
        // guard would have failed in its own place too.
        let is_blamed_on_moving =
            was_moved && !matches!(reason, ExitReason::Shared | ExitReason::OneKind);
        if reason == ExitReason::Shared && was_moved && !has_tried_early_copy {
            self.early_copies.entry(pc).or_insert(next);
        } else if is_blamed_on_moving {
            self.pinned.insert(pc);
        } else if reason.is_guess() {
            self.wrong_guesses.insert((pc, reason));
        } else if reason != ExitReason::Unseen {
            self.with_slow_path.insert(pc);
        }
    }

    pub fn may_guess(&self, pc: Pc, guess: ExitReason) -> bool {
        !self.wrong_guesses.contains(&(pc, guess))
    }

    pub fn needs_slow_path(&self, pc: Pc) -> bool {
        self.with_slow_path.contains(&pc)
    }

    pub fn has_early_copies(&self) -> bool {
        !self.early_copies.is_empty()
    }

    pub fn copies_early(&self, pc: Pc) -> bool {
        self.early_copies.contains_key(&pc) && !self.needs_slow_path(pc)
    }

    pub fn may_move(&self, pc: Pc, reason: ExitReason) -> bool {
        reason.is_curable() && !self.pinned.contains(&pc)
    }

    pub fn found_at_merge(&self, pc: Pc, address: Address) -> Tags {
        self.at_merges
            .get(&(pc, address))
            .copied()
            .unwrap_or_default()
    }
}
