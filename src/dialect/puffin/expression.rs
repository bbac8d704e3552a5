//! Parses the values, targets and punctuation of one line.
//!
//! A fault of form ends the line with an `Err`. Any other, such as an unknown function, is reported
//! and the line goes on.

use quintet_runtime::fault::excerpt;
use quintet_runtime::rules::{BinaryOp, Relation};
use quintet_runtime::{MAX_NESTING, Number};
use rustc_hash::FxHashMap;

use super::syntax::{
    Expr, ExprKind, Home, Literal, Operator, Parsed, Reference, Variable, VariableId,
};
use super::token::{Kind, Token, Tokens};
use super::{calls, literal};
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::dialect::index::{self, Role, ScopeId};
use crate::source::Span;

/// What a script's lines have named so far.
#[derive(Default)]
pub(super) struct Names<'a> {
    pub variables: Vec<Variable>,
    pub references: Vec<Reference>,
    ids: FxHashMap<&'a [u8], VariableId>,
    /// The script's own, in the table of names.
    scope: ScopeId,
}

impl<'a> Names<'a> {
    pub fn new(scope: ScopeId) -> Self {
        Self {
            scope,
            ..Self::default()
        }
    }

    pub fn find(&self, name: &str) -> Option<VariableId> {
        self.ids.get(name.as_bytes()).copied()
    }

    pub fn variable(&mut self, name: &'a [u8]) -> VariableId {
        *self.ids.entry(name).or_insert_with(|| {
            let name = String::from_utf8_lossy(name).into();
            self.variables.push(Variable {
                name,
                assignments: 0,
                only_numbers: true,
            });
            self.variables.len() - 1
        })
    }
}

pub(super) struct Line<'a, 'p, 'l> {
    pub tokens: Tokens<'a>,
    loader: &'p mut Loader<'l>,
    names: &'p mut Names<'a>,
    home: Home,
    /// What `$` alone reads.
    loop_variable: Option<VariableId>,
    open_brackets: usize,
    open_signs: usize,
}

/// The operator, and how tightly it binds.
pub(super) fn infix(symbol: &[u8], home: Home) -> Option<(Operator, u8)> {
    use Operator::{Arithmetic, Comparison};
    Some(match symbol {
        b"==" => (Comparison(Relation::Eq), 0),
        b"!=" => (Comparison(Relation::Ne), 0),
        b"<<" | b"<" => (Comparison(Relation::Lt), 0),
        b"<=" => (Comparison(Relation::Le), 0),
        b">>" | b">" => (Comparison(Relation::Gt), 0),
        b">=" => (Comparison(Relation::Ge), 0),
        b"+" => (Arithmetic(BinaryOp::HundredthsAdd), 1),
        b"-" => (Arithmetic(BinaryOp::HundredthsSub), 1),
        b"*" => (Arithmetic(BinaryOp::HundredthsMul), 2),
        b"/" if home == Home::Cartridge => (Arithmetic(BinaryOp::HundredthsFloorDiv), 2),
        b"/" => (Arithmetic(BinaryOp::HundredthsDiv), 2),
        b"%" => (Arithmetic(BinaryOp::HundredthsRem), 2),
        _ => return None,
    })
}

pub(super) fn reserved(word: &[u8]) -> Option<Literal> {
    match word {
        b"true" => Some(Literal::Bool(true)),
        b"false" => Some(Literal::Bool(false)),
        b"null" => Some(Literal::Null),
        _ => None,
    }
}

impl<'a, 'p, 'l> Line<'a, 'p, 'l> {
    pub fn new(
        tokens: Tokens<'a>,
        loader: &'p mut Loader<'l>,
        names: &'p mut Names<'a>,
        home: Home,
        loop_variable: Option<VariableId>,
    ) -> Self {
        Self {
            tokens,
            loader,
            names,
            home,
            loop_variable,
            open_brackets: 0,
            open_signs: 0,
        }
    }

    fn span(&self, text: &[u8]) -> Span {
        self.loader.file.span(text)
    }

    /// From `first` through the token that was taken last.
    pub fn span_from(&self, first: &[u8]) -> Span {
        self.span(first).to(self.span(self.tokens.previous))
    }

