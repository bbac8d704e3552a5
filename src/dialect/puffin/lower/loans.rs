//! Finds the items that are taken out, changed and put back:
//!
//! ```text
//! set row, $grid[$y]
//! set row[$x], 1
//! set grid[$y], $row
//! ```
//!
//! While `grid` holds the item too, the change must copy it. So the place is emptied first, where no script can tell:
//! nothing reads `grid` until the place is filled again, and a fault on the way ends the run.

use super::super::syntax::{Expr, ExprKind, Statement, VariableId};
use crate::source::Span;

/// So many statements are searched above each write, which keeps loading linear.
pub(super) const REACH: usize = 64;

/// A write of the variable `borrower` to a place in `lender`.
#[derive(Clone, Copy)]
pub(super) struct Loan<'s> {
    pub lender: VariableId,
    pub path: &'s [Expr],
    pub target: Span,
    borrower: VariableId,
}

/// Each loan with the statement before which its place can be emptied, in the order of those.
pub(super) fn find(statements: &[Statement]) -> Vec<(usize, Loan<'_>)> {
    let placed = |(index, statement)| {
        let loan = Loan::returned_by(statement)?;
        Some((loan.start(&statements[..index])?, loan))
    };
    let mut loans: Vec<_> = statements.iter().enumerate().filter_map(placed).collect();
    loans.sort_by_key(|&(start, _)| start);
    loans
}

impl<'s> Loan<'s> {
    fn returned_by(statement: &'s Statement) -> Option<Self> {
        let Statement::Set { variable: lender, ref path, ref value, target } = *statement else { return None };
        let ExprKind::Variable(borrower) = value.kind else { return None };
        let is_plain = !path.is_empty() && borrower != lender && !path.iter().any(|index| index.reads(lender));
        is_plain.then_some(Self { lender, path, target, borrower })
    }

    /// The first statement that changes the borrower, among those that lead straight to the write with the lender unread.
    /// There must be a read of the same place above it, which proves that emptying the place is no fault.
    fn start(self, above: &[Statement]) -> Option<usize> {
        let (mut depth, mut is_unseen, mut has_changed, mut start) = (0, true, false, None);
        for (index, statement) in above.iter().enumerate().rev().take(REACH) {
            match (statement, depth) {
                (_, 0) if self.is_taken_by(statement) => return start,
                (Statement::While(_) | Statement::For(_), 0) => return None,
                _ if statement.assigned().is_some_and(|variable| self.place_depends_on(variable)) => return None,
                (Statement::If(_), 0) | (Statement::Break(_), _) => is_unseen = false,
                (Statement::ElseIf(..), 0) => (is_unseen, depth) = (false, 1),
                (Statement::If(_) | Statement::While(_) | Statement::For(_), _) => depth -= 1,
                (Statement::End, _) => depth += 1,
                (Statement::Set { variable, path, .. }, _) => {
                    has_changed |= *variable == self.borrower && !path.is_empty();
                }
                (Statement::ElseIf(..) | Statement::Do(_), _) => {}
            }
            is_unseen &= !statement.reads(self.lender);
            if is_unseen && depth == 0 && std::mem::take(&mut has_changed) {
                start = Some(index);
            }
        }
        None
    }

    fn is_taken_by(self, statement: &Statement) -> bool {
        let Statement::Set { variable, path, value, .. } = statement else { return false };
        let ExprKind::Path(base, indexes) = &value.kind else { return false };
        *variable == self.borrower
            && path.is_empty()
            && matches!(base.kind, ExprKind::Variable(base) if base == self.lender)
            && indexes.len() == self.path.len()
            && indexes.iter().zip(self.path).all(|(read, written)| is_same_index(read, written))
            && !self.place_depends_on(self.borrower)
    }

    fn place_depends_on(self, variable: VariableId) -> bool {
        variable == self.lender || self.path.iter().any(|index| index.reads(variable))
    }
}

fn is_same_index(lhs: &Expr, rhs: &Expr) -> bool {
    match (&lhs.kind, &rhs.kind) {
        (ExprKind::Literal(lhs), ExprKind::Literal(rhs)) => lhs == rhs,
        (ExprKind::Variable(lhs), ExprKind::Variable(rhs)) => lhs == rhs,
        (ExprKind::Chain(lhs, left_links), ExprKind::Chain(rhs, right_links)) => {
            let mut links = left_links.iter().zip(right_links);
            is_same_index(lhs, rhs)
                && left_links.len() == right_links.len()
                && links.all(|(lhs, rhs)| lhs.operator == rhs.operator && is_same_index(&lhs.operand, &rhs.operand))
        }
        _ => false,
    }
}
