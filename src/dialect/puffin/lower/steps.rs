//! The statements as a flow of reads and writes, which tells whether what stands at a location is ever read again.

use smallvec::SmallVec;

use super::super::syntax::{Script, Statement, VariableId};
use super::places::{self, Location, Read};
use crate::dialect::liveness::{Effects, Fate, Liveness};

pub(super) struct Step<'s> {
    /// Those of its expressions.
    reads: SmallVec<[Read<'s>; 2]>,
    /// What it looks at to make its assignment, once its expressions have been worked out.
    passes: Option<Read<'s>>,
    replaces: Option<Location<'s>>,
    successors: SmallVec<[usize; 2]>,
    /// No statement above this one can run from here on.
    earliest: usize,
}

impl Effects for Step<'_> {
    fn reads(&self) -> impl Iterator<Item = usize> {
        self.reads.iter().chain(&self.passes).map(|read| read.location.variable)
    }

    fn writes(&self) -> Option<usize> {
        self.replaces.filter(|location| location.path.is_empty()).map(|location| location.variable)
    }

    fn successors(&self, _: usize) -> impl Iterator<Item = usize> {
        self.successors.iter().copied()
    }
}

impl<'s> Step<'s> {
    fn new(statement: &'s Statement) -> Self {
        let mut reads = SmallVec::new();
        places::for_each_read(statement, |read| reads.push(read));
        let (passed, replaces) = match statement {
            Statement::Set(assignment) => {
                let target = Location::target(assignment);
                (target.path.split_last().map(|(_, path)| Location { path, ..target }), Some(target))
            }
            Statement::Add(assignment) => (Some(Location::target(assignment)), None),
            // A loop counts in its variable.
            Statement::For(header) => (Some(Location::whole(header.variable)), None),
            _ => (None, None),
        };
        let passes = passed.map(|location| Read { location, is_shallow: true });
        Self { reads, passes, replaces, successors: SmallVec::new(), earliest: 0 }
    }

    /// What the step's assignment does to the value at the location.
    fn assignment_fate(&self, location: Location<'s>) -> Fate {
        let assigned = self.replaces.or(self.passes.map(|read| read.location)).map(|target| target.variable);
        if self.passes.is_some_and(|read| read.may_see(location)) {
            Fate::Read
        } else if self.replaces.is_some_and(|target| target.contains(location)) {
            Fate::Lost
        } else if assigned.is_some_and(|variable| location.has_index_that_reads(variable)) {
            // From here on the same words name another place, so the value cannot be followed.
            Fate::Read
        } else {
            Fate::Kept
        }
    }
}

/// One step for each statement.
pub(super) fn of(statements: &[Statement]) -> Vec<Step<'_>> {
    let mut steps: Vec<Step> = statements.iter().map(Step::new).collect();
    // Walking backwards: each open block's end, and the branch that is tried after the present one.
    let mut blocks: Vec<(usize, usize)> = Vec::new();
    let mut breaks: Vec<usize> = Vec::new();
    let mut following = statements.len();
    for (index, statement) in statements.iter().enumerate().rev() {
        steps[index].successors.push(following);
        following = index;
        match statement {
            Statement::Set(_) | Statement::Add(_) | Statement::Do(_) => {}
            Statement::Return(_) => steps[index].successors.clear(),
            Statement::End => blocks.push((index, index)),
            Statement::Break(_) => breaks.push(index),
            Statement::If(conditions) | Statement::ElseIf(conditions, _) => {
                let (end, next_branch) = blocks.pop().expect("the parser ends each block");
                steps[index].successors.extend((!conditions.is_empty()).then_some(next_branch));
                if let Statement::ElseIf(..) = statement {
                    blocks.push((end, index));
                    following = end;
                }
            }
            Statement::While(_) | Statement::For(_) => {
                let (end, _) = blocks.pop().expect("the parser ends each block");
                let exit = std::mem::replace(&mut steps[end].successors[0], index);
                steps[index].successors.push(exit);
                while let Some(inner) = breaks.pop_if(|inner| *inner < end) {
                    steps[inner].successors[0] = exit;
                }
            }
        }
    }
    // Only a loop leads back, from its end to its header.
    let mut earliest = steps.len();
    for (index, step) in steps.iter_mut().enumerate().rev() {
        earliest = step.successors.iter().copied().chain([earliest, index]).min().unwrap_or(index);
        step.earliest = earliest;
    }
    steps
}

/// Answers whether values are *dead*: no statement reads them again.
pub(super) struct Deaths<'a, 's> {
    steps: &'a [Step<'s>],
    liveness: Liveness<'a, Step<'s>>,
    /// For each variable, the last statement that reads it. A search ends once it is past that for good.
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
        Self { steps, liveness: Liveness::new(steps), last_reads }
    }

    /// Whether the value at the location is dead once the expressions of the statement at `index` have been worked out.
    pub fn is_dead(&mut self, index: usize, location: Location<'s>) -> bool {
        match self.steps[index].assignment_fate(location) {
            Fate::Read => return false,
            Fate::Lost => return true,
            Fate::Kept => {}
        }
        let last_read = self.last_reads[location.variable];
        self.liveness.is_never_read(index, |step| {
            if step.earliest > last_read {
                Fate::Lost
            } else if step.reads.iter().any(|read| read.may_see(location)) {
                Fate::Read
            } else {
                step.assignment_fate(location)
            }
        })
    }

    /// How many reads in the expressions of the statement at `index` may see the location.
    pub fn reads_of(&self, index: usize, location: Location<'s>) -> usize {
        self.steps[index].reads.iter().filter(|read| read.may_see(location)).count()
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
