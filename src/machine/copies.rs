//! Charges each copy of a list or an object to the op that made it, for `--stats`.

use quintet_runtime::value::copies::{self, Tally};

use super::Machine;
use crate::ir::Pc;
use crate::source::Span;

impl Machine<'_> {
    /// Must follow each op that may have changed a collection.
    #[inline(always)]
    pub fn charge_copies(&self, pc: Pc) {
        #[inline(never)]
        fn charge(machine: &Machine, pc: Pc) {
            let mut tallies = machine.copies.borrow_mut();
            if tallies.is_empty() {
                tallies.resize(machine.program.ops.len(), Tally::default());
            }
            tallies[pc as usize] += copies::claim();
        }
        if copies::are_any_unclaimed() {
            charge(self, pc);
        }
    }

    /// For each op that has made any.
    pub fn take_copies(&self) -> impl Iterator<Item = (Span, Tally)> {
        let spans = self.program.spans.iter().copied();
        spans
            .zip(self.copies.take())
            .filter(|(_, tally)| tally.count > 0)
    }
}
