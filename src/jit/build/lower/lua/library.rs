//! The functions of Lua's library that have inline code, and what they need of Lua's strings.

use quintet_runtime::lua::{Intrinsic, Layout, LuaOp, Routes, StringRef};
use quintet_runtime::rules::Relation;
use quintet_runtime::{Tag, Tags};

use super::NUMBERS;
use super::misses::Misses;
use crate::ir::{Operand, Reg};
use crate::jit::ExitReason;
use crate::jit::build::lower::{Lowered, Lowerer, NoFastPath, require};
use crate::jit::build::ssa::{LENGTHS, Typed};
use crate::jit::mir::{IntOp, Location, Value, Width};

impl Lowerer<'_> {
    pub(super) fn library(
        &mut self,
        op: LuaOp,
        function: Intrinsic,
        dst: Reg,
        arguments: &[Operand],
    ) -> Lowered {
        let feedback = self.feedback();
        let has_had_only_numbers = (feedback.first() | feedback.second()).is_within(NUMBERS);
        if has_had_only_numbers {
            if let (Some(rule), &[number]) = (function.unary_rule(), arguments) {
                return self.unary(rule, dst, number);
            }
            if let (Some(rule), &[lhs, rhs]) = (function.binary_rule(), arguments) {
                return self.binary(rule, dst, lhs, rhs);
            }
        }
        let result = match (function, arguments) {
            (Intrinsic::RawLen, &[value]) => return self.lua_length(op, dst, value),
            (Intrinsic::Len, &[string]) => {
                let string = self.read_only_as(string, feedback.first(), Tag::LuaString)?;
                let len = self.string_length(string.payload);
                self.ssa.typed(Tag::Int, len)
            }
            (Intrinsic::Sub, &[string, from, to])
                if feedback.routes().intersects(Routes::LETTER) =>
            {
                return self.one_byte_substring(op, dst, [string, from, to]);
            }
            (Intrinsic::Byte, &[string]) => self.string_byte(string, None)?,
            (Intrinsic::Byte, &[string, position]) => self.string_byte(string, Some(position))?,
            (Intrinsic::Type, &[value]) => self.type_name(value)?,
            (Intrinsic::Assert, &[condition]) => self.assert(condition)?,
            // The bridge does any other function, and any other number of arguments.
            _ => return Err(NoFastPath),
        };
        self.assign(dst, result);
        Ok(())
    }

    fn type_name(&mut self, operand: Operand) -> Lowered<Typed> {
        let tag = self
            .expected_tags(operand, self.feedback().first())
            .single()
            .ok_or(NoFastPath)?;
        let name = self
            .request
            .machine()
            .bridge()
            .type_name(tag)
            .ok_or(NoFastPath)?;
        self.read(operand, tag)?;
        Ok(self.ssa.constant(name))
    }

    /// Gives the condition's value.
    pub(super) fn assert(&mut self, condition: Operand) -> Lowered<Typed> {
        let value = self.read_lua_value(condition, self.feedback().first())?;
        require(!value.tags.contains(Tag::Nil))?;
        if value.tags.contains(Tag::Bool) {
            let is_no_bool = self.ssa.has_tag(value, Tags::LUA_FORM.without(Tag::Bool));
            let is_true = self.ssa.compare_imm(Relation::Ne, value.payload, 0);
            let holds = self.ssa.or(is_no_bool, is_true);
            self.guard(holds, ExitReason::Operands);
        }
        Ok(value)
    }

    fn string_byte(&mut self, string: Operand, position: Option<Operand>) -> Lowered<Typed> {
        let feedback = self.feedback();
        require(feedback.result().is_within(Tag::Int))?;
        let string = self
            .read_only_as(string, feedback.first(), Tag::LuaString)?
            .payload;
        let position = match position {
            Some(position) => {
                self.read_only_as(position, feedback.second(), Tag::Int)?
                    .payload
            }
            None => self.ssa.int(1),
        };
        let code = self.load_string_byte(string, position, &mut Misses::new(false));
        Ok(self.ssa.typed(Tag::Int, code))
    }

    /// Positions count from 1. One that counts from the end is a miss.
    fn load_string_byte(&mut self, string: Value, position: Value, misses: &mut Misses) -> Value {
        let index = self.ssa.int_op_imm(IntOp::Sub, position, 1);
        let len = self.string_length(string);
        let is_inside = self.ssa.below(index, len);
        let guard = self.miss_unless(is_inside, misses);
        let index = self.ssa.after(guard, index);
        let address = self.ssa.int_op(IntOp::Add, string, index);
        self.ssa.load_sized(
            Width::Byte,
            address,
            Layout::get().string_bytes,
            Location::Immutable,
        )
    }

    /// `string.sub(s, i, i)`, from the bridge's cache of one-byte strings.
    fn one_byte_substring(&mut self, op: LuaOp, dst: Reg, operands: [Operand; 3]) -> Lowered {
        let [string, from, to] = operands;
        let string = self
            .read_only_as(string, self.feedback().first(), Tag::LuaString)?
            .payload;
        let from = self
            .read_only_as(from, self.feedback().second(), Tag::Int)?
            .payload;
        let to = self.read_only_as(to, Tag::Int, Tag::Int)?.payload;
        let mut misses = Misses::new(true);
        let is_one_byte = self.ssa.compare(Relation::Eq, from, to);
        self.miss_unless(is_one_byte, &mut misses);
        let code = self.load_string_byte(string, from, &mut misses);
        let cache = self.request.machine().bridge().letters_address();
        let offset = self
            .ssa
            .int_op_imm(IntOp::Mul, code, size_of::<usize>() as i64);
        let entry = self.ssa.int_op_imm(IntOp::Add, offset, cache as i64);
        let cached = self.ssa.load(entry, 0, Location::Volatile);
        let is_cached = self.ssa.compare_imm(Relation::Ne, cached, 0);
        let guard = self.miss_unless(is_cached, &mut misses);
        let cached = self.ssa.after(guard, cached);
        let substring = self.ssa.typed(Tag::LuaString, cached);
        self.assign(dst, substring);
        self.finish_misses(misses, op, Some(dst), &operands);
        Ok(())
    }

    /// The string, if it is a constant that Lua has interned.
    pub(super) fn short_constant(&self, value: Typed) -> Option<StringRef> {
        if let Some(quintet_runtime::Value::LuaString(string)) = self.lua_constant(value)
            && string.is_short()
        {
            Some(string)
        } else {
            None
        }
    }

    fn load_short_length(&mut self, string: Value) -> Value {
        self.ssa.load_sized(
            Width::Byte,
            string,
            Layout::get().string_short_len,
            Location::Immutable,
        )
    }

    pub(super) fn is_short(&mut self, string: Value) -> Value {
        let short_len = self.load_short_length(string);
        self.ssa.compare_imm(
            Relation::Ne,
            short_len,
            Layout::get().long_string_mark.into(),
        )
    }

    pub(super) fn string_length(&mut self, string: Value) -> Value {
        let short_len = self.load_short_length(string);
        let long_len = self
            .ssa
            .load(string, Layout::get().string_long_len, Location::Immutable);
        let is_short = self.is_short(string);
        let len = self.ssa.select(is_short, short_len, long_len);
        self.ssa.refine(len, LENGTHS, None)
    }
}
