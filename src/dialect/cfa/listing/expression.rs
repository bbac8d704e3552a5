//! Expressions and atoms, with Lua's precedence.

use quintet_runtime::MAX_NESTING;

use super::lexer::{self, Token};
use super::{Parsed, Parser, after_word};
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::dialect::cfa::model::{Node, NodeId, Operator};
use crate::dialect::cfa::number_constant;
use crate::ir::Constant;
use crate::source::Span;

impl Parser<'_> {
    pub(super) fn add(&mut self, node: Node, span: Span) -> NodeId {
        self.model.node_spans.push(span);
        self.model.add_node(node)
    }

    pub(super) fn expression(&mut self) -> Parsed<NodeId> {
        self.expression_above(0)
    }

    /// Precedence climbing: takes the operators whose precedence is above `floor`.
    fn expression_above(&mut self, floor: u8) -> Parsed<NodeId> {
        let (mut lhs, start) = self.operand()?;
        while let Token::Symbol(symbol) | Token::Word(symbol) = self.lexer.peek()?
            && let Some((operator, precedence)) = Operator::from_symbol(symbol)
            && precedence > floor
        {
            self.lexer.next()?;
            let rhs = if operator.groups_right() {
                self.nested(precedence - 1)?
            } else {
                self.expression_above(precedence)?
            };
            lhs = self.add(
                Node::Binary(operator, lhs, rhs),
                start.to(self.lexer.last_span()),
            );
        }
        Ok(lhs)
    }

    /// What follows the leading or right-grouping operator that was just taken.
    fn nested(&mut self, floor: u8) -> Parsed<NodeId> {
        self.operators += 1;
        if self.operators > MAX_NESTING {
            return Err(Loader::too_deep(
                self.lexer.last_span(),
                "leading or right-grouping operators",
            )
            .into());
        }
        let operand = self.expression_above(floor)?;
        self.operators -= 1;
        Ok(operand)
    }

    /// An atom, or a leading operator and what it takes. The span is that of its first token.
    fn operand(&mut self) -> Parsed<(NodeId, Span)> {
        let node = match self.lexer.peek()? {
            Token::Symbol(b"-") => Node::Negate,
            Token::Word(b"not") => Node::Not,
            _ => return self.primary(),
        };
        let (_, start) = self.lexer.next()?;
        let operand = self.nested(Operator::LEADING_PRECEDENCE)?;
        Ok((
            self.add(node(operand), start.to(self.lexer.last_span())),
            start,
        ))
    }

    pub(super) fn atom(&mut self) -> Parsed<NodeId> {
        if matches!(self.lexer.peek()?, Token::Symbol(b"-")) && self.lexer.is_before_number() {
            let (_, start) = self.lexer.next()?;
            let (number, end) = self.primary()?;
            return Ok(self.add(Node::Negate(number), start.to(end)));
        }
        let is_operator = match *self.lexer.peek()? {
            Token::Symbol(symbol) | Token::Word(symbol) => {
                symbol == b"not" || Operator::from_symbol(symbol).is_some()
            }
            _ => false,
        };
        if is_operator {
            let help = "here an expression stands in parentheses, as in `(a + 1)`";
            return Err(self
                .unexpected("a literal, a variable or `(`")?
                .help(help)
                .into());
        }
        Ok(self.primary()?.0)
    }

    fn primary(&mut self) -> Parsed<(NodeId, Span)> {
        if self.lexer.skip(b"(")? {
            let opening = self.lexer.last_span();
            return Ok((self.parenthesised(opening)?, opening));
        }
        if matches!(
            self.lexer.peek()?,
            Token::End | Token::Word(b"and" | b"or") | Token::Symbol(_)
        ) {
            return Err(self.unexpected("a value")?.into());
        }
        let (token, span) = self.lexer.next()?;
        let node = match token {
            Token::Number(number) => Node::Constant(number_constant(number)),
            Token::Text(text) => Node::Constant(Constant::Text(text.into())),
            Token::Word(b"nil") => Node::Constant(Constant::Nil),
            Token::Word(word) if lexer::is_keyword(word) => {
                Node::Constant(Constant::Bool(word == b"true"))
            }
            Token::Word(name) | Token::Braced(name) => match after_word(name, "function") {
                Some(title) => Node::Closure(self.names.closure(self.function(), title, span)),
                None => Node::Variable(self.names.mention(self.function(), name, span, false)),
            },
            Token::Symbol(_) | Token::End => unreachable!("these were refused above"),
        };
        Ok((self.add(node, span), span))
    }

    fn parenthesised(&mut self, opening: Span) -> Parsed<NodeId> {
        self.brackets += 1;
        if self.brackets > MAX_NESTING {
            return Err(Loader::too_deep(opening, "parentheses").into());
        }
        let inner = self.expression()?;
        self.brackets -= 1;
        if self.lexer.is_at_end()? {
            return Err(Problem::error(opening, "this `(` is never closed").into());
        }
        if self.lexer.skip(b")")? {
            Ok(inner)
        } else {
            Err(self.unexpected("an operator or `)`")?.into())
        }
    }
}
