//! A parsed script.
//!
//! Invariant: the tree is only as deep as the source's brackets and leading signs. Blocks and chains of operators are
//! flat, so that neither walking nor dropping it can overflow the stack.

use std::ops::RangeInclusive;

use quintet_runtime::Number;
use quintet_runtime::rules::{BinaryOp, Relation};

use crate::source::Span;

pub(super) struct Script<'a> {
    pub statements: Vec<Statement>,
    pub variables: Vec<Variable<'a>>,
}

/// An index into [`Script::variables`].
pub(super) type VariableId = usize;

pub(super) struct Variable<'a> {
    pub name: &'a [u8],
    /// How many `set` and `for` instructions name it.
    pub assignments: usize,
    /// Whether each of those plainly gives it a number.
    pub only_numbers: bool,
}

/// A block runs from its opener to its `End`. All branches of an `if` share one.
pub(super) enum Statement {
    Set {
        variable: VariableId,
        path: Vec<Expr>,
        value: Expr,
        target: Span,
    },
    Do(Expr),
    If(Vec<Expr>),
    /// With no conditions, an `else`.
    ElseIf(Vec<Expr>, Span),
    While(Vec<Expr>),
    For(Box<For>),
    Break(Span),
    End,
}

pub(super) struct For {
    pub variable: VariableId,
    pub start: Expr,
    pub end: Expr,
    pub block_assigns_variable: bool,
}

pub(super) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// Whether it calls `@log`, which shows how far the work had come before a fault.
    pub prints: bool,
}

pub(super) enum ExprKind {
    Literal(Literal),
    Variable(VariableId),
    List(Vec<Expr>),
    Object(Vec<Box<[u8]>>, Vec<Expr>),
    /// A value and the indexes that follow it. `.name` is `["name"]`.
    Path(Box<Expr>, Vec<Expr>),
    /// A value and the operations that are applied to it in turn, of which there is at least one.
    Chain(Box<Expr>, Vec<Link>),
    Call(Function, Vec<Expr>),
}

#[derive(PartialEq)]
pub(super) enum Literal {
    Null,
    Bool(bool),
    Number(Number),
    Text(Box<[u8]>),
}

pub(super) struct Link {
    pub operator: Operator,
    pub operand: Expr,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operator {
    Arithmetic(BinaryOp),
    Comparison(Relation),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Function {
    Log,
    Size,
    And,
    Or,
    Random,
    Sqrt,
    Trunc,
    FormatInt,
    Stringify,
}

/// Each function's name, and how many arguments it takes.
pub(super) const FUNCTIONS: [(&str, Function, RangeInclusive<usize>); 9] = [
    ("@log", Function::Log, 0..=usize::MAX),
    ("@size", Function::Size, 1..=1),
    ("@and", Function::And, 1..=usize::MAX),
    ("@or", Function::Or, 1..=usize::MAX),
    ("@random", Function::Random, 0..=0),
    ("@sqrt", Function::Sqrt, 1..=1),
    ("@trunc", Function::Trunc, 1..=1),
    ("@format_int", Function::FormatInt, 1..=1),
    ("@stringify", Function::Stringify, 1..=1),
];

impl Statement {
    /// The variable that it sets, as a whole or in part.
    pub fn assigned(&self) -> Option<VariableId> {
        match self {
            Self::Set { variable, .. } => Some(*variable),
            Self::For(header) => Some(header.variable),
            _ => None,
        }
    }

    pub fn reads(&self, variable: VariableId) -> bool {
        self.any_read(&mut |read| read == variable)
    }

    /// Whether any variable that it reads passes the test. The block that it opens does not count.
    pub fn any_read(&self, test: &mut impl FnMut(VariableId) -> bool) -> bool {
        match self {
            Self::Set { path, value, .. } => path.iter().chain([value]).any(|part| part.any_read(test)),
            Self::Do(value) => value.any_read(test),
            Self::If(conditions) | Self::ElseIf(conditions, _) | Self::While(conditions) => {
                conditions.iter().any(|part| part.any_read(test))
            }
            Self::For(header) => header.start.any_read(test) || header.end.any_read(test),
            Self::Break(_) | Self::End => false,
        }
    }
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        let any_prints = |parts: &[Self]| parts.iter().any(|part| part.prints);
        let prints = match &kind {
            ExprKind::Literal(_) | ExprKind::Variable(_) => false,
            ExprKind::List(parts) | ExprKind::Object(_, parts) => any_prints(parts),
            ExprKind::Path(base, indexes) => base.prints || any_prints(indexes),
            ExprKind::Chain(first, links) => first.prints || links.iter().any(|link| link.operand.prints),
            ExprKind::Call(function, arguments) => *function == Function::Log || any_prints(arguments),
        };
        Self { kind, span, prints }
    }

    pub fn literal(literal: Literal, span: Span) -> Self {
        Self::new(ExprKind::Literal(literal), span)
    }

    /// `self operator operand`.
    pub fn then(mut self, operator: Operator, operand: Self) -> Self {
        let span = self.span.to(operand.span);
        let ExprKind::Chain(_, links) = &mut self.kind else {
            return Self::new(ExprKind::Chain(Box::new(self), vec![Link { operator, operand }]), span);
        };
        let prints = self.prints || operand.prints;
        links.push(Link { operator, operand });
        Self { span, prints, ..self }
    }

    pub fn reads(&self, variable: VariableId) -> bool {
        self.any_read(&mut |read| read == variable)
    }

    fn any_read(&self, test: &mut impl FnMut(VariableId) -> bool) -> bool {
        match &self.kind {
            ExprKind::Literal(_) => false,
            ExprKind::Variable(read) => test(*read),
            ExprKind::List(parts) | ExprKind::Object(_, parts) | ExprKind::Call(_, parts) => {
                parts.iter().any(|part| part.any_read(test))
            }
            ExprKind::Path(base, indexes) => base.any_read(test) || indexes.iter().any(|part| part.any_read(test)),
            ExprKind::Chain(first, links) => {
                first.any_read(test) || links.iter().any(|link| link.operand.any_read(test))
            }
        }
    }

    /// The operator that is applied last, if this is a chain.
    pub fn last_operator(&self) -> Option<Operator> {
        match &self.kind {
            ExprKind::Chain(_, links) => links.last().map(|link| link.operator),
            _ => None,
        }
    }

    /// Whether its form alone shows that it gives a number, if it gives anything.
    pub fn is_plainly_a_number(&self) -> bool {
        use Function::{Random, Size, Sqrt, Trunc};
        matches!(self.kind, ExprKind::Literal(Literal::Number(_)) | ExprKind::Call(Size | Random | Sqrt | Trunc, _))
            || matches!(self.last_operator(), Some(Operator::Arithmetic(_)))
    }
}
