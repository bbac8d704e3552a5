//! Finds the items that are read, perhaps changed, and then put back:
//!
//! ```text
//! set row, $grid[$y]
//! if $row[$x] == 0:
//!     set row[$x], 1
//!     set grid[$y], $row
//! ```
//!
//! The read cannot move the item, since it is not always put back. But while `grid` holds it too,
//! the change must copy it. So the place is emptied before the change, where no script can tell:
//! nothing reads the place until it is filled again, and a fault on the way ends the run.

use rustc_hash::FxHashSet;

use super::super::syntax::{Expr, ExprKind, Statement, VariableId};
use super::places::{self, Location};
use crate::source::Span;

/// So many statements are searched above each write, which keeps loading linear.
pub(super) const REACH: usize = 64;

/// A write of the variable `borrower` to a place in another.
#[derive(Clone, Copy)]
pub(super) struct Loan<'s> {
    pub place: Location<'s>,
    pub target: Span,
    borrower: VariableId,
}

/// Each loan with the statement before which its place can be emptied, in the order of those. A
/// read that is among `moves` has emptied its place already.
pub(super) fn find<'s>(
    statements: &'s [Statement],
    moves: &FxHashSet<Span>,
) -> Vec<(usize, Loan<'s>)> {
    let placed = |(index, statement)| {
        let loan = Loan::returned_by(statement)?;
        Some((loan.start(&statements[..index], moves)?, loan))
    };
    let mut loans: Vec<_> = statements.iter().enumerate().filter_map(placed).collect();
    loans.sort_by_key(|&(start, _)| start);
    loans
}

impl<'s> Loan<'s> {
    fn returned_by(statement: &'s Statement) -> Option<Self> {
        let Statement::Set(assignment) = statement else {
            return None;
        };
        let ExprKind::Variable(borrower) = assignment.value.kind else {
            return None;
        };
        let place = Location::target(assignment);
        let is_plain = !place.path.is_empty()
            && borrower != place.variable
            && !place.has_index_that_reads(place.variable);
        is_plain.then_some(Self {
            place,
            target: assignment.target,
            borrower,
        })
    }

    /// The first statement that changes the borrower, among those that lead straight to the write
    /// with the place unread. There must be a read of the same place above it, which proves that
    /// emptying the place is no fault.
    fn start(self, above: &'s [Statement], moves: &FxHashSet<Span>) -> Option<usize> {
        let mut depth = 0;
        let mut is_unseen = true;
        let mut has_changed = false;
        let mut start = None;
        for (index, statement) in above.iter().enumerate().rev().take(REACH) {
            match (statement, depth) {
                (_, 0) if let Some(read) = self.read_in(statement) => {
                    return start.filter(|_| !moves.contains(&read.span));
                }
                (Statement::While(_) | Statement::For(_), 0) => return None,
                _ if self.is_disturbed_by(statement) => return None,
                (Statement::If(_), 0) | (Statement::Break(_), _) => is_unseen = false,
                (Statement::ElseIf(..), 0) => (is_unseen, depth) = (false, 1),
                (Statement::If(_) | Statement::While(_) | Statement::For(_), _) => depth -= 1,
                (Statement::End, _) => depth += 1,
                (Statement::Set(_) | Statement::Add(_), _) => {
                    let change = statement.assignment().filter(|&(_, levels)| levels > 0);
                    has_changed |=
                        change.is_some_and(|(assignment, _)| assignment.variable == self.borrower);
                }
                (Statement::ElseIf(..) | Statement::Do(_) | Statement::Return(_), _) => {}
            }
            places::for_each_read(statement, |read| {
                is_unseen &= !read.location.may_overlap(self.place)
            });
            if is_unseen && depth == 0 && std::mem::take(&mut has_changed) {
                start = Some(index);
            }
        }
        None
    }

    /// The statement's value, if it sets the borrower from the place.
    fn read_in(self, statement: &'s Statement) -> Option<&'s Expr> {
        let (assignment, 0) = statement.assignment()? else {
            return None;
        };
        let source = Location::of(&assignment.value)?;
        let is_same_place =
            source.path.len() == self.place.path.len() && source.contains(self.place);
        let is_taken =
            assignment.variable == self.borrower && !self.place.has_index_that_reads(self.borrower);
        (is_same_place && is_taken).then_some(&assignment.value)
    }

    /// Whether the statement assigns to the variable that has the place, or to one in its indexes.
    fn is_disturbed_by(self, statement: &Statement) -> bool {
        statement
            .assigned()
            .is_some_and(|it| it == self.place.variable || self.place.has_index_that_reads(it))
    }
}
