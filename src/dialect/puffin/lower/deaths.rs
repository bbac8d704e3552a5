//! Whether the value at a location is *dead*: no statement reads it again. Where that is not sure,
//! the answer is no.

use super::super::syntax::{Expr, ExprKind, Script, VariableId};
use super::places::{Location, Read};
use super::steps::{CountedLoop, Step};
use crate::dialect::liveness::{Effects, Fate, Liveness};

/// A loop with more statements or reads than these is not searched, which keeps loading linear.
const MAX_SEARCHED_BLOCK: usize = 256;
const MAX_SEARCHED_READS: usize = 1024;

pub(super) struct Deaths<'a, 's> {
    steps: &'a [Step<'s>],
    liveness: Liveness<'a, Step<'s>>,
    /// For each variable, the last statement that reads it. A search ends at a step from which
    /// that cannot be reached.
    last_reads: Vec<usize>,
}

impl<'a, 's> Deaths<'a, 's> {
    pub fn new(script: &Script, steps: &'a [Step<'s>]) -> Self {
        let mut last_reads = vec![0; script.variables.len()];
        for (index, step) in steps.iter().enumerate() {
            for variable in Effects::reads(step) {
                last_reads[variable] = index;
            }
        }
        Self {
            steps,
            liveness: Liveness::new(steps),
            last_reads,
        }
    }

    /// Whether the value at the location is dead once the expressions of the statement at `index`
    /// have been worked out.
    pub fn is_dead(&mut self, index: usize, location: Location<'s>) -> bool {
        match self.steps[index].assignment_fate(location) {
            Fate::Read => return false,
            Fate::Killed => return true,
            Fate::Kept => {}
        }
        self.is_never_read(index, location, |_| None) || self.is_left_behind(index, location)
    }

    /// Whether no path on from the step at `index` reads the location. Where `overrule` gives a
    /// fate for a step's index, that counts instead of what the step does.
    fn is_never_read(
        &mut self,
        index: usize,
        location: Location<'s>,
        overrule: impl Fn(usize) -> Option<Fate>,
    ) -> bool {
        let last_read = self.last_reads[location.variable];
        self.liveness.is_never_read(index, |step| {
            if step.earliest > last_read {
                Fate::Killed
            } else {
                overrule(step.index).unwrap_or_else(|| step.fate(location))
            }
        })
    }

    /// Whether the location is an item like `$old[$i]` in a `for` over `i`, and is dead once this
    /// iteration ends. Plain liveness says no, since the next iteration reads `$old[$i]` too. But
    /// that has another `i`, and so reads another item.
    fn is_left_behind(&mut self, index: usize, location: Location<'s>) -> bool {
        let is_computed = |index: &Expr| !matches!(index.kind, ExprKind::Literal(_));
        let Some(position) = location.path.iter().position(is_computed) else {
            return false;
        };
        let ExprKind::Variable(counter) = location.path[position].kind else {
            return false;
        };
        let Some((header, end)) = self.loop_over(counter, index) else {
            return false;
        };
        let block = header + 1..end;
        if end - header > MAX_SEARCHED_BLOCK {
            return false;
        }

        // Every read in the loop that may see the item must be indexed by the counter too.
        let has_counter = |read: &Read| {
            let index = read.location.path.get(position);
            index.is_some_and(
                |index| matches!(index.kind, ExprKind::Variable(variable) if variable == counter),
            )
        };
        let reads = self.steps[block.clone()]
            .iter()
            .flat_map(|step| step.reads.iter().chain(&step.target_read));
        for (count, read) in reads.enumerate() {
            let sees_other_items = read.may_see(location) && !has_counter(read);
            if sees_other_items || count == MAX_SEARCHED_READS {
                return false;
            }
        }

        // The rest of this iteration must not read the item.
        let outside_block = |step| (!block.contains(&step)).then_some(Fate::Killed);
        if !self.is_never_read(index, location, outside_block) {
            return false;
        }

        // And nothing after the loop may read the list.
        let list = Location {
            path: &location.path[..position],
            ..location
        };
        self.is_never_read(header, list, |step| {
            if step == header {
                // An outer loop has come back to run this one again.
                Some(Fate::Read)
            } else if block.contains(&step) || step == end {
                Some(Fate::Killed)
            } else {
                None
            }
        })
    }

    /// The header and the end of the innermost loop around a statement that counts in `variable`.
    fn loop_over(&self, variable: VariableId, statement: usize) -> Option<(usize, usize)> {
        let mut header = statement;
        loop {
            header = self.steps[header].outer_loop?;
            if let Some(CountedLoop { counter, end }) = self.steps[header].counted_loop
                && counter == variable
            {
                return Some((header, end));
            }
        }
    }

    /// How many reads in the expressions of the statement at `index` may see the location.
    pub fn reads_of(&self, index: usize, location: Location<'s>) -> usize {
        self.steps[index]
            .reads
            .iter()
            .filter(|read| read.may_see(location))
            .count()
    }

    /// Whether the value is dead even before the statement at `index`.
    pub fn is_dead_before(&mut self, index: usize, location: Location<'s>) -> bool {
        self.reads_of(index, location) == 0 && self.is_dead(index, location)
    }
}
