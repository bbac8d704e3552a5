//! The fast paths of the operations on one value.

use quintet_runtime::rules::{Predicate, UnaryOp, finite};
use quintet_runtime::{Tag, Tags, layout};

use super::arithmetic::MAX_FLOAT_AS_INT;
use super::hundredths::Rounding;
use super::{Lowered, Lowerer, NoFastPath, require};
use crate::ir::{Operand, Reg};
use crate::jit::build::ssa::Typed;
use crate::jit::host::{self, HostFunction};
use crate::jit::mir::FloatOp;

const HUNDREDTHS: Tags = Tags::all_of(&[Tag::Int, Tag::Hundredths]);
const SIZED: Tags = Tags::all_of(&[Tag::List, Tag::Object, Tag::Text]);

/// The functions that finite arithmetic and Lua's both have.
#[derive(Clone, Copy)]
enum Math {
    Abs,
    Neg,
    /// To a whole number, by `Floor` or `Ceil`.
    Round(FloatOp),
    Sqrt,
    ByHost(&'static HostFunction),
}

impl Lowerer<'_> {
    pub(super) fn unary(&mut self, op: UnaryOp, dst: Reg, src: Operand) -> Lowered {
        use UnaryOp::*;
        let seen = self.feedback().first();
        let result = match op {
            ToInteger | IntegerOrText | LeadingInteger => self.read_as(src, seen, Tag::Int)?,
            ToFinite => self.read_finite_number(src, seen)?,
            ToHundredths => self.read_as(src, seen, HUNDREDTHS)?,
            Stringify => {
                // Every style writes these numbers alike.
                require(seen.is_within(HUNDREDTHS))?;
                self.read_as(src, seen, HUNDREDTHS)?;
                return self.new_text(dst, &[src]);
            }

            FirstByte => return self.first_byte_of_any(dst, src),
            DropFirstByte => return self.drop_first_byte(dst, src),
            ArrayLength => {
                let list = self.read_as(src, seen, Tag::List)?;
                self.size(src, list)?
            }
            Size | SizeInChars => {
                let value = self.read_as(src, seen, SIZED)?;
                if op == SizeInChars && value.is(Tag::Text) {
                    self.char_count(src, value)
                } else {
                    self.size(src, value)?
                }
            }

            HundredthsTrunc => self.read_and_round(src, Rounding::TowardZero)?,
            HundredthsFloor => self.read_and_round(src, Rounding::Down)?,
            HundredthsCeil => self.read_and_round(src, Rounding::Up)?,
            HundredthsAbs => {
                let number = self.read_as(src, seen, HUNDREDTHS)?;
                self.hundredths_abs(number)
            }
            HundredthsSqrt => {
                let number = self.read_as(src, seen, HUNDREDTHS)?;
                self.hundredths_sqrt(number)
            }

            FiniteAbs => self.finite_math(Math::Abs, src)?,
            FiniteFloor => self.finite_math(Math::Round(FloatOp::Floor), src)?,
            FiniteCeil => self.finite_math(Math::Round(FloatOp::Ceil), src)?,
            FiniteSin => self.finite_math(Math::ByHost(&host::SINE), src)?,
            FiniteCos => self.finite_math(Math::ByHost(&host::COSINE), src)?,
            FiniteSqrt => {
                let root = self.finite_math(Math::Sqrt, src)?;
                self.guard_finite(root.payload);
                root
            }

            LuaNeg => self.lua_math(Math::Neg, src)?,
            LuaAbs => self.lua_math(Math::Abs, src)?,
            LuaFloor => self.lua_math(Math::Round(FloatOp::Floor), src)?,
            LuaCeil => self.lua_math(Math::Round(FloatOp::Ceil), src)?,
            LuaSqrt => self.lua_math(Math::Sqrt, src)?,
            LuaSin => self.lua_math(Math::ByHost(&host::SINE), src)?,
            LuaCos => self.lua_math(Math::ByHost(&host::COSINE), src)?,
            LuaNot => {
                let is_truthy = self.test(Predicate::Truthy, src)?;
                let is_falsy = self.ssa.not(is_truthy);
                self.ssa.typed(Tag::Bool, is_falsy)
            }
        };
        self.assign(dst, result);
        Ok(())
    }

    fn read_and_round(&mut self, src: Operand, rounding: Rounding) -> Lowered<Typed> {
        let number = self.read_as(src, self.feedback().first(), HUNDREDTHS)?;
        Ok(self.round_hundredths(number, rounding))
    }

    fn finite_math(&mut self, function: Math, src: Operand) -> Lowered<Typed> {
        let mut number = self.read_finite_number(src, self.feedback().first())?;
        if number.tags.single().is_none() {
            number = self.ssa.widen(number);
        }
        self.math(function, number, finite::MAX_WHOLE)
    }

    fn lua_math(&mut self, function: Math, src: Operand) -> Lowered<Typed> {
        let number = self.read_as(src, self.feedback().first(), Tag::Int | Tag::Float)?;
        self.math(function, number, MAX_FLOAT_AS_INT)
    }

    /// A rounded float of at most the magnitude `max_int` becomes an `Int`.
    fn math(&mut self, function: Math, number: Typed, max_int: i64) -> Lowered<Typed> {
        let x = self.ssa.float_of(number);
        let is_int = number.is(Tag::Int);
        let (tag, payload) = match function {
            Math::Sqrt => (Tag::Float, self.ssa.float_op(FloatOp::Sqrt, &[x])),
            Math::ByHost(function) => (Tag::Float, self.ssa.pure_call(function, &[x])),
            // The result of these has the operand's type, which must therefore be known.
            Math::Abs | Math::Neg | Math::Round(_) if number.tags.single().is_none() => {
                return Err(NoFastPath);
            }
            Math::Abs if is_int => (Tag::Int, self.ssa.abs(number.payload)),
            Math::Abs => (Tag::Float, self.ssa.float_op(FloatOp::Abs, &[x])),
            Math::Neg if is_int => (Tag::Int, self.ssa.negate(number.payload)),
            Math::Neg => (Tag::Float, self.ssa.float_op(FloatOp::Neg, &[x])),
            Math::Round(_) if is_int => return Ok(number),
            Math::Round(rounding) => {
                let rounded = self.ssa.float_op(rounding, &[x]);
                if self.has_only_given_ints() {
                    return Ok(self.rounded_float_as_int(rounded, max_int));
                }
                // Lua must give an integer where one fits. Elsewhere the wide form means the same.
                require(self.ssa.wide_number().is_some())?;
                (Tag::Float, rounded)
            }
        };
        Ok(self.ssa.typed(tag, payload))
    }

    fn size(&mut self, operand: Operand, value: Typed) -> Lowered<Typed> {
        if let Some(size) = self.size_of_virtual(value) {
            return Ok(size);
        }
        let buffer = match value.tags.single() {
            Some(Tag::List) => layout::LIST_ITEMS,
            Some(Tag::Object) => layout::OBJECT_VALUES,
            Some(Tag::Text) => layout::TEXT_BYTES,
            _ => return Err(NoFastPath),
        };
        let container = self.container(operand, value);
        let len = self.ssa.length(container, buffer);
        Ok(self.ssa.typed(Tag::Int, len))
    }
}
