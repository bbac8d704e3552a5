//! The tests that translated Lua code branches on. Each gives a flag.

use quintet_runtime::lua::{Layout, LuaTest, MAX_TRANSLATED_DEPTH};
use quintet_runtime::rules::{Comparison, Order, Relation};
use quintet_runtime::{Tag, Tags};

use super::{NUMBERS, exactly, only};
use crate::ir::Operand;
use crate::jit::build::lower::{Lowered, Lowerer, NoFastPath, require};
use crate::jit::build::ssa::Typed;
use crate::jit::mir::{Interval, Location, Value, Width};
use crate::jit::{ExitReason, host};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Metamethods {
    Honoured,
    Ignored,
}

/// Whether one may be a float while the other is a number, so that they can be equal with different
/// words.
fn may_mix_numbers(one: Tags, other: Tags) -> bool {
    one.contains(Tag::Float) && !(other & NUMBERS).is_empty()
}

impl Lowerer<'_> {
    pub(in crate::jit::build::lower) fn lua_test(
        &mut self,
        test: LuaTest,
        operands: &[Operand],
    ) -> Lowered<Value> {
        match test {
            LuaTest::IsTranslated => self.is_translated(only(operands)?),
            LuaTest::HasMetatable => {
                let table = self.read(only(operands)?, Tag::LuaTable)?;
                let metatable = self.metatable(table.payload);
                Ok(self.ssa.compare_imm(Relation::Ne, metatable, 0))
            }
            LuaTest::LoopGoesOn => self.loop_goes_on(exactly(operands)?),
            LuaTest::Compare(relation) => {
                self.lua_compare(relation, Metamethods::Honoured, exactly(operands)?)
            }
            LuaTest::RawEqual => {
                self.lua_compare(Relation::Eq, Metamethods::Ignored, exactly(operands)?)
            }
        }
    }

    /// The id of the function that a closure's prototype was translated to, or 0. The translation
    /// may be for another closure of that prototype.
    pub(in crate::jit::build::lower) fn translation_of(&mut self, closure: Typed) -> Value {
        if let Some(quintet_runtime::Value::LuaFunction(known)) = self.lua_constant(closure) {
            return self.ssa.int(known.translation().unwrap_or(0).into());
        }
        let layout = Layout::get();
        let prototype = self.ssa.load(
            closure.payload,
            layout.closure_prototype,
            Location::Immutable,
        );
        self.ssa.load_sized(
            Width::I32,
            prototype,
            layout.prototype_translation,
            Location::Immutable,
        )
    }

    /// Whether a call of `callee` here may run its translation.
    fn is_translated(&mut self, callee: Operand) -> Lowered<Value> {
        let seen = self.feedback().first();
        if !self.expected_tags(callee, seen).contains(Tag::LuaFunction) {
            self.read(callee, seen)?;
            return Ok(self.ssa.int(0));
        }
        let closure = self.read_only_as(callee, seen, Tag::LuaFunction)?;
        let translation = self.translation_of(closure);
        let mut has_translation = self.ssa.compare_imm(Relation::Ne, translation, 0);
        if self.lua_constant(closure).is_none() {
            let layout = Layout::get();
            let prototype = self.ssa.load(
                closure.payload,
                layout.closure_prototype,
                Location::Immutable,
            );
            let only_closure = self.ssa.load(
                prototype,
                layout.prototype_only_closure,
                Location::Immutable,
            );
            let is_for_all = self.ssa.compare_imm(Relation::Eq, only_closure, 0);
            let is_for_this = self
                .ssa
                .compare(Relation::Eq, only_closure, closure.payload);
            let applies = self.ssa.or(is_for_all, is_for_this);
            has_translation = self.ssa.and(has_translation, applies);
        }
        let depth = self.depth(0);
        let is_shallow = self
            .ssa
            .compare_imm(Relation::Lt, depth, MAX_TRANSLATED_DEPTH.into());
        Ok(self.ssa.and(has_translation, is_shallow))
    }

    /// The test of a numeric `for`. For integers, `stop` is the first value that it must not take.
    fn loop_goes_on(&mut self, [counter, stop, step]: [Operand; 3]) -> Lowered<Value> {
        let feedback = self.feedback();
        let tag = self
            .expected_tags(counter, feedback.first())
            .single()
            .ok_or(NoFastPath)?;
        let counter = self.read(counter, tag)?.payload;
        let stop = self.read_only_as(stop, feedback.second(), tag)?.payload;
        if tag == Tag::Int {
            return Ok(self.ssa.compare(Relation::Ne, counter, stop));
        }
        require(tag == Tag::Float)?;
        // An op with three operands keeps the third's tags where others keep their result's.
        let step = self.read_as(step, feedback.result(), NUMBERS)?;
        let step = self.ssa.float_of(step);
        let zero = self.ssa.float(0.0);
        let goes_up = self.ssa.compare(Relation::Gt, step, zero);
        let if_up = self.ssa.compare(Relation::Le, counter, stop);
        let if_down = self.ssa.compare(Relation::Ge, counter, stop);
        Ok(self.ssa.select(goes_up, if_up, if_down))
    }

    fn lua_compare(
        &mut self,
        relation: Relation,
        metamethods: Metamethods,
        operands: [Operand; 2],
    ) -> Lowered<Value> {
        if let Ok(holds) = self.compare_inline(relation, metamethods, operands) {
            return Ok(holds);
        }
        require(self.expects_no_real_lua())?;
        let answer = self.lend_operands(&host::LUA_TEST, &operands)?;
        Ok(self.guard_range(answer, Interval::FLAG, ExitReason::Declined))
    }

    /// For numbers, and for equality where identity decides it.
    fn compare_inline(
        &mut self,
        relation: Relation,
        metamethods: Metamethods,
        [lhs, rhs]: [Operand; 2],
    ) -> Lowered<Value> {
        let left = self.expected_tags(lhs, self.feedback().first());
        let right = self.expected_tags(rhs, self.feedback().second());
        if (left | right).is_within(NUMBERS) {
            return self.compare(Comparison::new(Order::Lua, relation), lhs, rhs);
        }
        let common = left & right;
        let honours_eq = metamethods == Metamethods::Honoured;
        require(relation == Relation::Eq && self.may_inline())?;
        require(!may_mix_numbers(left, right) && !may_mix_numbers(right, left))?;
        require(!(honours_eq && common.contains(Tag::LuaObject)))?;

        let a = self.read(lhs, left)?;
        let b = self.read(rhs, right)?;
        let is_identical = self.ssa.is_identical(a, b);
        // Lua interns short strings, so identity decides if either of the two is short.
        if common.contains(Tag::LuaString)
            && self.short_constant(a).is_none()
            && self.short_constant(b).is_none()
        {
            self.guard_identity_decides(a, Tag::LuaString, is_identical, Self::is_short);
        }
        if common.contains(Tag::LuaTable) && honours_eq {
            for table in [a, b] {
                self.guard_identity_decides(
                    table,
                    Tag::LuaTable,
                    is_identical,
                    Self::lacks_metatable,
                );
            }
        }
        Ok(is_identical)
    }

    /// Guards that the two values are identical, or that `value` lacks the tag, or that `is_simple`
    /// holds for its object.
    fn guard_identity_decides(
        &mut self,
        value: Typed,
        tag: Tag,
        is_identical: Value,
        is_simple: impl FnOnce(&mut Self, Value) -> Value,
    ) {
        let has_tag = self.ssa.has_tag(value, tag);
        // Another value has no header to load from. To spare a branch, any readable bytes stand in.
        let stand_in = self.ssa.address(Layout::get());
        let object = self.ssa.select(has_tag, value.payload, stand_in);
        let is_simple = is_simple(self, object);
        let lacks_tag = self.ssa.not(has_tag);
        let is_exempt = self.ssa.or(is_identical, lacks_tag);
        let identity_decides = self.ssa.or(is_exempt, is_simple);
        self.guard(identity_decides, ExitReason::Operands);
    }
}
