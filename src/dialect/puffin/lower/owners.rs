//! Plans where a script gives up collections early, to avoid copy-on-write.
//!
//! A collection with two owners is copied when it is changed. Often the second owner is a variable,
//! or a place inside one, that is never read again. There is one rule: an owner is given up if it is
//! dead (see `deaths`). It applies at two moments:
//!
//! - a *move*: the last read of a value takes it out of its place;
//! - a *release*: before a change or a call, each other owner (see `shares`) that has died since is
//!   emptied. In `set row, $grid[$y]`, that can be `grid[$y]` on the paths that put `row` back.
//!
//! Invariant: only dead values are given up, so no script can tell.

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::syntax::{Expr, Script, Statement, VariableId};
use super::deaths::Deaths;
use super::depths::{self, ANY_DEPTH, Depths};
use super::places::{self, Location};
use super::shares::{Owner, Shares, Way};
use super::steps::{self, Step};
use crate::source::Span;

/// A statement with more reads than this gives up nothing. Each candidate is compared with every
/// read, which takes quadratic time.
const MAX_READS: usize = 256;

/// A dead variable or place to empty.
#[derive(Clone, Copy)]
pub(super) struct Release<'s> {
    pub location: Location<'s>,
    /// Where the script names it.
    pub span: Span,
}

/// Those of one statement, in their order.
#[derive(Clone, Default)]
pub(super) struct Releases<'s> {
    /// Before it starts. Those of a loop are not repeated in each round.
    pub early: Vec<Release<'s>>,
    /// Once it has worked out its operands, just before it makes its change or its call.
    pub late: Vec<Release<'s>>,
}

#[derive(Default)]
pub(super) struct Plan<'s> {
    /// The expressions that read a value for the last time, and move it.
    pub moves: FxHashSet<Span>,
    /// By the index of their statement.
    pub releases: FxHashMap<usize, Releases<'s>>,
}

struct Planner<'a, 's> {
    script: &'s Script,
    steps: &'a [Step<'s>],
    deaths: Deaths<'a, 's>,
    plan: Plan<'s>,
}

impl<'s> Plan<'s> {
    pub fn new(script: &'s Script) -> Self {
        if !script.statements.iter().any(may_change_collection) {
            return Self::default();
        }
        let steps = steps::of(&script.statements);
        let depths = Depths::new(script);
        let mut planner = Planner {
            script,
            steps: &steps,
            deaths: Deaths::new(script, &steps),
            plan: Self::default(),
        };
        let is_short = |&index: &usize| steps[index].reads.len() <= MAX_READS;
        let with_values =
            (0..steps.len()).filter(|&index| script.statements[index].value().is_some());
        let statements = with_values.filter(is_short);
        for index in statements.clone() {
            planner.plan_moves(index, &depths);
        }
        for index in statements {
            planner.plan_releases(index);
        }
        if let Some(argument) = script
            .argument
            .filter(|&argument| depths.may_change(argument, 0))
        {
            planner.release_argument(argument);
        }
        planner.without_unsure_places()
    }
}

