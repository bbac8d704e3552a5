//! What side exits have shown that the interpreter's feedback does not. Every later compilation
//! heeds it.

use quintet_runtime::Tags;
use rustc_hash::{FxHashMap, FxHashSet};

use super::ExitReason;
use super::exit::{Address, ExitSite};
use crate::interp::Interpreter;
use crate::ir::Pc;

#[derive(Default)]
pub(crate) struct ExitProfile {
    wrong_guesses: FxHashSet<(Pc, ExitReason)>,
    /// The ops whose guards lead to a host call, and not to an exit.
    diverted: FxHashSet<Pc>,
    /// The writes that find their collection shared as their loop begins, each with the first exit
    /// of the code that knew so.
    early_copies: FxHashMap<Pc, usize>,
    /// The ops whose guards stay where they are.
    pinned: FxHashSet<Pc>,
    at_merges: FxHashMap<(Pc, Address), Tags>,
}

impl ExitProfile {
    /// Learns from one of all the program's exits, which has been taken.
    pub(super) fn learn(&mut self, exits: &[ExitSite], index: usize, interpreter: &Interpreter) {
        let exit = &exits[index];
        match exit.reason {
            ExitReason::Merge { address, .. } => {
                *self.at_merges.entry((exit.pc, address)).or_default() |= exit.found.get()
            }
            // The op has done something new since, which explains the exit.
            _ if interpreter.feedback_digest(exit.pc) != exit.digest => {}
            ExitReason::Shared
                if exit.moved
                    && self
                        .early_copies
                        .get(&exit.pc)
                        .is_none_or(|&since| index < since) =>
            {
                self.early_copies.entry(exit.pc).or_insert(exits.len());
            }
            // These come and go, so their guards would fail in their own places too.
            reason if exit.moved && !matches!(reason, ExitReason::Shared | ExitReason::OneKind) => {
                _ = self.pinned.insert(exit.pc)
            }
            ExitReason::Unseen => {}
            guess if guess.is_guess() => _ = self.wrong_guesses.insert((exit.pc, guess)),
            _ => _ = self.diverted.insert(exit.pc),
        }
    }

    pub(super) fn may_guess(&self, pc: Pc, guess: ExitReason) -> bool {
        !self.wrong_guesses.contains(&(pc, guess))
    }

    pub(super) fn is_diverted(&self, pc: Pc) -> bool {
        self.diverted.contains(&pc)
    }

    pub(super) fn has_early_copies(&self) -> bool {
        !self.early_copies.is_empty()
    }

    pub(super) fn copies_early(&self, pc: Pc) -> bool {
        self.early_copies.contains_key(&pc) && !self.is_diverted(pc)
    }

    pub(super) fn may_move(&self, pc: Pc, reason: ExitReason) -> bool {
        reason.is_curable() && !self.pinned.contains(&pc)
    }

    pub(super) fn found_at_merge(&self, pc: Pc, address: Address) -> Tags {
        self.at_merges
            .get(&(pc, address))
            .copied()
            .unwrap_or_default()
    }
}
