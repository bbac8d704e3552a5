//! Parses a `calcint` expression into postfix order, so that nothing recurses over a flat chain.

use quintet_runtime::MAX_NESTING;
use quintet_runtime::fault::excerpt;
use quintet_runtime::rules::{BinaryOp, wrapping};

use super::syntax::Name;
use super::variables::{Matches, Variables};
use super::words::{is_blank, is_name_byte, split_while, trim_start};
use crate::Calcint;
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::source::File;

#[derive(Clone, Copy)]
pub(super) enum Term<'a> {
    Literal(i64),
    /// The script may assign no such name.
    Variable(Name<'a>),
    /// Works on the two values before it. The slice is its place.
    Operator(BinaryOp, &'a [u8]),
}

const SUMS: &[(u8, BinaryOp)] = &[(b'+', BinaryOp::IntAdd), (b'-', BinaryOp::IntSub)];
const PRODUCTS: &[(u8, BinaryOp)] = &[
    (b'*', BinaryOp::IntMul),
    (b'/', BinaryOp::IntDiv),
    (b'%', BinaryOp::IntRem),
];

/// The operators of each precedence level, lowest first.
type Levels = &'static [&'static [&'static [(u8, BinaryOp)]]];

pub(super) fn parse<'a>(
    expression: &'a [u8],
    file: &File,
    variables: &Variables,
    grouping: Calcint,
) -> Result<Vec<Term<'a>>, Problem> {
    let levels: Levels = match grouping {
        Calcint::LeftToRight => &[&[SUMS, PRODUCTS]],
        Calcint::Precedence => &[&[SUMS], &[PRODUCTS]],
    };
    let names = variables.find_in(expression);
    let mut parser = Parser {
        file,
        expression,
        names,
        levels,
        rest: expression,
        terms: Vec::new(),
        bracket_depth: 0,
        negation_depth: 0,
    };
    parser.binary(levels)?;
    match parser.rest {
        [] => Ok(parser.terms),
        [b')', ..] => Err(Problem::error(
            file.span(&parser.rest[..1]),
            "this `)` has no `(` before it",
        )),
        _ => Err(parser.expected_operator()),
    }
}

struct Parser<'a, 'f> {
    file: &'f File,
    expression: &'a [u8],
    names: Matches<'a>,
    levels: Levels,
    rest: &'a [u8],
    terms: Vec<Term<'a>>,
    bracket_depth: usize,
    negation_depth: usize,
}

impl<'a> Parser<'a, '_> {
    /// Takes so many bytes, and the blanks after them.
    fn take(&mut self, len: usize) -> &'a [u8] {
        let (taken, rest) = self.rest.split_at(len);
        self.rest = trim_start(rest);
        taken
    }

    /// Recursive descent: takes the operators of the first level, between operands of the others.
    fn binary(&mut self, levels: Levels) -> Result<(), Problem> {
        let [operators, tighter @ ..] = levels else {
            return self.operand();
        };
        self.binary(tighter)?;
        while let Some(op) = self.next_operator(operators) {
            let sign = self.take(1);
            self.binary(tighter)?;
            self.terms.push(Term::Operator(op, sign));
        }
        Ok(())
    }

    /// The operator that comes next, if it is one of these.
    fn next_operator(&self, operators: &[&[(u8, BinaryOp)]]) -> Option<BinaryOp> {
        let next = *self.rest.first()?;
        let mut operators = operators.iter().copied().flatten();
        operators.find(|(sign, _)| *sign == next).map(|&(_, op)| op)
    }

    fn operand(&mut self) -> Result<(), Problem> {
        let term = match (self.bare_name(0), self.rest) {
            (Some(name), _) => Term::Variable(self.take(name.len())),
            (_, [b'(', ..]) => return self.group(),
            (_, [b'0'..=b'9', ..]) => self.literal(0)?,
            (_, [b'-', b'0'..=b'9', ..]) if self.bare_name(1).is_none() => self.literal(1)?,
            (_, [b'-', ..]) => return self.negation(),
            (_, [b'$', ..]) => self.variable(1)?,
            _ => self.variable(0)?,
        };
        self.terms.push(term);
        Ok(())
    }

    /// The assigned name that starts so many bytes on.
    fn assigned_name(&self, skip: usize) -> Option<Name<'a>> {
        self.names
            .at(self.expression.len() - self.rest.len() + skip)
    }

    /// As [`Self::assigned_name`], for a name with no `$`. One that spells an integer is that integer.
    fn bare_name(&self, skip: usize) -> Option<Name<'a>> {
        self.assigned_name(skip)
            .filter(|name| wrapping::spelt(name).is_none())
    }

    /// A name that nothing assigns ends at an operator or a bracket.
    fn variable(&mut self, skip: usize) -> Result<Term<'a>, Problem> {
        let unassigned = || {
            split_while(&self.rest[skip..], |byte| {
                is_name_byte(byte) && !b"+-*/%()".contains(&byte)
            })
            .0
        };
        match self.assigned_name(skip).unwrap_or_else(unassigned) {
            [] => Err(self.expected("an integer, a name or `(`")),
            name => Ok(Term::Variable(&self.take(skip + name.len())[skip..])),
        }
    }

    fn literal(&mut self, sign_len: usize) -> Result<Term<'a>, Problem> {
        let (digits, _) = split_while(&self.rest[sign_len..], |byte| byte.is_ascii_digit());
        let literal = self.take(sign_len + digits.len());
        wrapping::spelt(literal).map(Term::Literal).ok_or_else(|| {
            Problem::error(
                self.file.span(literal),
                format_args!("`{}` does not fit in 64 bits", excerpt(literal)),
            )
        })
    }

    fn group(&mut self) -> Result<(), Problem> {
        let opening = self.file.span(self.take(1));
        self.bracket_depth += 1;
        if self.bracket_depth > MAX_NESTING {
            return Err(Loader::too_deep(opening, "brackets"));
        }
        self.binary(self.levels)?;
        self.bracket_depth -= 1;
        match self.rest {
            [b')', ..] => _ = self.take(1),
            [] => return Err(Problem::error(opening, "this `(` is never closed")),
            _ => return Err(self.expected_operator()),
        }
        Ok(())
    }

    fn negation(&mut self) -> Result<(), Problem> {
        let sign = self.take(1);
        self.negation_depth += 1;
        if self.negation_depth > MAX_NESTING {
            return Err(Loader::too_deep(self.file.span(sign), "minus signs"));
        }
        self.terms.push(Term::Literal(0));
        self.operand()?;
        self.terms.push(Term::Operator(BinaryOp::IntSub, sign));
        self.negation_depth -= 1;
        Ok(())
    }

    fn expected_operator(&self) -> Problem {
        self.expected("one of `+ - * / %`")
    }

    fn expected(&self, what: &str) -> Problem {
        let (found, _) = split_while(self.rest, |byte| !is_blank(byte));
        let span = self.file.span(found);
        match found {
            [] => Problem::error(
                span,
                format_args!("the expression ends where it needs {what}"),
            ),
            _ => Problem::error(
                span,
                format_args!("expected {what}, found `{}`", excerpt(found)),
            ),
        }
    }
}
