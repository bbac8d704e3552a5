//! The places that expressions read and statements write: a variable, and a path into it.

use super::super::syntax::{Assignment, Expr, ExprKind, Function, Statement, VariableId};
use crate::source::Span;

#[derive(Clone, Copy)]
pub(super) struct Location<'s> {
    pub variable: VariableId,
    pub path: &'s [Expr],
}

/// A look at a location.
#[derive(Clone, Copy)]
pub(super) struct Read<'s> {
    pub location: Location<'s>,
    /// It looks only at the collection that stands there, and at none of its items.
    pub is_shallow: bool,
    /// That of its expression, if it has one.
    pub span: Option<Span>,
}

impl<'s> Location<'s> {
    pub fn whole(variable: VariableId) -> Self {
        Self {
            variable,
            path: &[],
        }
    }

    pub fn target(assignment: &'s Assignment) -> Self {
        Self {
            variable: assignment.variable,
            path: &assignment.path,
        }
    }

    /// The location that the expression gives as it stands, if it is one.
    pub fn of(expr: &'s Expr) -> Option<Self> {
        match &expr.kind {
            ExprKind::Variable(variable) => Some(Self::whole(*variable)),
            ExprKind::Path(base, path) if let ExprKind::Variable(variable) = base.kind => {
                Some(Self { variable, path })
            }
            _ => None,
        }
    }

    /// Whether one of the two may be the other, or lie inside it.
    pub fn may_overlap(self, other: Self) -> bool {
        let differ = |(lhs, rhs): (&Expr, &Expr)| match (&lhs.kind, &rhs.kind) {
            (ExprKind::Literal(lhs), ExprKind::Literal(rhs)) => lhs != rhs,
            _ => false,
        };
        self.variable == other.variable && !self.path.iter().zip(other.path).any(differ)
    }

    /// Whether `inner` is surely this location or lies inside it, as long as the variables in their
    /// indexes stay.
    pub fn contains(self, inner: Self) -> bool {
        self.variable == inner.variable
            && self.path.len() <= inner.path.len()
            && self
                .path
                .iter()
                .zip(inner.path)
                .all(|(lhs, rhs)| is_same_index(lhs, rhs))
    }

    pub fn is_same(self, other: Self) -> bool {
        self.contains(other) && self.path.len() == other.path.len()
    }

    /// Whether `inner` may lie inside this location, and is not the location itself.
    pub fn may_hold(self, inner: Self) -> bool {
        self.path.len() < inner.path.len() && self.may_overlap(inner)
    }

    pub fn has_index_that_reads(self, variable: VariableId) -> bool {
        self.path.iter().any(|index| index.reads(variable))
    }
}

impl<'s> Read<'s> {
    /// Whether it may see what stands at the location.
    pub fn may_see(self, location: Location<'s>) -> bool {
        let stops_above = self.is_shallow && self.location.path.len() < location.path.len();
        !stops_above && self.location.may_overlap(location)
    }
}

/// Visits what the expressions on a statement's own line read.
pub(super) fn for_each_read<'s>(statement: &'s Statement, mut visit: impl FnMut(Read<'s>)) {
    for expr in statement.expressions() {
        visit_reads(expr, false, &mut visit);
    }
}

fn visit_reads<'s>(expr: &'s Expr, is_shallow: bool, visit: &mut impl FnMut(Read<'s>)) {
    if let Some(location) = Location::of(expr) {
        visit(Read {
            location,
            is_shallow,
            span: Some(expr.span),
        });
        for index in location.path {
            visit_reads(index, false, visit);
        }
        return;
    }
    let only_counts = matches!(expr.kind, ExprKind::Call(Function::Size, _));
    for part in expr.parts() {
        visit_reads(part, only_counts, visit);
    }
}

/// Visits the locations whose values end up in the expression's value as they stand, each with its
/// expression and the number of literals around it.
pub(super) fn for_each_source<'s>(
    expr: &'s Expr,
    mut visit: impl FnMut(&'s Expr, Location<'s>, usize),
) {
    visit_sources(expr, 0, &mut visit);
}

fn visit_sources<'s>(
    expr: &'s Expr,
    literals: usize,
    visit: &mut impl FnMut(&'s Expr, Location<'s>, usize),
) {
    if let Some(location) = Location::of(expr) {
        visit(expr, location, literals);
    } else if let ExprKind::List(items) | ExprKind::Object(_, items) = &expr.kind {
        for item in items {
            visit_sources(item, literals + 1, visit);
        }
    }
}

/// Visits the value that each `@run_script` in the expression passes.
pub(super) fn for_each_argument<'s>(expr: &'s Expr, visit: &mut impl FnMut(&'s Expr)) {
    // Only what may print has such a call in it.
    if !expr.prints {
        return;
    }
    if let Some(argument) = expr.script_argument() {
        visit(argument);
    }
    for part in expr.parts() {
        for_each_argument(part, visit);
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
                && links.all(|(lhs, rhs)| {
                    lhs.operator == rhs.operator && is_same_index(&lhs.operand, &rhs.operand)
                })
        }
        _ => false,
    }
}
