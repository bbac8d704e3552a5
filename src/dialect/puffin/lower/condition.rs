//! Lowers conditions to jumps.

use quintet_runtime::rules::{Predicate, Relation};

use super::super::syntax::{Expr, ExprKind, Function, Link, Literal, Operator};
use super::value::Place;
use super::{Content, Lowering};
use crate::ir::{Label, Op};

impl Lowering<'_> {
    /// Jumps if the condition is `when`, and goes on if it is the other boolean.
    pub(super) fn jump_when(&mut self, when: bool, condition: &Expr, to: Label) {
        let place = match &condition.kind {
            ExprKind::Call(function @ (Function::And | Function::Or), arguments)
                if arguments[1..]
                    .iter()
                    .all(|argument| self.may_be_skipped(argument)) =>
            {
                return self.jump_on_first_decisive(when, *function == Function::Or, arguments, to);
            }
            ExprKind::Chain(first, links) => {
                match self.up_to_last_link(first, links, condition.span) {
                    (Operator::Comparison(relation), sides)
                        if !relation.is_equality() || !any_needs_clearing(sides) =>
                    {
                        self.jump_on_comparison(when, relation, sides, to);
                        return self.release(&sides.map(Place::proved_plain));
                    }
                    // A jump would leave the temporary to be cleared on both of its paths; the
                    // answer overwrites it.
                    (operator, sides) => self.apply(None, operator, sides),
                }
            }
            _ => self.value(condition),
        };
        self.builder.at(condition.span);
        self.jump_on_boolean(when, place, to);
        self.release(&[place.proved_plain()]);
    }

    fn jump_on_boolean(&mut self, when: bool, place: Place, to: Label) {
        match place {
            Place::Bool(truth) if truth == when => self.builder.jump(to),
            Place::Bool(_) => {}
            _ => {
                let src = self.operand(place);
                self.builder.emit(Op::Test {
                    when,
                    predicate: Predicate::True,
                    src,
                    to,
                });
            }
        }
    }

    pub(super) fn jump_on_comparison(
        &mut self,
        when: bool,
        relation: Relation,
        sides: [Place; 2],
        to: Label,
    ) {
        if let [Some(lhs), Some(rhs)] = sides.map(|side| self.foldable(side)) {
            return self.jump_on_boolean(
                when,
                Place::Bool(relation.holds_for_numbers(lhs, rhs)),
                to,
            );
        }
        let [lhs, rhs] = sides.map(|side| self.operand(side));
        self.builder.emit(Op::Branch {
            when,
            comparison: self.comparison(relation),
            lhs,
            rhs,
            to,
        });
    }

    /// `@and` or `@or`, whose answer is `decisive` as soon as one argument is.
    fn jump_on_first_decisive(
        &mut self,
        when: bool,
        decisive: bool,
        arguments: &[Expr],
        to: Label,
    ) {
        let (last, others) = arguments
            .split_last()
            .expect("the parser counts the arguments");
        let decided = if when == decisive {
            to
        } else {
            self.builder.label()
        };
        for argument in others.iter() {
            self.jump_when(decisive, argument, decided);
        }
        self.jump_when(when, last, to);
        if decided != to {
            self.builder.bind(decided);
        }
    }

    /// Whether it surely gives a boolean, and has no effect that a script could see.
    fn may_be_skipped(&self, condition: &Expr) -> bool {
        match &condition.kind {
            _ if self.builder.is_faithful() => false,
            ExprKind::Literal(Literal::Bool(_)) => true,
            ExprKind::Call(Function::And | Function::Or, arguments) => arguments
                .iter()
                .all(|argument| self.may_be_skipped(argument)),
            ExprKind::Chain(lhs, links) => {
                matches!(&links[..], [Link { operator: Operator::Comparison(_), operand: rhs }]
                    if self.is_known_number(lhs) && self.is_known_number(rhs))
            }
            _ => false,
        }
    }

    /// Whether it is a number that takes no work, and so cannot fault.
    pub(super) fn is_known_number(&self, expr: &Expr) -> bool {
        match expr.kind {
            ExprKind::Literal(Literal::Number(_)) => true,
            ExprKind::Variable(variable) => {
                matches!(
                    self.known[variable],
                    Content::AnyNumber | Content::Number(_)
                )
            }
            _ => false,
        }
    }
}

fn any_needs_clearing(sides: [Place; 2]) -> bool {
    sides.into_iter().any(Place::keeps_collection_shared)
}