impl<'s> Planner<'_, 's> {
    fn may_hold_collection(&self, variable: VariableId) -> bool {
        !self.script.variables[variable].only_numbers || self.script.argument == Some(variable)
    }

    fn plan_moves(&mut self, index: usize, depths: &Depths) {
        for_each_worth_moving(&self.script.statements[index], depths, |expr, source| {
            let is_only_read = self.deaths.reads_of(index, source) == 1;
            let is_candidate =
                self.may_hold_collection(source.variable) && is_only_read && !expr.prints;
            if is_candidate && self.deaths.is_dead(index, source) {
                self.plan.moves.insert(expr.span);
            }
        });
    }

    fn plan_releases(&mut self, index: usize) {
        let shares = Shares {
            statements: &self.script.statements,
            steps: self.steps,
            moves: &self.plan.moves,
        };
        let mut owners = Vec::new();
        let value = self.script.statements[index].value();
        if let Some(argument) = value.and_then(Expr::script_argument) {
            // The script may change any part of what it is passed.
            places::for_each_source(argument, |expr, location, _| {
                if !location.path.is_empty() || !shares.moves.contains(&expr.span) {
                    let location = Location::whole(location.variable);
                    owners.push(Owner {
                        location,
                        span: expr.span,
                        since: index,
                    });
                }
                let depth = ANY_DEPTH;
                owners.extend(shares.other_owners(index, Way { location, depth }));
            });
        } else if let Some(holder) = self.steps[index].target_read {
            let location = holder.location;
            let depth = location.path.len();
            owners = shares.other_owners(index, Way { location, depth });
        }
        // A place can be emptied only once what holds it has one owner.
        for owner in owners.into_iter().rev() {
            if self.may_hold_collection(owner.location.variable) {
                self.release_if_dead(index, owner);
            }
        }
    }

    /// For a change or a call at `index`.
    fn release_if_dead(&mut self, index: usize, owner: Owner<'s>) {
        let loops_around = |index: usize| {
            std::iter::successors(self.steps[index].outer_loop, |&it| {
                self.steps[it].outer_loop
            })
        };
        // Once is enough for a loop that does not share the collection anew.
        let shared_in: Vec<usize> = loops_around(owner.since).collect();
        let outermost = loops_around(index)
            .take_while(|it| !shared_in.contains(it))
            .last();
        let candidates = [Location::whole(owner.location.variable), owner.location];
        let dead = candidates.into_iter().find(|&location| match outermost {
            Some(header) => self.deaths.is_dead_before(header, location),
            None => self.deaths.is_dead(index, location),
        });
        let Some(location) = dead else { return };
        let releases = self
            .plan
            .releases
            .entry(outermost.unwrap_or(index))
            .or_default();
        let list = if outermost.is_some() {
            &mut releases.early
        } else {
            &mut releases.late
        };
        if !list.iter().any(|it| it.location.contains(location)) {
            list.push(Release {
                location,
                span: owner.span,
            });
        }
    }

    /// Emptying a place follows its path, which must not be a fault.
    fn without_unsure_places(self) -> Plan<'s> {
        let mut releases = self.plan.releases.clone();
        for (&index, Releases { early, late }) in &mut releases {
            for list in [early, late] {
                list.retain(|it| {
                    it.location.path.is_empty() || self.is_reachable(index, it.location)
                });
            }
        }
        Plan {
            releases,
            ..self.plan
        }
    }

    /// Whether each way to the statement at `index` has reached the place, and has since left its
    /// indexes and what holds it alone.
    fn is_reachable(&self, index: usize, place: Location<'s>) -> bool {
        let mut is_disturbed =
            place.has_index_that_reads(place.variable) || self.may_give_up_holder(index, place);
        let is_always_reached = steps::search_back(self.steps, index, |earlier| {
            let statement = &self.script.statements[earlier];
            let replaced = self.steps[earlier].replaces;
            is_disturbed |= statement
                .assigned()
                .is_some_and(|it| place.has_index_that_reads(it))
                || matches!(statement, Statement::For(header) if header.variable == place.variable)
                || replaced.is_some_and(|it| it.may_hold(place))
                || self.may_give_up_holder(earlier, place);
            let mut has_reached = false;
            if let Some((assignment, _)) = statement.assignment() {
                has_reached = place.contains(Location::target(assignment));
                places::for_each_source(&assignment.value, |_, source, _| {
                    has_reached |= place.contains(source)
                });
            }
            !has_reached
        });
        is_always_reached && !is_disturbed
    }

    /// Whether the statement may move or release what holds the place, or a variable in its indexes.
    fn may_give_up_holder(&self, index: usize, place: Location<'s>) -> bool {
        let is_needed =
            |it: Location<'s>| it.may_hold(place) || place.has_index_that_reads(it.variable);
        let releases = self.plan.releases.get(&index).into_iter();
        let mut releases = releases.flat_map(|it| it.early.iter().chain(&it.late));
        let mut reads = self.steps[index].reads.iter();
        releases.any(|it| is_needed(it.location))
            || reads.any(|it| {
                is_needed(it.location)
                    && it.span.is_some_and(|span| self.plan.moves.contains(&span))
            })
    }

    /// A value that is taken from `arg` shares its collections with `arg`. So `arg` is cleared
    /// before the first change or loop at which it is dead. Unlike `shares`, this looks at any
    /// distance.
    fn release_argument(&mut self, argument: VariableId) {
        let location = Location::whole(argument);
        // For each open block, whether `arg` was released on the way into it.
        let mut outer: Vec<bool> = Vec::new();
        let mut is_released = false;
        for (index, statement) in self.script.statements.iter().enumerate() {
            let is_loop = matches!(statement, Statement::While(_) | Statement::For(_));
            // A clear before an `elseif` would become the last op of the branch above it.
            let is_change =
                may_change_collection(statement) && !matches!(statement, Statement::ElseIf(..));
            if !is_released && (is_loop || is_change) && self.deaths.is_dead_before(index, location)
            {
                let span = self.script.start;
                let releases = self.plan.releases.entry(index).or_default();
                releases.early.insert(0, Release { location, span });
                is_released = true;
            }
            match statement {
                Statement::If(_) | Statement::While(_) | Statement::For(_) => {
                    outer.push(is_released)
                }
                Statement::ElseIf(..) => is_released = outer.last() == Some(&true),
                Statement::End => is_released = outer.pop() == Some(true),
                Statement::Set(_)
                | Statement::Add(_)
                | Statement::Do(_)
                | Statement::Return(_)
                | Statement::Break(_) => {
                    is_released |= statement
                        .value()
                        .is_some_and(|value| self.moves_whole(value, argument))
                }
            }
        }
    }

    fn moves_whole(&self, value: &Expr, variable: VariableId) -> bool {
        let is_whole =
            Location::of(value).is_some_and(|it| it.variable == variable && it.path.is_empty());
        is_whole && self.plan.moves.contains(&value.span)
    }
}

fn may_change_collection(statement: &Statement) -> bool {
    let mut passes_any = false;
    depths::for_each_passed(statement, |_, _| passes_any = true);
    passes_any || statement.assignment().is_some_and(|(_, levels)| levels > 0)
}

/// Visits the values that the statement puts somewhere where they may later be changed. A second
/// owner costs nothing for any other value.
fn for_each_worth_moving<'s>(
    statement: &'s Statement,
    depths: &Depths,
    mut visit: impl FnMut(&'s Expr, Location<'s>),
) {
    if let Some((assignment, levels)) = statement.assignment() {
        places::for_each_source(&assignment.value, |expr, source, literals| {
            if depths.may_change(assignment.variable, levels + literals) {
                visit(expr, source);
            }
        });
    }
    depths::for_each_passed(statement, visit);
}
