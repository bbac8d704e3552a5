//! Definite assignment: which variables are certain to be set at each step. It is worked out in one
//! pass over the jumps and one over the steps.
//!
//! Two lines may become one op only if at most one of them can fault, or the fault would name the
//! wrong line. A variable is never unset again, so it is set wherever every path has passed a step
//! that sets or reads it.
//!
//! The steps are walked in order, and each variable is noted with the step that first shows it set.
//! A jump may skip steps, so at its target the walk forgets what the skipped steps showed.

use super::bodies::Position;
use super::expand::{Step, Target};
use super::syntax::{Instruction, Source};
use crate::ir::Reg;

/// The jumps to one step.
#[derive(Clone, Copy)]
struct Incoming {
    /// Control may get here having skipped any step after this one. The step's own position if
    /// nothing is skipped.
    skips_after: Position,
    /// The last step that jumps here.
    last_jump: Option<Position>,
}

pub(super) struct DefiniteAssignment {
    incoming: Vec<Incoming>,
    is_set: Vec<bool>,
    /// The variables that are set, each with the step that shows it, in the order of the steps.
    evidence: Vec<(Position, Reg)>,
}

impl DefiniteAssignment {
    pub fn new(steps: &[Step], variable_count: usize) -> Self {
        let mut incoming: Vec<_> = (0..steps.len() as Position)
            .map(|own| Incoming {
                skips_after: own,
                last_jump: None,
            })
            .collect();
        for (from, step) in (0..).zip(steps) {
            for target in step.targets {
                if let Target::Step(to) = target {
                    let tag = &mut incoming[to as usize];
                    tag.skips_after = tag.skips_after.min(from);
                    tag.last_jump = Some(from);
                }
            }
        }
        follow_backward_jumps(&mut incoming);
        Self {
            incoming,
            is_set: vec![false; variable_count],
            evidence: Vec::new(),
        }
    }

    pub fn is_jumped_to(&self, position: Position) -> bool {
        self.incoming[position as usize].last_jump.is_some()
    }

    /// For a variable that is set before the first step.
    pub fn assume_set(&mut self, variable: Reg) {
        self.is_set[variable.0 as usize] = true;
    }

    /// Whether it is set after the steps that have been passed.
    pub fn is_set(&self, source: Source) -> bool {
        if let Source::Variable(variable) = source {
            self.is_set[variable.0 as usize]
        } else {
            true
        }
    }

    /// Call this for every step, in order.
    pub fn pass(&mut self, position: Position, instruction: &Instruction) {
        let skips_after = self.incoming[position as usize].skips_after;
        while let Some((_, variable)) = self
            .evidence
            .pop_if(|(shown_at, _)| *shown_at > skips_after)
        {
            self.is_set[variable.0 as usize] = false;
        }
        let mut learn = |variable: Reg| {
            if !std::mem::replace(&mut self.is_set[variable.0 as usize], true) {
                self.evidence.push((position, variable));
            }
        };
        instruction.reads(&mut learn);
        if let Some(variable) = instruction.written() {
            learn(variable);
        }
    }
}

/// A jump into the middle of a loop skips some steps. If the loop then jumps back to its top, those
/// steps have still not run. So each tag also skips whatever the tags inside its loop do.
fn follow_backward_jumps(incoming: &mut [Incoming]) {
    // A monotonic stack of the tags below, as (position, `skips_after`). The nearest is on top, and
    // each deeper one skips more. So the deepest that is inside a loop skips the most of that
    // loop's.
    let mut below: Vec<(Position, Position)> = Vec::new();
    for (position, tag) in incoming.iter_mut().enumerate().rev() {
        let Some(last_jump) = tag.last_jump else {
            continue;
        };
        let deepest_inside = below.partition_point(|&(other, _)| other > last_jump);
        if let Some(&(_, skips_after)) = below.get(deepest_inside) {
            tag.skips_after = tag.skips_after.min(skips_after);
        }
        let skips_more = below.partition_point(|&(_, skips_after)| skips_after < tag.skips_after);
        below.truncate(skips_more);
        below.push((position as Position, tag.skips_after));
    }
}
