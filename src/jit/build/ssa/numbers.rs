//! Conversions between the two forms of a number.
//!
//! Some dialects have one type of number, which is kept as an `Int` while it is small and whole.
//! Its other form, `Float` or `Hundredths`, is the program's *wide* form. No script can tell the
//! two apart, so compiled code may widen a number whenever that suits it.

use quintet_runtime::rules::{finite, hundredths};
use quintet_runtime::{Tag, Tags};

use super::{SsaWriter, Typed};
use crate::jit::mir::{IntOp, Interval, Kind, Value};

impl SsaWriter {
    /// `None` if integers and floats are different types, as they are in Lua.
    pub fn wide_number(&self) -> Option<Tag> {
        self.wide_number
    }

    /// What an `Int` of this program can be.
    pub fn integers(&self) -> Interval {
        match self.wide_number {
            Some(Tag::Hundredths) => Interval::around_zero(hundredths::MAX_WHOLE),
            Some(_) => Interval::around_zero(finite::MAX_WHOLE),
            None => Interval::ALL,
        }
    }

    /// The wide form alone, if the tags are those of both forms.
    pub fn widened_tags(&self, tags: Tags) -> Tags {
        match self.wide_number {
            Some(wide) if tags == wide | Tag::Int => wide.into(),
            _ => tags,
        }
    }

    pub fn widen(&mut self, number: Typed) -> Typed {
        if self.wide_number == Some(Tag::Hundredths) {
            let count = self.hundredths_of(number);
            self.typed(Tag::Hundredths, count)
        } else {
            let float = self.float_of(number);
            self.typed(Tag::Float, float)
        }
    }

    /// An `Int` or a `Float`, as a float.
    pub fn float_of(&mut self, number: Typed) -> Value {
        if number.is(Tag::Float) {
            return number.payload;
        }
        if let Some(&float) = self.floats.get(&[number.tag, number.payload]) {
            return float;
        }
        let is_int = self.has_tag(number, Tag::Int);
        let converted = self.emit(Kind::ToFloat, &[number.payload]);
        if number.tags.single().is_some() {
            return converted;
        }
        let as_it_is = self.emit(Kind::FromBits, &[number.payload]);
        self.select(is_int, converted, as_it_is)
    }

    /// Has [`Self::float_of`] give `float` for the number with these words. `float` must be defined
    /// wherever both words are.
    pub fn remember_float(&mut self, words: [Value; 2], float: Value) {
        self.floats.insert(words, float);
    }

    /// An `Int` or a `Hundredths`, as a count of hundredths.
    pub fn hundredths_of(&mut self, number: Typed) -> Value {
        if number.is(Tag::Hundredths) {
            return number.payload;
        }
        let is_int = self.has_tag(number, Tag::Int);
        let scaled = self.int_op_imm(IntOp::Mul, number.payload, hundredths::SCALE);
        self.select(is_int, scaled, number.payload)
    }

    /// As [`Self::select`], for two numbers of which each is an `Int` or a `Float`.
    pub fn select_number(&mut self, condition: Value, if_true: Typed, if_false: Typed) -> Typed {
        let [true_tag, true_payload] = self.words(if_true);
        let [false_tag, false_payload] = self.words(if_false);
        let tag = self.select(condition, true_tag, false_tag);
        let payload = self.select(condition, true_payload, false_payload);
        let true_float = self.float_of(if_true);
        let false_float = self.float_of(if_false);
        let float = self.select(condition, true_float, false_float);
        let tags = if_true.tags | if_false.tags;
        if tags == Tag::Float.into() {
            return self.typed(Tag::Float, float);
        }
        // If the select was folded to an older payload, that reaches places which `float` does not.
        let is_payload_new = payload != true_payload && payload != false_payload;
        if is_payload_new {
            self.remember_float([tag, payload], float);
        }
        self.unpack(tags, [tag, payload], None)
    }
}
