//! What side exits have shown that the interpreter's feedback does not. Every later compilation heeds it.

use quintet_runtime::Tags;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Cause;
use super::exit::{Address, ExitSite};
use crate::interp::Interpreter;
use crate::ir::Pc;

#[derive(Default)]
pub(crate) struct Lessons {
    wrong_guesses: FxHashSet<(Pc, Cause)>,
    /// The ops whose guards lead to a host call, and not to an exit.
    diverted: FxHashSet<Pc>,
    /// The ops whose guards stay where they are.
    pinned: FxHashSet<Pc>,
    at_merges: FxHashMap<(Pc, Address), Tags>,
}

impl Lessons {
    /// Learns from an exit that has been taken.
    pub(super) fn learn(&mut self, exit: &ExitSite, interpreter: &Interpreter) {
        match exit.cause {
            Cause::Merge { address, .. } => *self.at_merges.entry((exit.pc, address)).or_default() |= exit.found.get(),
            // The op has done something new since, which explains the exit.
            _ if interpreter.feedback_digest(exit.pc) != exit.digest => {}
            // These come and go, so their guards would fail in their own places too.
            cause if exit.moved && !matches!(cause, Cause::Shared | Cause::OneKind) => _ = self.pinned.insert(exit.pc),
            Cause::Unseen => {}
            guess if guess.is_guess() => _ = self.wrong_guesses.insert((exit.pc, guess)),
            _ => _ = self.diverted.insert(exit.pc),
        }
    }

    pub(super) fn may_guess(&self, pc: Pc, guess: Cause) -> bool {
        !self.wrong_guesses.contains(&(pc, guess))
    }

    pub(super) fn is_diverted(&self, pc: Pc) -> bool {
        self.diverted.contains(&pc)
    }

    pub(super) fn may_move(&self, pc: Pc, cause: Cause) -> bool {
        cause.is_curable() && !self.pinned.contains(&pc)
    }

    pub(super) fn found_at_merge(&self, pc: Pc, address: Address) -> Tags {
        self.at_merges.get(&(pc, address)).copied().unwrap_or_default()
    }
}
