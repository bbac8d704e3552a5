//! The grammar of `ng`. One parser reads the script's own expressions at load and pasted ones as it
//! runs.
//!
//! It builds nothing: it emits terms in postfix order, and recurses only as deep as the text
//! nests.

use std::ops::Range;

use quintet_runtime::fault::excerpt;
use quintet_runtime::rules::{BinaryOp, Comparison, Order, Relation, UnaryOp, finite};
use quintet_runtime::{MAX_NESTING, Number};

/// What a [`Term::TooLarge`] says when it is reached.
pub(super) const TOO_LARGE: &str = "a number in this expression is too large to be finite";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Term {
    Number(Number),
    /// A literal that is well formed, but not finite.
    TooLarge,
    /// The register with this index among those that the parser was given.
    Register(usize),
    Unary(UnaryOp),
    Binary(BinaryOp),
    Compare(Comparison),
}

pub(super) enum Error<E> {
    Malformed {
        cause: String,
        place: Range<usize>,
    },
    UnknownFunction {
        place: Range<usize>,
    },
    TooDeep {
        what: &'static str,
        place: Range<usize>,
    },
    /// The receiver of the terms gave up.
    Refused(E),
}

/// Each function's name, its number of arguments, and the terms that follow them.
const FUNCTIONS: [(&str, usize, &[Term]); 9] = [
    ("abs", 1, &[Term::Unary(UnaryOp::FiniteAbs)]),
    ("floor", 1, &[Term::Unary(UnaryOp::FiniteFloor)]),
    ("ceil", 1, &[Term::Unary(UnaryOp::FiniteCeil)]),
    (
        "round",
        1,
        &[
            Term::Number(Number::Float(0.5)),
            Term::Binary(BinaryOp::FiniteAdd),
            Term::Unary(UnaryOp::FiniteFloor),
        ],
    ),
    ("sqrt", 1, &[Term::Unary(UnaryOp::FiniteSqrt)]),
    ("sin", 1, &[Term::Unary(UnaryOp::FiniteSin)]),
    ("cos", 1, &[Term::Unary(UnaryOp::FiniteCos)]),
    ("min", 2, &[Term::Binary(BinaryOp::FiniteMin)]),
    ("max", 2, &[Term::Binary(BinaryOp::FiniteMax)]),
];

pub(super) fn function_names() -> [&'static str; FUNCTIONS.len()] {
    FUNCTIONS.map(|function| function.0)
}

/// Gives `receive` each term with the part of `text` whose value it is. `registers` are the places,
/// from the left, that each count as one number.
pub(super) fn parse<E>(
    text: &[u8],
    registers: &[Range<usize>],
    receive: impl FnMut(Term, Range<usize>) -> Result<(), E>,
) -> Result<(), Error<E>> {
    let mut parser = Parser {
        text,
        at: 0,
        token_end: 0,
        registers,
        registers_taken: 0,
        bracket_depth: 0,
        operator_depth: 0,
        receive,
    };
    parser.take(0);
    parser.binary(0)?;
    if parser.rest().is_empty() {
        Ok(())
    } else {
        Err(parser.expected("an operator"))
    }
}

struct Parser<'a, R> {
    text: &'a [u8],
    /// Where the next token starts.
    at: usize,
    /// Where the one before it ended.
    token_end: usize,
    registers: &'a [Range<usize>],
    registers_taken: usize,
    bracket_depth: usize,
    operator_depth: usize,
    receive: R,
}

/// The operator that starts `text` and groups to the left, its length, and its precedence.
fn infix(text: &[u8]) -> Option<(Term, usize, u8)> {
    let compare = |relation| Term::Compare(Comparison::new(Order::Finite, relation));
    Some(match text {
        [b'<', b'=', ..] => (compare(Relation::Le), 2, 0),
        [b'>', b'=', ..] => (compare(Relation::Ge), 2, 0),
        [b'=', b'=', ..] => (compare(Relation::Eq), 2, 0),
        [b'!', b'=', ..] => (compare(Relation::Ne), 2, 0),
        [b'<', ..] => (compare(Relation::Lt), 1, 0),
        [b'>', ..] => (compare(Relation::Gt), 1, 0),
        [b'+', ..] => (Term::Binary(BinaryOp::FiniteAdd), 1, 1),
        [b'-', ..] => (Term::Binary(BinaryOp::FiniteSub), 1, 1),
        [b'*', ..] => (Term::Binary(BinaryOp::FiniteMul), 1, 2),
        [b'/', ..] => (Term::Binary(BinaryOp::FiniteDiv), 1, 2),
        [b'%', ..] => (Term::Binary(BinaryOp::FiniteRem), 1, 2),
        _ => return None,
    })
}

