//! A parsed script.
//!
//! Invariant: the tree is only as deep as the source's brackets and leading signs. Blocks and
//! chains of operators are flat, so that neither walking nor dropping it can overflow the stack.

use std::ops::RangeInclusive;

use quintet_runtime::Number;
use quintet_runtime::rules::{BinaryOp, Relation};

use crate::diagnostic::Problem;
use crate::source::Span;

pub(super) type Parsed<T> = Result<T, Box<Problem>>;

/// The variable that starts as the script's argument.
pub(super) const ARGUMENT: &str = "arg";

/// Where a script stands. The console has more functions, and two rules of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Home {
    File,
    Cartridge,
}

pub(super) struct Script {
    /// The start of its text.
    pub start: Span,
    pub statements: Vec<Statement>,
    pub variables: Vec<Variable>,
    /// The variable `arg`, if the script names it.
    pub argument: Option<VariableId>,
    /// Each script, sprite or clip that a call names by a literal.
    pub references: Vec<Reference>,
}

pub(super) struct Reference {
    pub kind: Asset,
    pub name: Box<[u8]>,
    pub span: Span,
}

/// What a function's first argument can name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Asset {
    Script,
    Sprite,
    Clip,
    Character,
}

/// An index into [`Script::variables`].
pub(super) type VariableId = usize;

pub(super) struct Variable {
    pub name: Box<str>,
    /// How many `set`, `add` and `for` instructions name it.
    pub assignments: usize,
    /// Whether each of those plainly gives it a number.
    pub only_numbers: bool,
}

/// A block runs from its opener to its `End`. All branches of an `if` share one.
pub(super) enum Statement {
    Set(Assignment),
    Add(Assignment),
    Do(Expr),
    Return(Expr),
    If(Vec<Expr>),
    /// With no conditions, an `else`.
    ElseIf(Vec<Expr>, Span),
    While(Vec<Expr>),
    For(Box<For>),
    Break(Span),
    End,
}

pub(super) struct Assignment {
    pub variable: VariableId,
    pub path: Vec<Expr>,
    pub value: Expr,
    pub target: Span,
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
    /// Whether it calls `@log`, or a script that may, which shows how far the work had come before
    /// a fault.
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
    Floor,
    Ceil,
    Abs,
    Min,
    Max,
    RunScript,
    Console(ConsoleFunction),
}

