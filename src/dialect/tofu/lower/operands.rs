//! Texts, operands and array elements: what a word means, and the ops that give its value.

use quintet_runtime::rules::{Predicate, UnaryOp, wrapping};
use quintet_runtime::{Tag, Tags};

use super::Lowering;
use crate::dialect::tofu::variables::Variable;
use crate::dialect::tofu::words::{Word, Words};
use crate::ir::{Builder, Constant, Op, Operand, Reg};

enum Piece {
    Bytes(Vec<u8>),
    /// The variable if it is set, else the characters that named it.
    Variable(Variable, Vec<u8>),
}

/// A text with variables in it. No two constant pieces are adjacent, and none is empty.
#[derive(Default)]
pub(super) struct Template(Vec<Piece>);

impl Template {
    pub fn constant(bytes: &[u8]) -> Self {
        let mut template = Self::default();
        template.push_bytes(bytes);
        template
    }

    pub fn push_bytes(&mut self, bytes: &[u8]) {
        match self.0.last_mut() {
            Some(Piece::Bytes(last)) => last.extend(bytes),
            _ if bytes.is_empty() => {}
            _ => self.0.push(Piece::Bytes(bytes.to_vec())),
        }
    }

    pub fn as_constant(&self) -> Option<&[u8]> {
        match &self.0[..] {
            [] => Some(b""),
            [Piece::Bytes(bytes)] => Some(bytes),
            _ => None,
        }
    }

    /// The variable, if it is the whole of the text.
    pub fn as_variable(&self) -> Option<Variable> {
        if let [Piece::Variable(variable, _)] = self.0[..] {
            Some(variable)
        } else {
            None
        }
    }

    /// Whether it is one variable, which holds nothing but these.
    fn is_variable_of(&self, tags: impl Into<Tags> + Copy) -> bool {
        self.as_variable()
            .is_some_and(|variable| variable.tags.is_within(tags))
    }

    pub fn operands(&self, builder: &mut Builder) -> Box<[Operand]> {
        let operand = |piece: &Piece| match piece {
            Piece::Bytes(bytes) => builder.text(bytes),
            Piece::Variable(variable, typed) => Operand::RegOr(
                variable.reg,
                builder.constant(Constant::Text(typed[..].into())),
            ),
        };
        self.0.iter().map(operand).collect()
    }
}

impl Lowering<'_, '_, '_> {
    /// The words joined by single spaces.
    pub(super) fn text(&mut self, words: Words) -> Template {
        let mut template = Template::default();
        for (index, word) in words.enumerate() {
            if index > 0 {
                template.push_bytes(b" ");
            }
            self.interpolate(word, &mut template);
        }
        template
    }

    fn interpolate(&mut self, word: Word, template: &mut Template) {
        let text = word.text();
        let mut done = 0;
        if text.contains(&b'$') {
            let names = self.variables.find_in(&text);
            self.record_interpolated(word, &text, &names);
            for dollar in memchr::memchr_iter(b'$', &text) {
                if let Some(name) = names.at(dollar + 1)
                    && let Some(variable) = self.variables.get(name)
                {
                    template.push_bytes(&text[done..dollar]);
                    done = dollar + 1 + name.len();
                    template
                        .0
                        .push(Piece::Variable(variable, text[dollar..done].to_vec()));
                }
            }
        }
        template.push_bytes(&text[done..]);
    }

    /// The variable that a word names with no `$`.
    pub(super) fn bare_variable(&self, word: Word) -> Option<Variable> {
        self.variables
            .get(word.0)
            .filter(|_| wrapping::spelt(word.0).is_none())
    }

    /// A template that is one variable stands for that variable's value, with its type. Any other
    /// is a literal.
    pub(super) fn operand(&mut self, word: Word) -> Template {
        match self.bare_variable(word) {
            Some(variable) => {
                self.record_read(word.0);
                Template(vec![Piece::Variable(variable, word.0.to_vec())])
            }
            None => self.text(Words(word.0)),
        }
    }

    /// A lone variable keeps its type; everything else is a string.
    pub(super) fn value(&mut self, template: &Template) -> Operand {
        match template.0.len() {
            0 => self.builder.text(b""),
            1 => template.operands(&mut self.builder)[0],
            _ => {
                let dst = self.temporary();
                let parts = template.operands(&mut self.builder);
                self.builder.emit(Op::Concat { dst, parts });
                dst.into()
            }
        }
    }

    /// As [`Self::value`], but a literal that spells an integer is that integer.
    pub(super) fn typed_value(&mut self, template: &Template) -> Operand {
        if let Some(int) = template.as_constant().and_then(wrapping::spelt) {
            return self.builder.int(int);
        }
        let src = self.value(template);
        if template.0.len() <= 1 {
            return src;
        }
        let dst = self.temporary();
        self.builder.emit(Op::Unary {
            op: UnaryOp::IntegerOrText,
            dst,
            src,
        });
        dst.into()
    }

    pub(super) fn store_string(&mut self, dst: Reg, text: Template) {
        if text.as_constant().is_some() || text.is_variable_of(Tag::Text) {
            let src = self.value(&text);
            self.builder.copy(dst, src);
        } else {
            let parts = text.operands(&mut self.builder);
            self.builder.emit(Op::Concat { dst, parts });
        }
    }

    pub(super) fn store_integer_or_string(&mut self, dst: Reg, text: Template) {
        if text.as_constant().is_some() || text.is_variable_of(Tag::Int) {
            let src = self.typed_value(&text);
            self.builder.copy(dst, src);
        } else if text.as_variable().is_some() {
            let src = self.value(&text);
            self.builder.emit(Op::Unary {
                op: UnaryOp::IntegerOrText,
                dst,
                src,
            });
        } else {
            // Joined in its destination, a string that is being appended to grows in place.
            self.store_string(dst, text);
            self.builder.emit(Op::Unary {
                op: UnaryOp::IntegerOrText,
                dst,
                src: dst.into(),
            });
        }
    }

    /// What `arradd` and `arreplace` store: an integer or a string, and never an array.
    pub(super) fn element(&mut self, words: Words) -> Operand {
        let Some(word) = words.only() else {
            let text = self.text(words);
            return self.value(&text);
        };
        let operand = self.operand(word);
        let src = self.typed_value(&operand);
        if !operand
            .as_variable()
            .is_some_and(|variable| variable.tags.contains(Tag::List))
        {
            return src;
        }
        let dst = self.temporary();
        let done = self.builder.label();
        self.builder.copy(dst, src);
        let predicate = Predicate::Is(Tag::List.into());
        self.builder.emit(Op::Test {
            when: false,
            predicate,
            src: dst.into(),
            to: done,
        });
        self.builder.emit(Op::Concat {
            dst,
            parts: [src].into(),
        });
        self.builder.bind(done);
        dst.into()
    }

    /// A word of `exec`, in which only a whole `$name` is replaced.
    pub(super) fn process_argument(&mut self, word: Word) -> Operand {
        let template = self.text(Words(word.0));
        if template.as_variable().is_some() {
            return self.value(&template);
        }
        if template.as_constant().is_none() {
            self.hint_partial_argument(word);
        }
        self.builder.text(&word.text())
    }
}
