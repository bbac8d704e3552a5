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
//! the change must copy it. So `grid[$y]` is emptied just before the change. No script can tell:
//! nothing reads the place until it is filled again, and a fault on the way ends the run.

use rustc_hash::FxHashSet;

use super::super::syntax::{Expr, ExprKind, Statement, VariableId};
use super::places::{self, Location};
use crate::source::Span;

/// How many statements are searched above each write. The bound keeps loading linear.
pub(super) const MAX_LOOK_BACK: usize = 64;

/// An item that the variable `borrower` holds for a while, and then puts back in its `place`.
#[derive(Clone, Copy)]
pub(super) struct Loan<'s> {
    pub place: Location<'s>,
    /// The source of the place, in the statement that puts the item back.
    pub target: Span,
    borrower: VariableId,
}

/// Gives each loan with the index of the statement before which its place can be emptied, sorted by
/// that index. A read that is among `moves` needs no loan, since it has emptied its place already.
pub(super) fn find<'s>(
    statements: &'s [Statement],
    moves: &FxHashSet<Span>,
) -> Vec<(usize, Loan<'s>)> {
    let mut loans = Vec::new();
    for (index, statement) in statements.iter().enumerate() {
        if let Some(loan) = Loan::returned_by(statement)
            && let Some(start) = loan.start(&statements[..index], moves)
        {
            loans.push((start, loan));
        }
    }
    loans.sort_by_key(|&(start, _)| start);
    loans
}

impl<'s> Loan<'s> {
    /// The loan that would end at this statement, if it has the form `set place, $borrower`.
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

    /// Walks back from the write to the read that took the item, and gives the earliest statement
    /// before which the place can be emptied. That statement changes the borrower, always leads to
    /// the write, and has no read of the place between it and the write.
    ///
    /// The read must be found, since it proves that the place exists and emptying it is no fault.
    fn start(self, above: &'s [Statement], moves: &FxHashSet<Span>) -> Option<usize> {
        // How many blocks the walk has entered that the write is not in.
        let mut depth = 0;
        // Whether control surely gets from here to the write without reading the place.
        let mut may_be_empty = true;
        // Whether the borrower is changed between here and `start`, or the write if there is none
        // yet.
        let mut has_changed = false;
        let mut start = None;
        for (index, statement) in above.iter().enumerate().rev().take(MAX_LOOK_BACK) {
            match (statement, depth) {
                (_, 0) if let Some(read) = self.read_in(statement) => {
                    return start.filter(|_| !moves.contains(&read.span));
                }
                (Statement::While(_) | Statement::For(_), 0) => return None,
                _ if self.is_disturbed_by(statement) => return None,
                (Statement::If(_), 0) | (Statement::Break(_), _) => may_be_empty = false,
                // The branches above this one are blocks that the write is not in.
                (Statement::ElseIf(..), 0) => {
                    may_be_empty = false;
                    depth = 1;
                }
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
                may_be_empty &= !read.location.may_overlap(self.place)
            });
            if may_be_empty && depth == 0 && std::mem::take(&mut has_changed) {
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
