//! Finds the variables that may still share a collection when it is changed, or passed to a script:
//!
//! ```text
//! set group, $groups[$key]
//! set groups[$key][@size($group)], $item
//! ```
//!
//! While `group` holds the list too, the change must copy it. So `group` is cleared first, if
//! nothing reads it again.

use rustc_hash::FxHashSet;

use super::super::syntax::{Expr, ExprKind, Script, Statement, VariableId};
use super::loans::MAX_LOOK_BACK;
use super::places::{self, Location};
use crate::source::Span;

/// For each variable that it is passed, a call clears at most this many others.
const MAX_RELATIVES: usize = 16;

pub(super) struct Sharers<'s> {
    statements: &'s [Statement],
    /// For each variable, the others that it is assigned from or to anywhere in the script. Only
    /// those that are used as collections count.
    relatives: Vec<Vec<VariableId>>,
}

impl<'s> Sharers<'s> {
    pub fn new(script: &'s Script) -> Self {
        let mut is_collection = vec![false; script.variables.len()];
        for statement in &script.statements {
            places::for_each_read(statement, |read| {
                is_collection[read.location.variable] |=
                    read.is_shallow || !read.location.path.is_empty();
            });
            if let Some((assignment, 1..)) = statement.assignment() {
                is_collection[assignment.variable] = true;
            }
        }
        let mut relatives: Vec<Vec<VariableId>> = vec![Vec::new(); script.variables.len()];
        let mut relate = |variable: VariableId, other: VariableId| {
            let known = &mut relatives[variable];
            let is_new = other != variable && !known.contains(&other);
            if is_collection[other] && is_new && known.len() < MAX_RELATIVES {
                known.push(other);
            }
        };
        for (assignment, _) in script.statements.iter().filter_map(Statement::assignment) {
            places::for_each_source(&assignment.value, |_, source, _| {
                relate(assignment.variable, source.variable);
                relate(source.variable, assignment.variable);
            });
        }
        Self {
            statements: &script.statements,
            relatives,
        }
    }

    /// The variables that may share a collection with what the statement at `index` passes to a
    /// script, or else with what it changes. An assignment that is among `moves` shares nothing.
    pub fn at(&self, index: usize, moves: &FxHashSet<Span>) -> Vec<VariableId> {
        let statement = &self.statements[index];
        let mut found = Vec::new();
        if let Some(argument) = statement.value().and_then(Expr::script_argument) {
            places::for_each_source(argument, |_, Location { variable, .. }, _| {
                found.push(variable);
                found.extend(&self.relatives[variable]);
            });
        } else if let Some((assignment, levels @ 1..)) = statement.assignment() {
            found = above_change(
                &self.statements[..index],
                assignment.variable,
                levels,
                moves,
            );
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}

/// The variables that may share a collection on the way to a change `levels` deep in `changed`.
///
/// The search goes back only to the header of the loop around the change. A copy that is made once
/// for the whole loop costs little.
fn above_change(
    above: &[Statement],
    changed: VariableId,
    levels: usize,
    moves: &FxHashSet<Span>,
) -> Vec<VariableId> {
    let mut depth = 0_usize;
    let mut found = Vec::new();
    for statement in above.iter().rev().take(MAX_LOOK_BACK) {
        match statement {
            Statement::While(_) | Statement::For(_) if depth == 0 => break,
            Statement::If(_) | Statement::While(_) | Statement::For(_) => {
                depth = depth.saturating_sub(1)
            }
            Statement::End => depth += 1,
            Statement::ElseIf(..)
            | Statement::Set(_)
            | Statement::Add(_)
            | Statement::Do(_)
            | Statement::Return(_)
            | Statement::Break(_) => {}
        }
        let Some((assignment, put_at)) = statement.assignment() else {
            continue;
        };
        let variable = assignment.variable;
        let is_moved = moves.contains(&assignment.value.span);
        if !is_moved && let Some((source, taken_at)) = source_of(&assignment.value) {
            let puts_into_changed = variable == changed && put_at < levels;
            let takes_from_changed = source == changed && taken_at < levels && put_at == 0;
            if puts_into_changed {
                found.push(source);
            } else if takes_from_changed {
                found.push(variable);
            }
        }
        // An earlier change that went as deep has already copied whatever was shared on the way.
        if variable == changed && put_at >= levels && depth == 0 {
            break;
        }
    }
    found.retain(|&variable| variable != changed);
    found
}

/// The variable that the value is taken from as it stands, and from how many levels inside it.
fn source_of(value: &Expr) -> Option<(VariableId, usize)> {
    match &value.kind {
        ExprKind::Variable(variable) => Some((*variable, 0)),
        ExprKind::Path(base, indexes) => {
            source_of(base).map(|(variable, inside)| (variable, inside + indexes.len()))
        }
        _ => None,
    }
}