impl<'a, E, R: FnMut(Term, Range<usize>) -> Result<(), E>> Parser<'a, R> {
    fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    /// Line ends count as blanks, since a register that is pasted may have them around its number.
    fn take(&mut self, len: usize) {
        self.token_end = self.at + len;
        let blanks = self.text[self.token_end..]
            .iter()
            .take_while(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r'));
        self.at = self.token_end + blanks.count();
    }

    fn take_if(&mut self, symbol: &[u8]) -> bool {
        let matches = self.rest().starts_with(symbol);
        if matches {
            self.take(symbol.len());
        }
        matches
    }

    fn emit(&mut self, term: Term, start: usize) -> Result<(), Error<E>> {
        (self.receive)(term, start..self.token_end).map_err(Error::Refused)
    }

    #[cold]
    fn expected(&self, wanted: &str) -> Error<E> {
        let found = match self.rest() {
            [] => "the end of the expression".to_owned(),
            rest => format!("`{}`", excerpt(rest)),
        };
        Error::Malformed {
            cause: format!("expected {wanted}, found {found}"),
            place: self.at..self.text.len(),
        }
    }

    /// Precedence climbing: takes the operators that bind at least as tightly as `min_precedence`.
    fn binary(&mut self, min_precedence: u8) -> Result<(), Error<E>> {
        let start = self.at;
        self.unary()?;
        while let Some((operator, len, precedence)) = infix(self.rest())
            && precedence >= min_precedence
        {
            self.take(len);
            self.binary(precedence + 1)?;
            self.emit(operator, start)?;
        }
        Ok(())
    }

    /// An operand with its leading signs, and the power that it is raised to.
    fn unary(&mut self) -> Result<(), Error<E>> {
        let start = self.at;
        if self.take_if(b"+") {
            return self.nested_operand(start);
        }
        if self.take_if(b"-") {
            self.emit(Term::Number(Number::Int(0)), start)?;
            self.nested_operand(start)?;
            return self.emit(Term::Binary(BinaryOp::FiniteSub), start);
        }
        self.primary()?;
        let operator = self.at;
        if self.take_if(b"^") || self.take_if(b"**") {
            self.nested_operand(operator)?;
            self.emit(Term::Binary(BinaryOp::FinitePow), start)?;
        }
        Ok(())
    }

    /// What follows the sign or the `^` at `operator`.
    fn nested_operand(&mut self, operator: usize) -> Result<(), Error<E>> {
        if self.operator_depth == MAX_NESTING {
            return Err(Error::TooDeep {
                what: "signs and powers",
                place: operator..self.token_end,
            });
        }
        self.operator_depth += 1;
        self.unary()?;
        self.operator_depth -= 1;
        Ok(())
    }

    fn primary(&mut self) -> Result<(), Error<E>> {
        let start = self.at;
        let rest = self.rest();
        let next_register = self.registers.get(self.registers_taken);
        if let Some(place) = next_register
            && place.start == start
        {
            self.take(place.len());
            self.registers_taken += 1;
            return self.emit(Term::Register(self.registers_taken - 1), start);
        }
        match (rest.first(), finite::literal_len(rest)) {
            (Some(b'('), _) => self.bracketed(1),
            (Some(b'a'..=b'z' | b'A'..=b'Z'), _) => self.call(),
            (_, 0) => Err(self.expected("a number")),
            (_, len) => {
                self.take(len);
                self.emit(
                    finite::spelt(&rest[..len]).map_or(Term::TooLarge, Term::Number),
                    start,
                )
            }
        }
    }

    fn call(&mut self) -> Result<(), Error<E>> {
        let start = self.at;
        let rest = self.rest();
        let name_len = rest
            .iter()
            .take_while(|byte| byte.is_ascii_alphanumeric())
            .count();
        let name = &rest[..name_len];
        let Some(&(_, arguments, terms)) = FUNCTIONS
            .iter()
            .find(|function| function.0.as_bytes() == name)
        else {
            return Err(Error::UnknownFunction {
                place: start..start + name.len(),
            });
        };
        self.take(name.len());
        self.bracketed(arguments)?;
        for &term in terms {
            self.emit(term, start)?;
        }
        Ok(())
    }

    /// So many expressions in parentheses, with commas between them.
    fn bracketed(&mut self, count: usize) -> Result<(), Error<E>> {
        let opener = self.at..self.at + 1;
        if !self.take_if(b"(") {
            return Err(self.expected("`(`"));
        }
        if self.bracket_depth == MAX_NESTING {
            return Err(Error::TooDeep {
                what: "brackets",
                place: opener,
            });
        }
        self.bracket_depth += 1;
        for index in 0..count {
            if index > 0 && !self.take_if(b",") {
                return Err(self.expected("`,` and a second argument"));
            }
            self.binary(0)?;
        }
        self.bracket_depth -= 1;
        if self.rest().is_empty() {
            return Err(Error::Malformed {
                cause: "a `(` is never closed".to_owned(),
                place: opener,
            });
        }
        if self.take_if(b")") {
            Ok(())
        } else {
            Err(self.expected("`)`"))
        }
    }
}
