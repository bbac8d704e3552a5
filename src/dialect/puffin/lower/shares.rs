//! Finds the other owners of a collection that is about to be changed.
//!
//! An assignment that does not move its value leaves it with two owners: its source and its target.
//! So the other owners are found by searching back from the change for assignments that have one
//! side on the way to it. Their other sides are searched in turn.
//!
//! It is only a guess. No script's meaning rests on it.

use rustc_hash::FxHashSet;

use super::super::syntax::Statement;
use super::places::{self, Location};
use super::steps::{self, Step};
use crate::source::Span;

const MAX_OWNERS: usize = 8;

/// The collections that a change goes through: those on the way to `location`, and those inside it,
/// down to `depth` levels below its variable.
#[derive(Clone, Copy)]
pub(super) struct Way<'s> {
    pub location: Location<'s>,
    pub depth: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Owner<'s> {
    pub location: Location<'s>,
    /// Where the script names that location.
    pub span: Span,
    /// The index of the assignment that has shared the collection with it.
    pub since: usize,
}

/// A side of an assignment. The value stands `depth` levels below the location's variable.
#[derive(Clone, Copy)]
struct Side<'s> {
    location: Location<'s>,
    span: Span,
    depth: usize,
}

pub(super) struct Shares<'a, 's> {
    pub statements: &'s [Statement],
    pub steps: &'a [Step<'s>],
    /// The expressions that move their values.
    pub moves: &'a FxHashSet<Span>,
}

impl<'s> Shares<'_, 's> {
    /// For a change by the statement at `index`. Each stands after the one that led to it.
    pub fn other_owners(&self, index: usize, changed: Way<'s>) -> Vec<Owner<'s>> {
        let mut owners: Vec<Owner> = Vec::new();
        let mut ways = vec![changed];
        while let Some(way) = ways.pop() {
            steps::search_back(self.steps, index, |since| {
                self.for_each_share(since, |[near, far]| {
                    let is_on_way =
                        near.depth <= way.depth && near.location.may_overlap(way.location);
                    let is_new = far.location.variable != changed.location.variable
                        && !owners
                            .iter()
                            .any(|it| it.location.is_same(far.location) && it.since == since);
                    if is_on_way && is_new && owners.len() < MAX_OWNERS {
                        let Side {
                            location,
                            span,
                            depth,
                        } = far;
                        owners.push(Owner {
                            location,
                            span,
                            since,
                        });
                        let depth = depth + (way.depth - near.depth);
                        ways.push(Way { location, depth });
                    }
                });
                !self.ends_sharing(since, way)
            });
        }
        owners
    }

    /// Visits the two sides of each, in both orders.
    fn for_each_share(&self, index: usize, mut visit: impl FnMut([Side<'s>; 2])) {
        let Some((assignment, levels)) = self.statements[index].assignment() else {
            return;
        };
        places::for_each_source(&assignment.value, |expr, location, literals| {
            let source = Side {
                location,
                span: expr.span,
                depth: location.path.len(),
            };
            let target = Side {
                location: Location::target(assignment),
                span: assignment.target,
                depth: levels + literals,
            };
            if !self.moves.contains(&expr.span) {
                visit([source, target]);
                visit([target, source]);
            }
        });
    }

    /// Whether the statement leaves nothing on the way that was shared before it: it replaces the
    /// variable, or has just made a change along the same way.
    fn ends_sharing(&self, index: usize, way: Way<'s>) -> bool {
        let step = &self.steps[index];
        let is_replaced = step
            .replaces
            .is_some_and(|it| it.path.is_empty() && it.variable == way.location.variable);
        let is_changed = step.target_read.is_some_and(|holder| {
            way.location.contains(holder.location) && holder.location.path.len() >= way.depth
        });
        is_replaced || is_changed
    }
}
