//! A script's control-flow graph, with one step for each statement, and what each reads and writes.

use smallvec::SmallVec;

use super::super::syntax::{Statement, VariableId};
use super::places::{self, Location, Read};
use crate::dialect::liveness::{Effects, Fate};

/// The bound keeps loading linear.
const MAX_STEPS_BACK: usize = 96;

pub(super) struct Step<'s> {
    pub index: usize,
    /// What its expressions read.
    pub reads: SmallVec<[Read<'s>; 2]>,
    /// What the assignment itself reads, after the expressions: the collection that it writes into.
    pub target_read: Option<Read<'s>>,
    /// The location whose value it overwrites.
    pub replaces: Option<Location<'s>>,
    successors: SmallVec<[usize; 2]>,
    predecessors: SmallVec<[usize; 2]>,
    /// The lowest index of any step that can run from here on.
    pub earliest: usize,
    /// The header of the innermost loop whose block it is in.
    pub outer_loop: Option<usize>,
    /// Set for the header of a `for` whose block never assigns its variable.
    pub counted_loop: Option<CountedLoop>,
}

#[derive(Clone, Copy)]
pub(super) struct CountedLoop {
    pub counter: VariableId,
    /// The index of its `End`.
    pub end: usize,
}

impl Effects for Step<'_> {
    fn reads(&self) -> impl Iterator<Item = usize> {
        self.reads
            .iter()
            .chain(&self.target_read)
            .map(|read| read.location.variable)
    }

    fn writes(&self) -> Option<usize> {
        self.replaces
            .filter(|location| location.path.is_empty())
            .map(|location| location.variable)
    }

    fn successors(&self, _: usize) -> impl Iterator<Item = usize> {
        self.successors.iter().copied()
    }
}

impl<'s> Step<'s> {
    fn new(index: usize, statement: &'s Statement) -> Self {
        let mut reads = SmallVec::new();
        places::for_each_read(statement, |read| reads.push(read));
        let (holder, replaces) = match statement {
            Statement::Set(assignment) => {
                let target = Location::target(assignment);
                let holder = target
                    .path
                    .split_last()
                    .map(|(_, path)| Location { path, ..target });
                (holder, Some(target))
            }
            Statement::Add(assignment) => (Some(Location::target(assignment)), None),
            // A loop counts in its variable.
            Statement::For(header) => (Some(Location::whole(header.variable)), None),
            _ => (None, None),
        };
        let target_read = holder.map(|location| Read {
            location,
            is_shallow: true,
            span: None,
        });
        Self {
            index,
            reads,
            target_read,
            replaces,
            successors: SmallVec::new(),
            predecessors: SmallVec::new(),
            earliest: 0,
            outer_loop: None,
            counted_loop: None,
        }
    }

    /// What the whole step does to the value at the location.
    pub fn fate(&self, location: Location<'s>) -> Fate {
        if self.reads.iter().any(|read| read.may_see(location)) {
            Fate::Read
        } else {
            self.assignment_fate(location)
        }
    }

    /// What the step's assignment does to the value at the location.
    pub fn assignment_fate(&self, location: Location<'s>) -> Fate {
        let assigned = self
            .replaces
            .or(self.target_read.map(|read| read.location))
            .map(|target| target.variable);
        let is_read = self.target_read.is_some_and(|read| read.may_see(location));
        let is_overwritten = self
            .replaces
            .is_some_and(|target| target.contains(location));
        let changes_an_index =
            assigned.is_some_and(|variable| location.has_index_that_reads(variable));
        if is_read {
            Fate::Read
        } else if is_overwritten {
            Fate::Killed
        } else if changes_an_index {
            // From here on `$a[$i]` names another place, so the value cannot be followed.
            Fate::Read
        } else {
            Fate::Kept
        }
    }
}

/// One step for each statement.
pub(super) fn of(statements: &[Statement]) -> Vec<Step<'_>> {
    let mut steps: Vec<Step> = statements
        .iter()
        .enumerate()
        .map(|(index, statement)| Step::new(index, statement))
        .collect();
    link_successors(statements, &mut steps);
    link_predecessors(&mut steps);
    note_earliest(&mut steps);
    note_loops(statements, &mut steps);
    steps
}

/// Walks backwards, so that a block's end is known before its header is reached.
fn link_successors(statements: &[Statement], steps: &mut [Step]) {
    // For each open block: its `End`, and the branch that is tried after the present one.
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
                steps[index]
                    .successors
                    .extend((!conditions.is_empty()).then_some(next_branch));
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
}

fn link_predecessors(steps: &mut [Step]) {
    for index in 0..steps.len() {
        for successor in steps[index].successors.clone() {
            if let Some(step) = steps.get_mut(successor) {
                step.predecessors.push(index);
            }
        }
    }
}

/// Visits the steps that can run before the one at `index`, the nearest first. A path ends at a step
/// for which `goes_on` is false. Says whether all paths have ended so, within the search's limit.
pub(super) fn search_back(
    steps: &[Step],
    index: usize,
    mut goes_on: impl FnMut(usize) -> bool,
) -> bool {
    let mut found: Vec<usize> = Vec::new();
    let mut has_reached_start = false;
    let mut from = Some(index);
    for next in 0..MAX_STEPS_BACK {
        if let Some(from) = from {
            has_reached_start |= from == 0;
            for &earlier in steps[from].predecessors.iter().take(MAX_STEPS_BACK) {
                if found.len() < MAX_STEPS_BACK && !found.contains(&earlier) {
                    found.push(earlier);
                }
            }
        }
        let Some(&step) = found.get(next) else {
            return !has_reached_start;
        };
        from = goes_on(step).then_some(step);
    }
    false
}

/// Only a loop leads back, from its end to its header, so one walk backwards is enough.
fn note_earliest(steps: &mut [Step]) {
    let mut earliest = steps.len();
    for (index, step) in steps.iter_mut().enumerate().rev() {
        earliest = earliest.min(index);
        for &successor in &step.successors {
            earliest = earliest.min(successor);
        }
        step.earliest = earliest;
    }
}

fn note_loops(statements: &[Statement], steps: &mut [Step]) {
    // Each open block's opener, and the innermost loop that its statements are in.
    let mut blocks: Vec<(usize, Option<usize>)> = Vec::new();
    for (index, statement) in statements.iter().enumerate() {
        let outer_loop = blocks.last().and_then(|block| block.1);
        steps[index].outer_loop = outer_loop;
        match statement {
            Statement::If(_) => blocks.push((index, outer_loop)),
            Statement::While(_) | Statement::For(_) => blocks.push((index, Some(index))),
            Statement::End => {
                let (opener, _) = blocks
                    .pop()
                    .expect("the parser ends only blocks that are open");
                if let Statement::For(header) = &statements[opener]
                    && !header.block_assigns_variable
                {
                    steps[opener].counted_loop = Some(CountedLoop {
                        counter: header.variable,
                        end: index,
                    });
                }
            }
            _ => {}
        }
    }
}