/// A function's name, and how many arguments it takes.
pub(super) type Signature = (&'static str, Function, RangeInclusive<usize>);

/// Those that every script has.
pub(super) static FUNCTIONS: [Signature; 15] = [
    ("@log", Function::Log, 0..=usize::MAX),
    ("@size", Function::Size, 1..=1),
    ("@and", Function::And, 1..=usize::MAX),
    ("@or", Function::Or, 1..=usize::MAX),
    ("@random", Function::Random, 0..=0),
    ("@sqrt", Function::Sqrt, 1..=1),
    ("@trunc", Function::Trunc, 1..=1),
    ("@format_int", Function::FormatInt, 1..=1),
    ("@stringify", Function::Stringify, 1..=1),
    ("@floor", Function::Floor, 1..=1),
    ("@ceil", Function::Ceil, 1..=1),
    ("@abs", Function::Abs, 1..=1),
    ("@min", Function::Min, 1..=usize::MAX),
    ("@max", Function::Max, 1..=usize::MAX),
    ("@run_script", Function::RunScript, 2..=2),
];

impl Function {
    /// Whether Quintet's first release lacked it.
    pub fn is_later(self) -> bool {
        matches!(
            self,
            Self::Floor
                | Self::Ceil
                | Self::Abs
                | Self::Min
                | Self::Max
                | Self::RunScript
                | Self::Console(_)
        )
    }

    /// What its first argument names, if anything.
    pub fn asset(self) -> Option<Asset> {
        match self {
            Self::RunScript => Some(Asset::Script),
            Self::Console(function) => function.asset(),
            _ => None,
        }
    }
}

impl Statement {
    /// The variable that it sets, as a whole or in part.
    pub fn assigned(&self) -> Option<VariableId> {
        match self {
            Self::Set(assignment) | Self::Add(assignment) => Some(assignment.variable),
            Self::For(header) => Some(header.variable),
            _ => None,
        }
    }

    /// For `set` and `add`: the assignment, and how many levels of collections in its variable it
    /// changes. A `set` of a whole variable changes none.
    pub fn assignment(&self) -> Option<(&Assignment, usize)> {
        match self {
            Self::Set(assignment) => Some((assignment, assignment.path.len())),
            Self::Add(assignment) => Some((assignment, assignment.path.len() + 1)),
            _ => None,
        }
    }

    /// The one value that it works out last, if it opens no block.
    pub fn value(&self) -> Option<&Expr> {
        match self {
            Self::Set(assignment) | Self::Add(assignment) => Some(&assignment.value),
            Self::Do(value) | Self::Return(value) => Some(value),
            _ => None,
        }
    }

    /// The expressions on its own line.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let (listed, others): (&[Expr], _) = match self {
            Self::Set(assignment) | Self::Add(assignment) => {
                (&assignment.path, [Some(&assignment.value), None])
            }
            Self::Do(value) | Self::Return(value) => (&[], [Some(value), None]),
            Self::If(conditions) | Self::ElseIf(conditions, _) | Self::While(conditions) => {
                (conditions, [None; 2])
            }
            Self::For(header) => (&[], [Some(&header.start), Some(&header.end)]),
            Self::Break(_) | Self::End => (&[], [None; 2]),
        };
        listed.iter().chain(others.into_iter().flatten())
    }
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        let any_prints = |parts: &[Self]| parts.iter().any(|part| part.prints);
        let prints = match &kind {
            ExprKind::Literal(_) | ExprKind::Variable(_) => false,
            ExprKind::List(parts) | ExprKind::Object(_, parts) => any_prints(parts),
            ExprKind::Path(base, indexes) => base.prints || any_prints(indexes),
            ExprKind::Chain(first, links) => {
                first.prints || links.iter().any(|link| link.operand.prints)
            }
            ExprKind::Call(Function::Log | Function::RunScript, _) => true,
            ExprKind::Call(_, arguments) => any_prints(arguments),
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
            return Self::new(
                ExprKind::Chain(Box::new(self), vec![Link { operator, operand }]),
                span,
            );
        };
        let prints = self.prints || operand.prints;
        links.push(Link { operator, operand });
        Self {
            span,
            prints,
            ..self
        }
    }

    /// The expressions that it is directly made of.
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        let (first, listed, links): (Option<&Self>, &[Self], &[Link]) = match &self.kind {
            ExprKind::Literal(_) | ExprKind::Variable(_) => (None, &[], &[]),
            ExprKind::List(parts) | ExprKind::Object(_, parts) | ExprKind::Call(_, parts) => {
                (None, parts, &[])
            }
            ExprKind::Path(base, indexes) => (Some(base), indexes, &[]),
            ExprKind::Chain(first, links) => (Some(first), &[], links),
        };
        first
            .into_iter()
            .chain(listed)
            .chain(links.iter().map(|link| &link.operand))
    }

    pub fn reads(&self, variable: VariableId) -> bool {
        matches!(self.kind, ExprKind::Variable(read) if read == variable)
            || self.parts().any(|part| part.reads(variable))
    }

    /// The text, if this is a string literal.
    pub fn as_text(&self) -> Option<&[u8]> {
        if let ExprKind::Literal(Literal::Text(text)) = &self.kind {
            Some(text)
        } else {
            None
        }
    }

    /// The value that is passed, if this is a call of `@run_script`.
    pub fn script_argument(&self) -> Option<&Self> {
        if let ExprKind::Call(Function::RunScript, arguments) = &self.kind {
            arguments.last()
        } else {
            None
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
        use Function::{Abs, Ceil, Floor, Max, Min, Random, Size, Sqrt, Trunc};
        match self.kind {
            ExprKind::Literal(Literal::Number(_)) => true,
            ExprKind::Call(Size | Random | Sqrt | Trunc | Floor | Ceil | Abs | Min | Max, _) => {
                true
            }
            _ => matches!(self.last_operator(), Some(Operator::Arithmetic(_))),
        }
    }
}

/// The functions that only the scripts of a cartridge have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ConsoleFunction {
    FillBackground,
    DrawSprite,
    FillSprite,
    FillCharacter,
    GetSpritePixelColor,
    CheckInput,
    CheckFrameInput,
    PlayAudioClip,
}

pub(super) static CONSOLE_FUNCTIONS: [Signature; 8] = [
    (
        "@fill_background",
        Function::Console(ConsoleFunction::FillBackground),
        3..=3,
    ),
    (
        "@draw_sprite",
        Function::Console(ConsoleFunction::DrawSprite),
        5..=5,
    ),
    (
        "@fill_sprite",
        Function::Console(ConsoleFunction::FillSprite),
        7..=7,
    ),
    (
        "@fill_character",
        Function::Console(ConsoleFunction::FillCharacter),
        7..=7,
    ),
    (
        "@get_sprite_pixel_color",
        Function::Console(ConsoleFunction::GetSpritePixelColor),
        2..=2,
    ),
    (
        "@check_input",
        Function::Console(ConsoleFunction::CheckInput),
        1..=1,
    ),
    (
        "@check_frame_input",
        Function::Console(ConsoleFunction::CheckFrameInput),
        1..=1,
    ),
    (
        "@play_audio_clip",
        Function::Console(ConsoleFunction::PlayAudioClip),
        1..=1,
    ),
];

impl ConsoleFunction {
    /// What its first argument must name, if anything.
    pub fn asset(self) -> Option<Asset> {
        match self {
            Self::DrawSprite | Self::FillSprite | Self::GetSpritePixelColor => Some(Asset::Sprite),
            Self::FillCharacter => Some(Asset::Character),
            Self::PlayAudioClip => Some(Asset::Clip),
            Self::FillBackground | Self::CheckInput | Self::CheckFrameInput => None,
        }
    }
}
