//! The conditions of `if` and `while`.

use quintet_runtime::Tag;
use quintet_runtime::rules::{BinaryOp, Comparison, Order, Predicate, Relation, wrapping};

use super::Lowering;
use super::operands::Template;
use crate::dialect::tofu::syntax::Condition;
use crate::dialect::tofu::words::Word;
use crate::ir::{Label, Op, Operand};

/// The integer whose own text this is, as `7` is and `007` is not.
fn exact_integer(template: &Template) -> Option<i64> {
    let text = template.as_constant()?;
    wrapping::spelt(text).filter(|int| int.to_string().as_bytes() == text)
}

impl Lowering<'_, '_, '_> {
    pub(super) fn jump_unless(&mut self, condition: Condition, to: Label) {
        match condition {
            Condition::Compare { lhs, relation, rhs } => {
                self.jump_unless_related(lhs, relation, rhs, to)
            }
            Condition::Contains {
                whole,
                part,
                expected,
            } => {
                let [lhs, rhs] = [whole, part].map(|word| {
                    let operand = self.operand(word);
                    self.value(&operand)
                });
                let dst = self.temporary();
                self.builder.emit(Op::Binary {
                    op: BinaryOp::Contains,
                    dst,
                    lhs,
                    rhs,
                });
                self.builder.emit(Op::Test {
                    when: !expected,
                    predicate: Predicate::True,
                    src: dst.into(),
                    to,
                });
            }
            Condition::Exists { word, expected } => self.jump_unless_exists(word, expected, to),
        }
    }

    fn jump_unless_constant(&mut self, holds: bool, to: Label) {
        if !holds {
            self.builder.jump(to);
        }
    }

    fn jump_unless_related(&mut self, lhs: Word, relation: Relation, rhs: Word, to: Label) {
        let sides = [lhs, rhs].map(|word| (word, self.operand(word)));
        if let Some((lhs, rhs)) = exact_integer(&sides[0].1).zip(exact_integer(&sides[1].1))
            && !self.builder.is_faithful()
        {
            return self.jump_unless_constant(relation.holds(lhs, rhs), to);
        }
        let [lhs, rhs] = sides.map(|(word, operand)| self.side(word, &operand, relation));
        self.builder.emit(Op::Branch {
            when: false,
            comparison: Comparison::new(Order::Textual, relation),
            lhs,
            rhs,
            to,
        });
    }

    fn side(&mut self, word: Word, operand: &Template, relation: Relation) -> Operand {
        if !relation.is_equality() {
            self.hint_ordered_input(word, operand);
            return self.typed_value(operand);
        }
        match exact_integer(operand) {
            Some(int) => self.builder.int(int),
            None => self.value(operand),
        }
    }

    fn jump_unless_exists(&mut self, word: Word, expected: bool, to: Label) {
        let text = word.text();
        if wrapping::spelt(&text).is_some() || (word.is_quoted() && !text.contains(&b'$')) {
            return self.jump_unless_constant(expected, to);
        }
        match self.variables.get(text.strip_prefix(b"$").unwrap_or(&text)) {
            Some(variable) => {
                self.record_whole_word(word);
                let predicate = Predicate::Is(Tag::Unset.into());
                self.builder.emit(Op::Test {
                    when: expected,
                    predicate,
                    src: variable.reg.into(),
                    to,
                });
            }
            None => {
                self.hint_never_exists(word);
                self.jump_unless_constant(!expected, to);
            }
        }
    }
}
