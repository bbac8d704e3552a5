//! Plans where a script gives up collections early, to avoid copy-on-write.
//!
//! A collection with two owners is copied when it is changed. Often the second owner is a variable
//! that is never read again. The plan removes that owner in one of three ways:
//!
//! - a *move*: the last read of a value takes it out of its place;
//! - a *clear*: a dead variable that may share the collection is emptied first (see `sharers`);
//! - a *loan*: an item that will be put back is taken out of its place meanwhile (see `loans`).
//!
//! Invariant: only dead values are given up, so no script can tell.

use rustc_hash::FxHashSet;

use super::super::syntax::{Expr, Script, Statement, VariableId};
use super::deaths::Deaths;
use super::depths::{self, Depths};
use super::loans::{self, Loan};
use super::places::{self, Location};
use super::sharers::Sharers;
use super::steps;
use crate::source::Span;

/// A statement with more reads than this moves nothing. Each candidate is compared with every read,
/// which takes quadratic time.
const MAX_READS: usize = 256;

/// Each entry of a list starts with the index of its statement, and they are sorted by that.
#[derive(Default)]
pub(super) struct Plan<'s> {
    /// The expressions that read a value for the last time, and move it.
    pub moves: FxHashSet<Span>,
    /// The items to take out of their places before a statement.
    pub loans: Vec<(usize, Loan<'s>)>,
    /// The variables to clear before a statement.
    pub cleared_before: Vec<(usize, VariableId)>,
    /// The variables to clear once a statement has worked out its operands, just before it makes
    /// its change or its call.
    pub cleared_late: Vec<(usize, VariableId)>,
}

impl<'s> Plan<'s> {
    pub fn new(script: &'s Script) -> Self {
        let mut plan = Self::default();
        if !script.statements.iter().any(may_change_collection) {
            return plan;
        }
        let steps = steps::of(&script.statements);
        let mut deaths = Deaths::new(script, &steps);
        let depths = Depths::new(script);
        let sharers = Sharers::new(script);
        let may_hold_collection =
            |it: VariableId| !script.variables[it].only_numbers || script.argument == Some(it);
        for (index, statement) in script.statements.iter().enumerate() {
            let mut to_clear = sharers.at(index, &plan.moves);
            if statement.value().is_some() && deaths.read_count(index) <= MAX_READS {
                for_each_worth_moving(statement, &depths, |expr, source| {
                    let is_only_read = deaths.reads_of(index, source) == 1;
                    let is_candidate =
                        may_hold_collection(source.variable) && is_only_read && !expr.prints;
                    if is_candidate && deaths.is_dead(index, source) {
                        plan.moves.insert(expr.span);
                        // A variable that is moved as a whole needs no clearing.
                        to_clear.retain(|&it| it != source.variable || !source.path.is_empty());
                    }
                });
            }
            to_clear.retain(|&it| {
                may_hold_collection(it) && deaths.is_dead(index, Location::whole(it))
            });
            plan.cleared_late
                .extend(to_clear.into_iter().map(|variable| (index, variable)));
        }
        if let Some(argument) = script
            .argument
            .filter(|&argument| depths.may_change(argument, 0))
        {
            plan.release_argument(script, argument, &mut deaths);
        }
        plan.loans = loans::find(&script.statements, &plan.moves);
        plan
    }

    /// A value that is taken from `arg` shares its collections with `arg`. So `arg` is cleared
    /// before the first change or loop at which it is dead. Unlike `sharers`, this looks at any
    /// distance.
    fn release_argument(&mut self, script: &Script, argument: VariableId, deaths: &mut Deaths) {
        // For each open block, whether `arg` was released on the way into it.
        let mut outer: Vec<bool> = Vec::new();
        let mut is_released = false;
        for (index, statement) in script.statements.iter().enumerate() {
            let is_loop = matches!(statement, Statement::While(_) | Statement::For(_));
            // A clear before an `elseif` would become the last op of the branch above it.
            let is_change =
                may_change_collection(statement) && !matches!(statement, Statement::ElseIf(..));
            if !is_released && (is_loop || is_change) && deaths.is_dead_before(index, argument) {
                self.cleared_before.push((index, argument));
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
        is_whole && self.moves.contains(&value.span)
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
