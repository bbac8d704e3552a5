//! The fast paths of the ops on strings, and of printing.

use quintet_runtime::Tag;
use quintet_runtime::layout::{TEXT_BYTES, TEXT_COUNTED};
use quintet_runtime::rules::{Relation, finite};

use super::Builder;
use super::paths::{Holder, LENGTHS};
use super::typed::Typed;
use crate::ir::{Constant, Operand, Reg};
use crate::jit::mir::{Access, IntOp, Interval, Kind, Location, Value, Width};
use crate::jit::{ExitReason, host};

/// A longer constant is appended, or compared, by a host call.
const MAX_INLINE_BYTES: usize = 32;
const _: () = assert!(
    MAX_INLINE_BYTES <= TEXT_COUNTED,
    "a string's header stands in for so many bytes"
);
const WORD: usize = size_of::<u64>();

impl Builder<'_> {
    /// The string in a register, guarded to have no other owner.
    fn own_text(&mut self, reg: Reg, operand: Operand) -> Option<Holder> {
        let text = self
            .read_as(operand, self.feedback().first(), Tag::Text)
            .filter(|_| operand.reg() == Some(reg))?;
        let id = self.slot(reg);
        self.state.slots[id]
            .tags()
            .contains(Tag::Text)
            .then_some(())?;
        self.flush(id);
        self.secure(Tag::Text.into());
        let text = self.holder(operand, text);
        self.guard_unshared(text, Tag::Text, ExitReason::Room);
        Some(text)
    }

    /// `dst = first .. rest`, where `first` reads `dst`: in place, if that is a string.
    pub(super) fn append(&mut self, dst: Reg, first: Operand, rest: &[Operand]) -> Option<()> {
        if self.guess(first, self.feedback().first()) != Tag::Text.into()
            || rest.iter().any(|it| it.reg() == Some(dst))
        {
            return None;
        }
        let constant = rest
            .iter()
            .map(|&part| self.constant_text(part))
            .collect::<Option<Vec<_>>>()
            .map(|it| it.concat());
        let values = self.read_all(rest)?;
        let text = self.own_text(dst, first)?;
        match constant.filter(|bytes| bytes.len() <= MAX_INLINE_BYTES) {
            Some(bytes) => self.append_bytes(text, bytes),
            None => {
                // A view has no capacity, and must first get bytes of its own.
                let capacity = self.field(text, TEXT_BYTES.capacity);
                self.within(capacity, Interval::POSITIVE, ExitReason::Room);
                self.lend_to(&host::APPEND, text.address, &values);
                let id = self.slot(dst);
                self.forget_contents(id, Tag::Text.into());
            }
        }
        Some(())
    }

    fn append_bytes(&mut self, text: Holder, mut bytes: Vec<u8>) {
        let added = bytes.len();
        bytes.resize(added.next_multiple_of(WORD).max(WORD), 0);
        let len = self.length(text, TEXT_BYTES);
        let capacity = self.field(text, TEXT_BYTES.capacity);
        // Whole words are written, so there must be room for the padding too.
        let needed = self.apply_to(IntOp::Add, len, bytes.len() as i64);
        let fits = self.relate(Relation::Le, needed, capacity);
        self.guard(fits, ExitReason::Room);
        let start = self.field(text, TEXT_BYTES.start);
        let end = self.apply(IntOp::Add, start, len);
        for (index, word) in bytes.as_chunks::<WORD>().0.iter().enumerate() {
            let word = self.int(i64::from_ne_bytes(*word));
            self.store(end, index * WORD, Location::Volatile, word);
        }
        let len = self.apply_to(IntOp::Add, len, added as i64);
        self.set_field(text, TEXT_BYTES.len, len);
    }

    fn constant_text(&self, operand: Operand) -> Option<&[u8]> {
        let Operand::Const(id) = operand else {
            return None;
        };
        if let Constant::Text(text) = &self.program.constants[id.0 as usize] {
            Some(text)
        } else {
            None
        }
    }

    pub(super) fn first_byte(&mut self, operand: Operand, text: Typed) -> Typed {
        let text = self.holder(operand, text);
        let len = self.length(text, TEXT_BYTES);
        let start = self.field(text, TEXT_BYTES.start);
        let has_bytes = self.relate_to(Relation::Ne, len, 0);
        // An empty string has no bytes to read, so the load takes one of its header.
        let place = self.select(has_bytes, start, text.address);
        let byte = self.emit(
            Kind::Load(Access {
                width: Width::Byte,
                offset: 0,
                location: text.contents(),
            }),
            &[place],
        );
        let none = self.int(-1);
        let code = self.select(has_bytes, byte, none);
        self.typed(Tag::Int, code)
    }

    pub(super) fn char_count(&mut self, operand: Operand, text: Typed) -> Typed {
        let text = self.holder(operand, text);
        let len = self.length(text, TEXT_BYTES);
        let count = self.emit(
            Kind::PureCall(&host::CHAR_COUNT, text.contents()),
            &[text.address, len],
        );
        let count = self.emit(Kind::Refine(LENGTHS), &[count]);
        self.typed(Tag::Int, count)
    }

    pub(super) fn byte_at(&mut self, lhs: Operand, rhs: Operand) -> Option<Typed> {
        let text = self
            .read_as(lhs, Tag::Text.into(), Tag::Text)
            .map(|text| self.holder(lhs, text))?;
        let position = self.read_as(rhs, Tag::Int.into(), Tag::Int)?.payload;
        let index = self.apply_to(IntOp::Sub, position, 1);
        let len = self.length(text, TEXT_BYTES);
        let is_inside = self.emit(Kind::Below, &[index, len]);
        let guard = self.guard(
            is_inside,
            if self.feedback().result().contains(Tag::Nil) {
                ExitReason::Room
            } else {
                ExitReason::Index
            },
        );
        let start = self.field(text, TEXT_BYTES.start);
        let index = self.after(guard, index);
        let place = self.apply(IntOp::Add, start, index);
        let code = self.emit(
            Kind::Load(Access {
                width: Width::Byte,
                offset: 0,
                location: text.contents(),
            }),
            &[place],
        );
        Some(self.typed(Tag::Int, code))
    }

    pub(super) fn contains(&mut self, lhs: Operand, rhs: Operand) -> Option<Typed> {
        let whole = self.read_as(lhs, self.feedback().first(), Tag::Text)?;
        let part = self.read_as(rhs, self.feedback().second(), Tag::Text)?;
        let holds = self.emit(
            Kind::PureCall(&host::HOLDS_TEXT, Location::Volatile),
            &[whole.payload, part.payload],
        );
        Some(self.typed(Tag::Bool, holds))
    }

    /// In place, for a string that already is the tail of another.
    pub(super) fn drop_first_byte(&mut self, dst: Reg, src: Operand) -> Option<()> {
        let text = self.own_text(dst, src)?;
        let len = self.length(text, TEXT_BYTES);
        let capacity = self.field(text, TEXT_BYTES.capacity);
        self.within(capacity, Interval::exactly(0), ExitReason::Room);
        self.within(len, Interval::POSITIVE, ExitReason::Room);
        let start = self.field(text, TEXT_BYTES.start);
        let start = self.apply_to(IntOp::Add, start, 1);
        let len = self.apply_to(IntOp::Sub, len, 1);
        let zero = self.int(0);
        self.set_field(text, TEXT_BYTES.start, start);
        self.set_field(text, TEXT_BYTES.len, len);
        self.store(text.address, TEXT_COUNTED, Location::Volatile, zero);
        Some(())
    }

    pub(super) fn compare_texts(
        &mut self,
        relation: Relation,
        lhs: Operand,
        rhs: Operand,
    ) -> Option<Value> {
        let [a, b] = [lhs, rhs].map(|operand| self.read(operand, Tag::Text.into()));
        let a = a?;
        let b = b?;
        let short =
            [(rhs, lhs, a), (lhs, rhs, b)]
                .into_iter()
                .find_map(|(constant, operand, text)| {
                    Some((
                        self.constant_text(constant)
                            .filter(|bytes| bytes.len() <= MAX_INLINE_BYTES)?
                            .to_vec(),
                        operand,
                        text,
                    ))
                });
        let is_equal = match short {
            _ if !relation.is_equality() => {
                let order = self.emit(
                    Kind::PureCall(&host::ORDER_TEXTS, Location::Volatile),
                    &[a.payload, b.payload],
                );
                return Some(self.relate_to(relation, order, 0));
            }
            Some((bytes, operand, text)) => self.is_text_of(&bytes, operand, text),
            None => self.emit(
                Kind::PureCall(&host::SAME_TEXT, Location::Volatile),
                &[a.payload, b.payload],
            ),
        };
        Some(self.relate_to(
            if relation == Relation::Eq {
                Relation::Ne
            } else {
                Relation::Eq
            },
            is_equal,
            0,
        ))
    }

    /// Two strings compare as text if either is a word, which it is if it starts as no number does.
    pub(super) fn guard_either_is_word(&mut self, operands: [Operand; 2]) -> Option<()> {
        let is_word = |operand: &Operand| {
            self.constant_text(*operand)
                .is_some_and(|it| finite::spelt(it).is_none())
        };
        if operands.iter().any(is_word) {
            return Some(());
        }
        let [a, b] = operands.map(|operand| {
            let first = self
                .read(operand, Tag::Text.into())
                .map(|text| self.first_byte(operand, text))?;
            Some(self.relate_to(
                Relation::Gt,
                first.payload,
                finite::LAST_LEADING_BYTE.into(),
            ))
        });
        let either = self.apply(IntOp::Or, a?, b?);
        self.guard(either, ExitReason::Operands);
        Some(())
    }

    fn is_text_of(&mut self, bytes: &[u8], operand: Operand, text: Typed) -> Value {
        let text = self.holder(operand, text);
        let len = self.length(text, TEXT_BYTES);
        let start = self.field(text, TEXT_BYTES.start);
        let is_as_long = self.relate_to(Relation::Eq, len, bytes.len() as i64);
        // A shorter string lacks the bytes, so the loads then take its header's.
        let place = self.select(is_as_long, start, text.address);
        pieces(bytes).fold(is_as_long, |so_far, (width, offset, expected)| {
            let found = self.emit(
                Kind::Load(Access {
                    width,
                    offset,
                    location: text.contents(),
                }),
                &[place],
            );
            let is_same = self.relate_to(Relation::Eq, found, expected);
            self.apply(IntOp::And, so_far, is_same)
        })
    }

    pub(super) fn print(&mut self, parts: &[Operand]) -> Option<()> {
        let parts = self.read_all(parts)?;
        // Lua gives the text of its own values.
        let may_run_lua = parts.iter().any(|part| part.tags.contains(Tag::Foreign));
        if may_run_lua {
            self.before_lua();
        }
        for part in parts {
            let goes_on = match part.tags.single() {
                Some(Tag::Text) => self.host(&host::PRINT_TEXT, &[part.payload]),
                Some(Tag::Int) => self.host(&host::PRINT_INT, &[part.payload]),
                _ => {
                    let words = self.words(part);
                    self.host(&host::PRINT, &words)
                }
            };
            self.end_unless(goes_on);
        }
        if may_run_lua {
            self.after_lua();
        }
        Some(())
    }
}

/// The loads that cover the bytes, each with its offset and what it gives. The last may overlap the
/// one before it.
fn pieces(bytes: &[u8]) -> impl Iterator<Item = (Width, i32, i64)> {
    let (width, size) = match bytes.len() {
        ..4 => (Width::Byte, 1),
        4..WORD => (Width::Half, 4),
        _ => (Width::Word, WORD),
    };
    (0..bytes.len()).step_by(size).map(move |offset| {
        let offset = offset.min(bytes.len() - size);
        let expected = match bytes[offset..offset + size] {
            [byte] => byte.into(),
            [a, b, c, d] => i32::from_ne_bytes([a, b, c, d]).into(),
            ref word => i64::from_ne_bytes(word.try_into().expect("it is a word long")),
        };
        (width, offset as i32, expected)
    })
}
