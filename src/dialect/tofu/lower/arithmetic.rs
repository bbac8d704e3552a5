//! Everything that needs an integer: `int`, `calcint`, indexes and pauses.

use quintet_runtime::fault::excerpt;
use quintet_runtime::rules::{BinaryOp, UnaryOp, wrapping};
use quintet_runtime::{Tag, Value};

use super::Lowering;
use crate::dialect::tofu::calcint::{self, Term};
use crate::dialect::tofu::variables::Variable;
use crate::dialect::tofu::words::{Word, Words, is_name};
use crate::ir::{Op, Operand, Reg};

/// A value that should be or spell an integer. The op that reads it finds out whether it does.
#[derive(Clone, Copy)]
pub(super) enum Integer {
    Literal(i64),
    /// What names it spells no integer, so it is a fault for it to be unset.
    Variable(Variable),
    /// A text with variables in it, joined.
    Joined(Operand),
    /// The result of an operator, in a register that is free once it has been read.
    Computed(Reg),
}

impl Lowering<'_, '_, '_> {
    pub(super) fn integer_operand(&mut self, word: Word) -> Integer {
        let text = word.text();
        let operand = self.operand(word);
        if let Some(variable) = operand.as_variable() {
            return Integer::Variable(variable);
        }
        let Some(constant) = operand.as_constant() else {
            return Integer::Joined(self.value(&operand));
        };
        if let Some(int) = wrapping::spelt(constant) {
            return Integer::Literal(int);
        }
        if let Some(name) = text.strip_prefix(b"$").filter(|name| is_name(name)) {
            return Integer::Variable(self.fail_unassigned(name, word.0));
        }
        if word.0[0].is_ascii_alphabetic() && is_name(word.0) {
            self.record_read(word.0);
        }
        let nearest = self.loader.nearest(word.0, self.variables.names());
        self.fail(
            word.0,
            format!(
                "`{}` is neither a 64-bit integer nor a variable",
                excerpt(word.0)
            ),
            nearest,
        );
        Integer::Literal(0)
    }

    pub(super) fn read(&mut self, integer: Integer) -> Operand {
        match integer {
            Integer::Literal(int) => self.builder.int(int),
            Integer::Variable(variable) => variable.reg.into(),
            Integer::Joined(text) => text,
            Integer::Computed(temporary) => temporary.into(),
        }
    }

    pub(super) fn store_integer(&mut self, dst: Reg, integer: Integer) {
        let src = self.read(integer);
        match integer {
            Integer::Literal(_) | Integer::Computed(_) => self.builder.copy(dst, src),
            Integer::Variable(variable) if variable.tags.is_within(Tag::Int) => {
                self.builder.copy(dst, src)
            }
            _ => self.builder.emit(Op::Unary {
                op: UnaryOp::ToInteger,
                dst,
                src,
            }),
        }
    }

    /// Writes to `dst`, or to a temporary, unless the result is known already.
    fn combine(&mut self, op: BinaryOp, dst: Option<Reg>, lhs: Integer, rhs: Integer) -> Integer {
        if let (Integer::Literal(lhs), Integer::Literal(rhs)) = (lhs, rhs)
            && !self.builder.is_faithful()
            && let Ok(Value::Int(result)) = op.apply(&Value::Int(lhs), &Value::Int(rhs))
        {
            return Integer::Literal(result);
        }
        let [lhs, rhs] = [lhs, rhs].map(|integer| {
            if let Integer::Computed(temporary) = integer {
                self.builder.free(temporary);
            }
            self.read(integer)
        });
        let dst = dst.unwrap_or_else(|| self.builder.temporary());
        self.builder.emit(Op::Binary { op, dst, lhs, rhs });
        Integer::Computed(dst)
    }

    pub(super) fn sum(&mut self, words: Words) -> Operand {
        let mut sum = Integer::Literal(0);
        for word in words {
            let term = self.integer_operand(word);
            sum = self.combine(BinaryOp::IntAdd, None, sum, term);
        }
        if let Integer::Computed(temporary) = sum {
            self.temporaries.push(temporary);
        }
        self.read(sum)
    }

    pub(super) fn calcint(&mut self, dst: Reg, expression: &[u8]) {
        let terms = match calcint::parse(
            expression,
            self.file,
            &self.variables,
            self.loader.options.calcint.unwrap_or_default(),
        ) {
            Ok(terms) => terms,
            Err(problem) => return self.loader.report(problem),
        };
        let mut stack = Vec::new();
        for (index, &term) in terms.iter().enumerate() {
            let value = match term {
                Term::Literal(int) => Integer::Literal(int),
                Term::Variable(name) => Integer::Variable(self.required(name)),
                Term::Operator(op, sign) => {
                    let (rhs, lhs) = stack
                        .pop()
                        .zip(stack.pop())
                        .expect("an operator follows its two operands");
                    self.builder.at(self.file.span(sign));
                    self.combine(op, (index + 1 == terms.len()).then_some(dst), lhs, rhs)
                }
            };
            stack.push(value);
        }
        if let [result @ (Integer::Literal(_) | Integer::Variable(_))] = stack[..] {
            self.builder.at(self.file.span(expression));
            self.store_integer(dst, result);
        }
    }
}
