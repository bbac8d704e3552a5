//! The ops on values in Lua's form that touch no table: bit operators, several results, and the two
//! conversions.

use quintet_runtime::layout::{FOREIGN_REFERENCE, VALUE_PAYLOAD, VALUE_SIZE, VALUE_TAG};
use quintet_runtime::lua::{BitOp, DIRECT_RESULTS, Vm};
use quintet_runtime::rules::Relation;
use quintet_runtime::{Tag, Tags};

use crate::ir::{Operand, Reg};
use crate::jit::ExitReason;
use crate::jit::build::Builder;
use crate::jit::build::typed::Typed;
use crate::jit::mir::{IntOp, Interval, Kind, Location, LuaPart};

/// The values that are the same in both forms, a NaN's sign aside.
const IN_BOTH_FORMS: Tags = Tags::all_of(&[Tag::Nil, Tag::Bool, Tag::Int, Tag::Float]);

fn result_part(index: usize, word: u8) -> Location {
    Location::Lua(LuaPart::Result {
        index: Some(index as u8),
        word: Some(word),
    })
}

impl Builder<'_> {
    pub(super) fn bitwise(
        &mut self,
        op: BitOp,
        dst: Reg,
        lhs: Operand,
        rhs: Operand,
    ) -> Option<()> {
        let feedback = self.feedback();
        let a = self.read_only_as(lhs, feedback.first(), Tag::Int)?.payload;
        let b = self.read_only_as(rhs, feedback.second(), Tag::Int)?.payload;
        let bits = match op {
            BitOp::And => self.apply(IntOp::And, a, b),
            BitOp::Or => self.apply(IntOp::Or, a, b),
            BitOp::Xor => self.apply(IntOp::Xor, a, b),
            BitOp::ShiftLeft | BitOp::ShiftRight => {
                // Lua writes `a << 3` as `a >> -3`.
                let reversed = self
                    .as_int(b)
                    .filter(|distance| (-63..0).contains(distance))
                    .map(|it| self.int(-it));
                let distance = self.within(
                    reversed.unwrap_or(b),
                    Interval::new(0, 63),
                    ExitReason::Operands,
                );
                let goes_left = (op == BitOp::ShiftLeft) == reversed.is_none();
                self.apply(
                    if goes_left {
                        IntOp::ShiftLeft
                    } else {
                        IntOp::ShiftRightUnsigned
                    },
                    a,
                    distance,
                )
            }
        };
        let result = self.typed(Tag::Int, bits);
        self.assign(dst, result)
    }

    pub(super) fn pack(&mut self, dst: Reg, operands: &[Operand]) -> Option<()> {
        (2..=DIRECT_RESULTS)
            .contains(&operands.len())
            .then_some(())?;
        let mut values: Vec<Typed> = operands
            .iter()
            .map(|&operand| self.read_as_it_is(operand))
            .collect::<Option<_>>()?;
        if let Some(last) = values
            .last_mut()
            .filter(|last| last.tags.contains(Tag::LuaResults))
        {
            *last = self.expect(*last, Tags::LUA_FORM);
        }
        let results = self.int(self.bridge().results_address() as i64);
        for (index, &value) in values.iter().enumerate() {
            let [tag, payload] = self.words(value);
            self.store(
                results,
                index * VALUE_SIZE + VALUE_TAG,
                result_part(index, 0),
                tag,
            );
            self.store(
                results,
                index * VALUE_SIZE + VALUE_PAYLOAD,
                result_part(index, 1),
                payload,
            );
        }
        let count = self.int(values.len() as i64);
        let packed = self.typed(Tag::LuaResults, count);
        self.assign(dst, packed)
    }

    pub(super) fn result(&mut self, index: u8, dst: Reg, operand: Operand) -> Option<()> {
        let index = Some(usize::from(index)).filter(|&index| index < DIRECT_RESULTS)?;
        let feedback = self.feedback();
        let results = self.read(operand, feedback.first())?;
        let nil = self.only(Tag::Nil);
        let of_single = if index == 0 { results } else { nil };
        if !results.tags.contains(Tag::LuaResults) {
            return self.assign(dst, of_single);
        }
        let is_packed = self.has_tag(results, Tag::LuaResults.into());
        let is_there = self.relate_to(Relation::Gt, results.payload, index as i64);
        let list = self.int(self.bridge().results_address() as i64);
        let listed = self.load_words(list, index * VALUE_SIZE, |word| result_part(index, word));
        let nil = self.words(nil);
        let of_single = self.words(of_single);
        let words = [0, 1].map(|word| {
            let of_packed = self.select(is_there, listed[word], nil[word]);
            self.select(is_packed, of_packed, of_single[word])
        });
        let value = self.unpack(Tags::LUA_FORM, words, None);
        let value = self.expect(value, feedback.result());
        self.assign(dst, value)
    }

    pub(super) fn import(&mut self, dst: Reg, operand: Operand) -> Option<()> {
        let feedback = self.feedback();
        if let Some(foreign) = self.read_only_as(operand, feedback.first(), Tag::Foreign) {
            let words = self.load_words(foreign.payload, FOREIGN_REFERENCE, |_| Location::Fixed);
            let reference = self.unpack(Tags::LUA_FORM | Tag::Unset, words, None);
            let reference = self.expect(reference, feedback.result());
            return self.assign(dst, reference);
        }
        let mut value = self.read_lua_value(operand, feedback.first())?;
        if value.tags.contains(Tag::Float) {
            value = self.with_canonical_nan(value);
        }
        self.assign(dst, value)
    }

    /// As [`Vm::canonical`].
    fn with_canonical_nan(&mut self, value: Typed) -> Typed {
        let [_, payload] = self.words(value);
        let float = self.emit(Kind::FromBits, &[payload]);
        let is_nan = self.relate(Relation::Ne, float, float);
        if value.is(Tag::Float) {
            let nan = self.graph().float(Vm::canonical(f64::NAN));
            return Typed {
                payload: self.select(is_nan, nan, float),
                ..value
            };
        }
        let is_float = self.has_tag(value, Tag::Float.into());
        let is_nan = self.apply(IntOp::And, is_nan, is_float);
        let nan = self.int(Vm::canonical(f64::NAN).to_bits().cast_signed());
        Typed {
            payload: self.select(is_nan, nan, payload),
            ..value
        }
    }

    pub(super) fn export(&mut self, dst: Reg, operand: Operand) -> Option<()> {
        let seen = self.feedback().first();
        self.guess(operand, seen)
            .is_within(IN_BOTH_FORMS)
            .then_some(())?;
        let value = self.read(operand, seen)?;
        self.assign(dst, value)
    }
}
