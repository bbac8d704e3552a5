//! The ops on values in Lua's form that touch no table: bit operators, several results, and the
//! conversions to and from the engine's own form.

use quintet_runtime::layout::{FOREIGN_REFERENCE, VALUE_SIZE};
use quintet_runtime::lua::{BitOp, DIRECT_RESULTS, Vm};
use quintet_runtime::rules::Relation;
use quintet_runtime::{Tag, Tags};

use crate::ir::{Operand, Reg};
use crate::jit::ExitReason;
use crate::jit::build::lower::{Lowered, Lowerer, require};
use crate::jit::build::ssa::Typed;
use crate::jit::mir::{IntOp, Interval, Kind, Location, LuaPart, Value, ValueWord};

/// The values that are the same in both forms, a NaN's sign aside.
const IN_BOTH_FORMS: Tags = Tags::all_of(&[Tag::Nil, Tag::Bool, Tag::Int, Tag::Float]);

fn result_location(index: usize) -> impl Fn(ValueWord) -> Location {
    move |word| {
        Location::Lua(LuaPart::Result {
            index: index as u8,
            word,
        })
    }
}

impl Lowerer<'_> {
    pub(super) fn bitwise(&mut self, op: BitOp, dst: Reg, [lhs, rhs]: [Operand; 2]) -> Lowered {
        let a = self
            .read_only_as(lhs, self.feedback().first(), Tag::Int)?
            .payload;
        let b = self
            .read_only_as(rhs, self.feedback().second(), Tag::Int)?
            .payload;
        let bits = match op {
            BitOp::And => self.ssa.and(a, b),
            BitOp::Or => self.ssa.or(a, b),
            BitOp::Xor => self.ssa.int_op(IntOp::Xor, a, b),
            BitOp::ShiftLeft => self.shift([IntOp::ShiftLeft, IntOp::ShiftRightUnsigned], a, b),
            BitOp::ShiftRight => self.shift([IntOp::ShiftRightUnsigned, IntOp::ShiftLeft], a, b),
        };
        let result = self.ssa.typed(Tag::Int, bits);
        self.assign(dst, result);
        Ok(())
    }

    fn shift(&mut self, [op, opposite]: [IntOp; 2], bits: Value, distance: Value) -> Value {
        // Lua's compiler writes `a << 3` as `a >> -3`.
        if let Some(negative @ -63..0) = self.ssa.as_int(distance) {
            return self.ssa.int_op_imm(opposite, bits, -negative);
        }
        let distance = self.guard_range(distance, Interval::new(0, 63), ExitReason::Operands);
        self.ssa.int_op(op, bits, distance)
    }

    /// Several results travel in the bridge's array, and a `LuaResults` value holds their number.
    pub(super) fn pack_results(&mut self, dst: Reg, operands: &[Operand]) -> Lowered {
        require((2..=DIRECT_RESULTS).contains(&operands.len()))?;
        let mut values: Vec<Typed> = operands
            .iter()
            .map(|&operand| self.read_unguarded(operand))
            .collect::<Lowered<_>>()?;
        // The last operand may itself be several results, which the bridge must splice in.
        if let Some(last) = values.last_mut()
            && last.tags.contains(Tag::LuaResults)
        {
            *last = self.expect(*last, Tags::LUA_FORM);
        }
        let array = self
            .ssa
            .int(self.request.machine().bridge().results_address() as i64);
        for (index, &value) in values.iter().enumerate() {
            self.ssa
                .store_value(array, index * VALUE_SIZE, result_location(index), value);
        }
        let count = self.ssa.int(values.len() as i64);
        let packed = self.ssa.typed(Tag::LuaResults, count);
        self.assign(dst, packed);
        Ok(())
    }

    /// The operand is a call's several results, or its single one.
    pub(super) fn pick_result(&mut self, index: u8, dst: Reg, operand: Operand) -> Lowered {
        let index = usize::from(index);
        require(index < DIRECT_RESULTS)?;
        let results = self.read(operand, self.feedback().first())?;
        let nil = self.ssa.unit(Tag::Nil);
        let if_single = if index == 0 { results } else { nil };
        if !results.tags.contains(Tag::LuaResults) {
            self.assign(dst, if_single);
            return Ok(());
        }
        let is_packed = self.ssa.has_tag(results, Tag::LuaResults);
        let is_there = self
            .ssa
            .compare_imm(Relation::Gt, results.payload, index as i64);
        let array = self
            .ssa
            .int(self.request.machine().bridge().results_address() as i64);
        let if_there = self
            .ssa
            .load_words(array, index * VALUE_SIZE, result_location(index));
        let nil = self.ssa.words(nil);
        let if_single = self.ssa.words(if_single);
        let words = [0, 1].map(|word| {
            let if_packed = self.ssa.select(is_there, if_there[word], nil[word]);
            self.ssa.select(is_packed, if_packed, if_single[word])
        });
        let value = self.ssa.unpack(Tags::LUA_FORM, words, None);
        let value = self.expect(value, self.feedback().result());
        self.assign(dst, value);
        Ok(())
    }

    /// From the engine's form to Lua's.
    pub(super) fn import(&mut self, dst: Reg, operand: Operand) -> Lowered {
        let seen = self.feedback().first();
        let value = if let Ok(foreign) = self.read_only_as(operand, seen, Tag::Foreign) {
            let tags = Tags::LUA_FORM | Tag::Unset;
            let reference = self
                .ssa
                .load_value(tags, foreign.payload, FOREIGN_REFERENCE, |_| {
                    Location::Immutable
                });
            self.expect(reference, self.feedback().result())
        } else {
            let value = self.read_lua_value(operand, seen)?;
            self.with_canonical_nan(value)
        };
        self.assign(dst, value);
        Ok(())
    }

    /// As [`Vm::canonical`].
    fn with_canonical_nan(&mut self, value: Typed) -> Typed {
        if !value.tags.contains(Tag::Float) {
            return value;
        }
        let canonical = Vm::canonical(f64::NAN);
        let word = self.ssa.payload_word(value);
        let float = self.ssa.emit(Kind::FromBits, &[word]);
        let is_nan = self.ssa.compare(Relation::Ne, float, float);
        let payload = if value.is(Tag::Float) {
            let nan = self.ssa.float(canonical);
            self.ssa.select(is_nan, nan, float)
        } else {
            let is_float = self.ssa.has_tag(value, Tag::Float);
            let is_nan = self.ssa.and(is_nan, is_float);
            let nan = self.ssa.int(canonical.to_bits().cast_signed());
            self.ssa.select(is_nan, nan, word)
        };
        Typed { payload, ..value }
    }

    /// From Lua's form to the engine's.
    pub(super) fn export(&mut self, dst: Reg, operand: Operand) -> Lowered {
        let seen = self.feedback().first();
        require(self.expected_tags(operand, seen).is_within(IN_BOTH_FORMS))?;
        let value = self.read(operand, seen)?;
        self.assign(dst, value);
        Ok(())
    }
}
