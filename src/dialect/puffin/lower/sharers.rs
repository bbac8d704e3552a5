//! Finds the variables that still share a collection when it is changed, though nothing reads them again:
//!
//! ```text
//! set group, $groups[$key]
//! set groups[$key][@size($group)], $item
//! ```
//!
//! While `group` holds the list too, the change must copy it. So `group` is cleared first.

use super::super::syntax::{Expr, ExprKind, Statement, VariableId};
use super::loans::REACH;
use super::steps;
use crate::dialect::liveness::Liveness;

/// Each such variable with the statement that makes the change, in the order of those.
pub(super) fn find(statements: &[Statement]) -> Vec<(usize, VariableId)> {
    let mut found = Vec::new();
    for (index, statement) in statements.iter().enumerate() {
        if let Statement::Set { variable, path, .. } = statement
            && !path.is_empty()
        {
            found.extend(sharers(&statements[..index], *variable, path.len()).into_iter().map(|it| (index, it)));
        }
    }
    if !found.is_empty() {
        let steps = steps::of(statements);
        let mut liveness = Liveness::new(&steps);
        found.retain(|&(index, variable)| liveness.is_dead_after(index, variable));
    }
    found
}

/// Those that may hold `changed` or a collection fewer than `levels` inside it. The search ends at the loop around the
/// change, since a copy that is made once for all of its rounds costs little.
fn sharers(above: &[Statement], changed: VariableId, levels: usize) -> Vec<VariableId> {
    let (mut depth, mut found) = (0_usize, Vec::new());
    for statement in above.iter().rev().take(REACH) {
        match statement {
            Statement::While(_) | Statement::For(_) if depth == 0 => break,
            Statement::If(_) | Statement::While(_) | Statement::For(_) => depth = depth.saturating_sub(1),
            Statement::End => depth += 1,
            Statement::Set { variable, path, value, .. } => {
                match source_of(value) {
                    Some((from, _)) if *variable == changed && path.len() < levels => found.push(from),
                    Some((from, inside)) if from == changed && inside < levels && path.is_empty() => {
                        found.push(*variable);
                    }
                    _ => {}
                }
                // A change that went as deep has left nothing on the way shared.
                if *variable == changed && path.len() >= levels && depth == 0 {
                    break;
                }
            }
            Statement::ElseIf(..) | Statement::Do(_) | Statement::Break(_) => {}
        }
    }
    found.sort_unstable();
    found.dedup();
    found.retain(|&variable| variable != changed);
    found
}

/// The variable that the value is taken from as it stands, and from how many levels inside it.
fn source_of(value: &Expr) -> Option<(VariableId, usize)> {
    match &value.kind {
        ExprKind::Variable(variable) => Some((*variable, 0)),
        ExprKind::Path(base, indexes) => source_of(base).map(|(variable, inside)| (variable, inside + indexes.len())),
        _ => None,
    }
}
