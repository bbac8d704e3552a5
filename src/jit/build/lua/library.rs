//! The functions of Lua's library that are built inline. Their guards leave every other case to the
//! bridge.

use quintet_runtime::lua::{Intrinsic, Layout, LuaOp, Routes};
use quintet_runtime::rules::Relation;
use quintet_runtime::{Tag, Tags};

use super::misses::Misses;
use crate::ir::{Operand, Reg};
use crate::jit::ExitReason;
use crate::jit::build::Builder;
use crate::jit::build::typed::Typed;
use crate::jit::mir::{IntOp, Kind, Location, Value, Width};

const NUMBERS: Tags = Tags::all_of(&[Tag::Int, Tag::Float]);

impl Builder<'_> {
    pub(super) fn library(
        &mut self,
        op: LuaOp,
        function: Intrinsic,
        dst: Reg,
        arguments: &[Operand],
    ) -> Option<()> {
        let feedback = self.feedback();
        let has_only_numbers = (feedback.first() | feedback.second()).is_within(NUMBERS);
        let result = match (function, arguments) {
            (_, &[number])
                if let Some(rule) = function.unary_rule().filter(|_| has_only_numbers) =>
            {
                return self.unary(rule, dst, number);
            }
            (_, &[lhs, rhs])
                if let Some(rule) = function.binary_rule().filter(|_| has_only_numbers) =>
            {
                return self.binary(rule, dst, lhs, rhs);
            }
            (Intrinsic::RawLen, &[value]) => return self.lua_length(op, dst, value),
            (Intrinsic::Len, &[string]) if feedback.first() == Tag::LuaString.into() => {
                return self.lua_length(op, dst, string);
            }
            (Intrinsic::Byte, &[string]) => self.byte(string, None)?,
            (Intrinsic::Byte, &[string, position]) => self.byte(string, Some(position))?,
            (Intrinsic::Sub, &[string, from, to]) if feedback.routes().contains(Routes::LETTER) => {
                return self.letter_of(op, dst, [string, from, to]);
            }
            (Intrinsic::Type, &[value]) => {
                let tag = self.guess(value, feedback.first()).single()?;
                let name = self.bridge().type_name(tag)?;
                self.read(value, tag.into())?;
                self.constant(name)
            }
            (Intrinsic::Assert, &[condition]) => self.assert(condition)?,
            _ => return None,
        };
        self.assign(dst, result)
    }

    fn byte(&mut self, string: Operand, position: Option<Operand>) -> Option<Typed> {
        let feedback = self.feedback();
        feedback.result().is_within(Tag::Int).then_some(())?;
        let string = self
            .read_only_as(string, feedback.first(), Tag::LuaString)?
            .payload;
        let position = match position {
            Some(position) => {
                self.read_only_as(position, feedback.second(), Tag::Int)?
                    .payload
            }
            None => self.int(1),
        };
        let code = self.string_byte(string, position, &mut Misses::new(false));
        Some(self.typed(Tag::Int, code))
    }

    fn string_byte(&mut self, string: Value, position: Value, misses: &mut Misses) -> Value {
        let index = self.apply_to(IntOp::Sub, position, 1);
        let len = self.string_length(string);
        let is_inside = self.emit(Kind::Below, &[index, len]);
        let guard = self.hit_if(is_inside, misses);
        let index = self.after(guard, index);
        let place = self.apply(IntOp::Add, string, index);
        self.load_field(
            Width::Byte,
            place,
            Layout::get().string_bytes,
            Location::Fixed,
        )
    }

    /// `string.sub(s, i, i)`.
    fn letter_of(&mut self, op: LuaOp, dst: Reg, operands: [Operand; 3]) -> Option<()> {
        let feedback = self.feedback();
        let string = self
            .read_only_as(operands[0], feedback.first(), Tag::LuaString)?
            .payload;
        let from = self
            .read_only_as(operands[1], feedback.second(), Tag::Int)?
            .payload;
        let to = self
            .read_only_as(operands[2], Tag::Int.into(), Tag::Int)?
            .payload;
        let mut misses = Misses::new(true);
        let is_one = self.relate(Relation::Eq, from, to);
        self.hit_if(is_one, &mut misses);
        let code = self.string_byte(string, from, &mut misses);
        let distance = self.apply_to(IntOp::Mul, code, size_of::<usize>() as i64);
        let place = self.apply_to(IntOp::Add, distance, self.bridge().letters_address() as i64);
        let letter = self.load(place, 0, Location::Volatile);
        let is_made = self.relate_to(Relation::Ne, letter, 0);
        let guard = self.hit_if(is_made, &mut misses);
        let letter = self.after(guard, letter);
        let letter = self.typed(Tag::LuaString, letter);
        self.assign(dst, letter);
        self.finish_misses(misses, op, Some(dst), &operands)
    }

    /// Gives the condition's value.
    pub(super) fn assert(&mut self, condition: Operand) -> Option<Typed> {
        let value = self
            .read_lua_value(condition, self.feedback().first())
            .filter(|it| !it.tags.contains(Tag::Nil))?;
        if value.tags.contains(Tag::Bool) {
            let is_other = self.has_tag(value, Tags::LUA_FORM.without(Tag::Bool));
            let is_true = self.relate_to(Relation::Ne, value.payload, 0);
            let holds = self.apply(IntOp::Or, is_other, is_true);
            self.guard(holds, ExitReason::Operands);
        }
        Some(value)
    }
}