    /// The next token is not what must stand there.
    fn expected(&self, wanted: &str) -> Box<Problem> {
        let Token { kind, text } = self.tokens.next;
        let problem = |found: &str| {
            Problem::error(
                self.span(text),
                format_args!("expected {wanted}, found {found}"),
            )
        };
        let found = format!("`{}`", excerpt(text));
        Box::new(match (kind, text) {
            (Kind::End, _) => problem("the end of the line"),
            (Kind::UnclosedText, _) => {
                Problem::error(self.span(text), "this string is never closed")
            }
            (_, b"=") => problem(&found).help("`==` compares, and `set name, value` assigns"),
            (_, b"'") => problem(&found).help("a string stands between double quotes"),
            (_, b"&" | b"|" | b"and" | b"or") => {
                problem(&found).help("join conditions with `@and(…)` or `@or(…)`")
            }
            _ => problem(&found),
        })
    }

    pub fn expect(&mut self, symbol: &str) -> Parsed<()> {
        if self.tokens.take_if(symbol) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{symbol}`")))
        }
    }

    pub fn expect_end(&self) -> Parsed<()> {
        if self.tokens.next.kind == Kind::End {
            Ok(())
        } else {
            Err(self.expected("the end of the line"))
        }
    }

    pub fn variable(&mut self, role: Role) -> Parsed<VariableId> {
        let name = match self.tokens.next {
            Token {
                kind: Kind::Name,
                text,
            } if reserved(text).is_none() => text,
            Token {
                kind: Kind::Variable,
                text,
            } if !text.get(1).is_some_and(u8::is_ascii_digit) => &text[1..],
            _ => return Err(self.expected("a variable's name")),
        };
        let token = self.tokens.take();
        match self.loop_variable {
            Some(variable) if name.is_empty() => return Ok(variable),
            None if name.is_empty() => self.loader.report(
                Problem::error(
                    self.span(token.text),
                    "`$` alone stands outside any `for` block",
                )
                .help("inside one it is the loop's variable; elsewhere write `$name`"),
            ),
            _ => {}
        }
        // To set a part of a variable, the variable must have a value.
        let role = match (role, self.tokens.next.text) {
            (Role::Define, b"." | b"[") => Role::Update,
            _ => role,
        };
        let span = self.span(name);
        let scope = self.names.scope;
        self.loader
            .index
            .record(index::Kind::Variable, scope, name, span, role);
        Ok(self.names.variable(name))
    }

    /// One or more values with commas between them.
    pub fn values(&mut self) -> Parsed<Vec<Expr>> {
        let mut values = vec![self.value()?];
        while self.tokens.take_if(",") {
            values.push(self.value()?);
        }
        Ok(values)
    }

    pub fn value(&mut self) -> Parsed<Expr> {
        self.chain(0)
    }

    fn chain(&mut self, loosest: u8) -> Parsed<Expr> {
        let mut chain = self.operand()?;
        while let Some((operator, tightness)) =
            infix(self.tokens.next.text, self.home).filter(|infix| infix.1 >= loosest)
        {
            self.tokens.take();
            chain = chain.then(operator, self.chain(tightness + 1)?);
        }
        Ok(chain)
    }

    fn operand(&mut self) -> Parsed<Expr> {
        let first = self.tokens.next.text;
        if first == b"-" {
            return self.negation();
        }
        let base = self.primary()?;
        let path = self.path()?;
        Ok(if path.is_empty() {
            base
        } else {
            Expr::new(ExprKind::Path(Box::new(base), path), self.span_from(first))
        })
    }

    fn negation(&mut self) -> Parsed<Expr> {
        let sign = self.tokens.take().text;
        if self.open_signs == MAX_NESTING {
            return Err(Loader::too_deep(self.span(sign), "leading signs").into());
        }
        self.open_signs += 1;
        let operand = self.operand()?;
        self.open_signs -= 1;
        let zero = Expr::literal(Literal::Number(Number::Int(0)), self.span(sign));
        Ok(zero.then(Operator::Arithmetic(BinaryOp::HundredthsSub), operand))
    }

    /// Any number of `.name` and `[index]`.
    pub fn path(&mut self) -> Parsed<Vec<Expr>> {
        let mut path = Vec::new();
        loop {
            if self.tokens.next.text == b"[" {
                path.push(self.bracketed("]", Self::value)?);
            } else if !self.tokens.take_if(".") {
                return Ok(path);
            } else if self.tokens.next.kind == Kind::Name {
                let name = self.tokens.take().text;
                path.push(Expr::literal(Literal::Text(name.into()), self.span(name)));
            } else {
                return Err(self.expected("a property's name"));
            }
        }
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let Token { kind, text } = self.tokens.next;
        let kind = match (kind, text) {
            (Kind::Function, _) => self.call(),
            (_, b"(") => self.bracketed(")", Self::value).map(|inner| inner.kind),
            (_, b"[") => self
                .bracketed("]", |line| line.items("]", Self::value))
                .map(ExprKind::List),
            (_, b"{") => self.object(),
            _ => self.atom(),
        };
        Ok(Expr::new(kind?, self.span_from(text)))
    }

    fn atom(&mut self) -> Parsed<ExprKind> {
        let Token { kind, text } = self.tokens.next;
        let literal = match (kind, reserved(text)) {
            (_, Some(literal)) => literal,
            (Kind::Number, _) => Literal::Number(literal::number(self.loader, text)),
            (Kind::Text, _) => Literal::Text(literal::string(self.loader, text)),
            (Kind::Name | Kind::Variable, _) => return self.variable_value(),
            _ => return Err(self.expected("a value")),
        };
        self.tokens.take();
        Ok(ExprKind::Literal(literal))
    }

    fn variable_value(&mut self) -> Parsed<ExprKind> {
        let variable = self.variable(Role::Read)?;
        let name = self.tokens.previous;
        if self.tokens.next.text != b"(" {
            return Ok(ExprKind::Variable(variable));
        }
        let problem = Problem::error(
            self.span(name),
            format_args!("`{}` is a variable, not a function", excerpt(name)),
        );
        Err(problem
            .help("a function's name starts with `@`, as in `@log(1)`")
            .into())
    }

    /// The next token opens a bracket.
    fn bracketed<T>(
        &mut self,
        closer: &str,
        inside: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let opener = self.tokens.take().text;
        if self.open_brackets == MAX_NESTING {
            return Err(Loader::too_deep(self.span(opener), "brackets").into());
        }
        self.open_brackets += 1;
        let inside = inside(self)?;
        self.open_brackets -= 1;
        self.close(opener, closer).map(|()| inside)
    }

    fn close(&mut self, opener: &[u8], closer: &str) -> Parsed<()> {
        if self.tokens.next.kind != Kind::End {
            return self.expect(closer);
        }
        let problem = Problem::error(
            self.span(opener),
            format_args!("this `{}` is never closed", excerpt(opener)),
        );
        Err(problem
            .help(format_args!("its `{closer}` must stand on the same line"))
            .into())
    }

    /// The items of a literal, which may end with a comma.
    fn items<T>(&mut self, closer: &str, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while self.tokens.next.text != closer.as_bytes() && self.tokens.next.kind != Kind::End {
            items.push(item(self)?);
            if !self.tokens.take_if(",") {
                break;
            }
        }
        Ok(items)
    }

    fn object(&mut self) -> Parsed<ExprKind> {
        let (keys, values) = self
            .bracketed("}", |line| line.items("}", Self::property))?
            .into_iter()
            .unzip();
        Ok(ExprKind::Object(keys, values))
    }

    fn property(&mut self) -> Parsed<(Box<[u8]>, Expr)> {
        let key = match self.tokens.next.kind {
            Kind::Name => self.tokens.take().text.into(),
            Kind::Text => literal::string(self.loader, self.tokens.take().text),
            _ => return Err(self.expected("a property's name")),
        };
        self.expect(":")?;
        Ok((key, self.value()?))
    }

    fn call(&mut self) -> Parsed<ExprKind> {
        let name = self.tokens.take().text;
        if self.tokens.next.text != b"(" {
            return Err(self.expected("`(`"));
        }
        let arguments = self.bracketed(")", |line| {
            if line.tokens.next.text == b")" {
                Ok(Vec::new())
            } else {
                line.values()
            }
        })?;
        let span = self.span_from(name);
        match calls::check(self.loader, self.home, name, &arguments, span) {
            Ok(function) => {
                self.names
                    .references
                    .extend(calls::reference(function, &arguments));
                Ok(ExprKind::Call(function, arguments))
            }
            Err(problem) => {
                self.loader.report(*problem);
                Ok(ExprKind::Literal(Literal::Null))
            }
        }
    }
}
