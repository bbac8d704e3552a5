//! The fast paths of the operations on one value.

use quintet_runtime::rules::{Predicate, UnaryOp, finite, hundredths};
use quintet_runtime::{Tag, Tags, layout};

use super::Builder;
use super::typed::Typed;
use crate::ir::{Operand, Reg};
use crate::jit::mir::{FloatOp, IntOp, Value};
use crate::jit::{ExitReason, host};

impl Builder<'_> {
    pub(super) fn unary(&mut self, op: UnaryOp, dst: Reg, src: Operand) -> Option<()> {
        use UnaryOp::*;
        let seen = self.feedback().first();
        let mut read = |wanted: Tags| self.read_as(src, seen, wanted);
        let floats = Tag::Int | Tag::Float;
        let counts = Tag::Int | Tag::Hundredths;
        let result = match op {
            ToInteger | IntegerOrText | LeadingInteger => read(Tag::Int.into())?,
            ToFinite => self.finite_operand(src, seen)?,
            ToHundredths => read(counts)?,
            FirstByte => read(Tag::Text.into()).map(|text| self.first_byte(src, text))?,
            DropFirstByte => return self.drop_first_byte(dst, src),
            ArrayLength => read(Tag::List.into()).and_then(|list| self.size(src, list))?,
            Size => read(Tag::List | Tag::Object | Tag::Text)
                .and_then(|holder| self.size(src, holder))?,
            SizeInChars => match read(Tag::List | Tag::Object | Tag::Text)? {
                text if text.is(Tag::Text) => self.char_count(src, text),
                holder => self.size(src, holder)?,
            },
            // Every style writes these alike.
            Stringify if seen.is_within(counts) => {
                return read(counts).and_then(|_| self.new_text(dst, &[src]));
            }
            Stringify => return None,
            HundredthsTrunc => read(counts).map(|number| self.truncate(number))?,
            HundredthsFloor => read(counts).map(|number| self.hundredths_rounded(number, false))?,
            HundredthsCeil => read(counts).map(|number| self.hundredths_rounded(number, true))?,
            HundredthsAbs => read(counts).map(|number| self.hundredths_abs(number))?,
            HundredthsSqrt => {
                let count = read(counts).map(|number| self.count(number))?;
                let root = self.hundredths_root(count);
                self.typed(Tag::Hundredths, root)
            }
            LuaNot => {
                let falsy = self
                    .test(Predicate::Truthy, src)
                    .map(|truthy| self.not(truthy))?;
                self.typed(Tag::Bool, falsy)
            }
            FiniteAbs | FiniteFloor | FiniteCeil | FiniteSqrt | FiniteSin | FiniteCos => {
                let number = self.finite_operand(src, seen)?;
                let number = if number.tags.single().is_none() {
                    self.widen(number)
                } else {
                    number
                };
                let result = self.math(op, number, finite::MAX_WHOLE)?;
                if op == FiniteSqrt {
                    self.finite(result.payload);
                }
                result
            }
            LuaNeg | LuaAbs | LuaFloor | LuaCeil | LuaSqrt | LuaSin | LuaCos => {
                read(floats).and_then(|number| self.math(op, number, 1 << 62))?
            }
        };
        self.assign(dst, result)
    }

    /// A rounded float of at most `size` becomes an `Int`.
    fn math(&mut self, op: UnaryOp, number: Typed, size: i64) -> Option<Typed> {
        use UnaryOp::*;
        let x = self.float(number);
        let float = match (op, number.tags.single()) {
            (FiniteSqrt | LuaSqrt, _) => self.float_op(FloatOp::Sqrt, &[x]),
            (FiniteSin | LuaSin, _) => self.query(&host::SINE, &[x]),
            (FiniteCos | LuaCos, _) => self.query(&host::COSINE, &[x]),
            (_, None) => return None,
            (FiniteAbs | LuaAbs | LuaNeg, Some(Tag::Int)) => {
                let negated = self.negate(number.payload);
                let int = if op == LuaNeg {
                    negated
                } else {
                    self.apply(IntOp::Max, number.payload, negated)
                };
                return Some(self.typed(Tag::Int, int));
            }
            (_, Some(Tag::Int)) => return Some(number),
            (FiniteAbs | LuaAbs, _) => self.float_op(FloatOp::Abs, &[x]),
            (LuaNeg, _) => self.float_op(FloatOp::Neg, &[x]),
            _ => {
                let rounding = if matches!(op, FiniteFloor | LuaFloor) {
                    FloatOp::Floor
                } else {
                    FloatOp::Ceil
                };
                let rounded = self.float_op(rounding, &[x]);
                if self.gives_whole() {
                    return Some(self.cut(rounded, size));
                }
                // To Lua an integer is more than a fast path.
                self.wide_number().map(|_| rounded)?
            }
        };
        Some(self.typed(Tag::Float, float))
    }

    pub(super) fn negate(&mut self, int: Value) -> Value {
        let zero = self.int(0);
        self.apply(IntOp::Sub, zero, int)
    }

    fn truncate(&mut self, number: Typed) -> Typed {
        if number.is(Tag::Int) {
            return number;
        }
        let count = self.count(number);
        let int = self.apply_to(IntOp::Div, count, hundredths::SCALE);
        self.typed(Tag::Int, int)
    }

    fn size(&mut self, operand: Operand, holder: Typed) -> Option<Typed> {
        let buffer = match holder.tags.single()? {
            Tag::List => layout::LIST_ITEMS,
            Tag::Object => layout::OBJECT_VALUES,
            _ => layout::TEXT_BYTES,
        };
        let holder = self.holder(operand, holder);
        let len = self.length(holder, buffer);
        Some(self.typed(Tag::Int, len))
    }

    /// An index that is a whole number.
    pub(super) fn whole_index(&mut self, index: Typed) -> Value {
        if index.is(Tag::Int) {
            return index.payload;
        }
        let count = self.count(index);
        let rest = self.apply_to(IntOp::Rem, count, hundredths::SCALE);
        self.within(
            rest,
            crate::jit::mir::Interval::exactly(0),
            ExitReason::Index,
        );
        self.apply_to(IntOp::Div, count, hundredths::SCALE)
    }
}
