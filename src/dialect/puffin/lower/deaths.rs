//! Whether the value at a location is *dead*: no statement reads it again. Where that is not sure,
//! the answer is no.

use super::super::syntax::{ExprKind, Script, VariableId};
use super::places::{Location, Read};
use super::steps::Step;
use crate::dialect::liveness::{Effects, Fate, Liveness};

/// The block of a loop is searched for other reads of an item only if it has no more statements and
/// reads than these.
const MAX_SEARCHED_BLOCK: usize = 256;
const MAX_SEARCHED_READS: usize = 1024;

pub(super) struct Deaths<'a, 's> {
    steps: &'a [Step<'s>],
    liveness: Liveness<'a, Step<'s>>,
    /// For each variable, the last statement that reads it. A search ends once it is past that for
    /// good.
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
            Fate::Lost => return true,
            Fate::Kept => {}
        }
        self.is_never_read(index, location, |_| None) || self.is_left_behind(index, location)
    }

    /// `overrule` may decide a step's fate by where the step stands.
    fn is_never_read(
        &mut self,
        index: usize,
        location: Location<'s>,
        overrule: impl Fn(usize) -> Option<Fate>,
    ) -> bool {
        let last_read = self.last_reads[location.variable];
        self.liveness.is_never_read(index, |step| {
            if step.earliest > last_read {
                Fate::Lost
            } else {
                overrule(step.index).unwrap_or_else(|| step.fate(location))
            }
        })
    }

    /// Whether the location is in the item that a `for` has come to, and the loop leaves it behind
    /// for good, as when it builds a new list from `$old[$i]`. Each round has another index, so
    /// later rounds do not see the item.
    fn is_left_behind(&mut self, index: usize, location: Location<'s>) -> bool {
        let is_literal =
            |position: &usize| matches!(location.path[*position].kind, ExprKind::Literal(_));
        let Some(position) = (0..location.path.len()).find(|position| !is_literal(position)) else {
            return false;
        };
        let ExprKind::Variable(counter) = location.path[position].kind else {
            return false;
        };
        let steps = self.steps;
        let mut loops =
            std::iter::successors(steps[index].outer_loop, |&header| steps[header].outer_loop);
        let counted = loops.find_map(|header| {
            Some((header, steps[header].counts.filter(|it| it.0 == counter)?.1))
        });
        let Some((header, end)) =
            counted.filter(|&(header, end)| end - header <= MAX_SEARCHED_BLOCK)
        else {
            return false;
        };

        let has_counter = |read: &Read| {
            let index = read.location.path.get(position);
            index.is_some_and(
                |index| matches!(index.kind, ExprKind::Variable(variable) if variable == counter),
            )
        };
        let mut reads = steps[header + 1..end]
            .iter()
            .flat_map(|step| step.reads.iter().chain(&step.passes));
        let keeps_to_own_items = reads
            .by_ref()
            .take(MAX_SEARCHED_READS)
            .all(|read| !read.may_see(location) || has_counter(read));
        if !keeps_to_own_items || reads.next().is_some() {
            return false;
        }
        let is_in_block = |step: usize| (header + 1..end).contains(&step);
        let is_dead_in_round = self.is_never_read(index, location, |step| {
            (!is_in_block(step)).then_some(Fate::Lost)
        });
        let list = Location {
            path: &location.path[..position],
            ..location
        };
        is_dead_in_round
            && self.is_never_read(header, list, |step| match step {
                // A loop further out has come back to start this one again.
                _ if step == header => Some(Fate::Read),
                _ if is_in_block(step) || step == end => Some(Fate::Lost),
                _ => None,
            })
    }

    /// How many reads in the expressions of the statement at `index` may see the location.
    pub fn reads_of(&self, index: usize, location: Location<'s>) -> usize {
        self.steps[index]
            .reads
            .iter()
            .filter(|read| read.may_see(location))
            .count()
    }

    /// The number of reads in the expressions of the statement at `index`.
    pub fn read_count(&self, index: usize) -> usize {
        self.steps[index].reads.len()
    }

    /// Whether the variable is dead even before the statement at `index`.
    pub fn is_dead_before(&mut self, index: usize, variable: VariableId) -> bool {
        let whole = Location::whole(variable);
        self.reads_of(index, whole) == 0 && self.is_dead(index, whole)
    }
}
