//! Finds the other owners of a collection that is about to be changed.
//!
//! An assignment that does not move its value leaves it with two owners: its source and its target.
//! So the other owners are found by searching back from the change for assignments that have one
//! side on the way to it. Their other sides are searched in turn.
//!
//! It is only a guess. No script's meaning rests on it.

use rustc_hash::FxHashSet;

use super::super::syntax::{Statement, VariableId};
use super::places::{self, Location};
use super::steps::{self, Step};
use crate::source::Span;

/// For one change. The bound keeps loading linear.
const MAX_SEARCHES: usize = 12;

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
    /// It is a place that the value is moved out of. That fails if what holds the place is shared.
    is_taken_from: bool,
}

/// The search for the other owners of what the statement at `index` changes in `variable`.
struct Search<'s> {
    index: usize,
    variable: VariableId,
    owners: Vec<Owner<'s>>,
    searches_left: usize,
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
        let mut search = Search {
            index,
            variable: changed.location.variable,
            owners: Vec::new(),
            searches_left: MAX_SEARCHES,
        };
        self.search(&mut search, changed);
        search.owners
    }

    fn search(&self, search: &mut Search<'s>, way: Way<'s>) {
        steps::search_back(self.steps, search.index, |since| {
            self.for_each_share(since, |near, far| {
                if near.depth <= way.depth && near.location.may_overlap(way.location) {
                    self.add_owner(search, since, far, way.depth - near.depth);
                }
            });
            !self.ends_sharing(since, way)
        });
    }

    /// The change goes `levels` deep into the value that the side shares.
    fn add_owner(&self, search: &mut Search<'s>, since: usize, side: Side<'s>, levels: usize) {
        let Side { location, span, .. } = side;
        let is_known = |owner: &Owner<'s>| owner.since == since && owner.location.is_same(location);
        if location.variable == search.variable
            || search.searches_left == 0
            || search.owners.iter().any(is_known)
        {
            return;
        }
        search.searches_left -= 1;
        search.owners.push(Owner {
            location,
            span,
            since,
        });
        let count = search.owners.len();
        let depth = if side.is_taken_from {
            side.depth - 1
        } else {
            side.depth + levels
        };
        self.search(search, Way { location, depth });
        if side.is_taken_from && search.owners.len() == count {
            search.owners.pop();
        }
    }

    /// Visits each side that the assignment may leave a value in, with the other side that may have
    /// it too.
    fn for_each_share(&self, index: usize, mut visit: impl FnMut(Side<'s>, Side<'s>)) {
        let Some((assignment, levels)) = self.statements[index].assignment() else {
            return;
        };
        places::for_each_source(&assignment.value, |expr, location, literals| {
            let is_moved = self.moves.contains(&expr.span);
            let source = Side {
                location,
                span: expr.span,
                depth: location.path.len(),
                is_taken_from: is_moved && !location.path.is_empty(),
            };
            let target = Side {
                location: Location::target(assignment),
                span: assignment.target,
                depth: levels + literals,
                is_taken_from: false,
            };
            if !is_moved {
                visit(source, target);
            }
            if !is_moved || source.is_taken_from {
                visit(target, source);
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
