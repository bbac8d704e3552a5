//! The tests of translated code. Each inline form gives a flag.

use quintet_runtime::lua::{Layout, LuaTest, MAX_TRANSLATED_DEPTH};
use quintet_runtime::rules::{Comparison, Order, Relation};
use quintet_runtime::{Tag, Tags};

use crate::ir::{Label, Operand};
use crate::jit::build::Builder;
use crate::jit::build::typed::Typed;
use crate::jit::mir::{IntOp, Interval, Location, Value, Width};
use crate::jit::{ExitReason, host};

const NUMBERS: Tags = Tags::all_of(&[Tag::Int, Tag::Float]);

impl Builder<'_> {
    pub(in crate::jit::build) fn lua_branch(
        &mut self,
        when: bool,
        test: LuaTest,
        operands: &[Operand],
        to: Label,
    ) -> Option<()> {
        let inline = match (test, operands) {
            (LuaTest::IsTranslated, &[callee]) => self.is_translated(callee),
            (LuaTest::HasMetatable, &[table]) => {
                self.read(table, Tag::LuaTable.into()).map(|table| {
                    let metatable = self.metatable(table.payload);
                    self.relate_to(Relation::Ne, metatable, 0)
                })
            }
            (LuaTest::LoopGoesOn, &[counter, stop, step]) => {
                self.loop_goes_on([counter, stop, step])
            }
            (LuaTest::Compare(relation), &[lhs, rhs]) => {
                self.lua_compare(relation, false, lhs, rhs)
            }
            (LuaTest::RawEqual, &[lhs, rhs]) => self.lua_compare(Relation::Eq, true, lhs, rhs),
            _ => None,
        };
        let holds = match inline {
            Some(holds) => holds,
            // Only a comparison's fast path is worth a call of its own, and it needs no depth.
            None if matches!(test, LuaTest::Compare(_) | LuaTest::RawEqual)
                && self.stays_out_of_lua()
                && !self.feedback().is_blank() =>
            {
                let answer = self.call_with_operands(&host::LUA_TEST, operands)?;
                self.within(answer, Interval::FLAG, ExitReason::Declined)
            }
            None => return None,
        };
        self.branch(holds, when, to);
        Some(())
    }

    /// The function that a closure was translated to, or 0. That may be for another closure of its
    /// prototype.
    pub(in crate::jit::build) fn translation_of(&mut self, closure: Typed) -> Value {
        if let Some(quintet_runtime::Value::LuaFunction(known)) = self.known(closure) {
            return self.int(known.translation().unwrap_or(0).into());
        }
        let layout = Layout::get();
        let prototype = self.load(closure.payload, layout.closure_prototype, Location::Fixed);
        self.load_field(
            Width::Half,
            prototype,
            layout.prototype_translation,
            Location::Fixed,
        )
    }

    fn is_translated(&mut self, callee: Operand) -> Option<Value> {
        let seen = self.feedback().first();
        let tags = self.guess(callee, seen);
        if !tags.contains(Tag::LuaFunction) {
            return self.read(callee, seen).map(|_| self.int(0));
        }
        let closure = self.read_only_as(callee, seen, Tag::LuaFunction)?;
        let translation = self.translation_of(closure);
        let mut holds = self.relate_to(Relation::Ne, translation, 0);
        if self.known(closure).is_none() {
            let layout = Layout::get();
            let prototype = self.load(closure.payload, layout.closure_prototype, Location::Fixed);
            let only_closure = self.load(prototype, layout.prototype_only_closure, Location::Fixed);
            let is_for_all = self.relate_to(Relation::Eq, only_closure, 0);
            let is_for_this = self.relate(Relation::Eq, only_closure, closure.payload);
            let fits = self.apply(IntOp::Or, is_for_all, is_for_this);
            holds = self.apply(IntOp::And, holds, fits);
        }
        let depth = self.depth(0);
        let is_shallow = self.relate_to(Relation::Lt, depth, MAX_TRANSLATED_DEPTH.into());
        Some(self.apply(IntOp::And, holds, is_shallow))
    }

    fn loop_goes_on(&mut self, [counter, stop, step]: [Operand; 3]) -> Option<Value> {
        let feedback = self.feedback();
        let tag = self.guess(counter, feedback.first()).single()?;
        let counter = self.read(counter, tag.into())?.payload;
        let stop = self.read_only_as(stop, feedback.second(), tag)?.payload;
        if tag == Tag::Int {
            return Some(self.relate(Relation::Ne, counter, stop));
        }
        let step = self
            .read_as(step, feedback.result(), NUMBERS)
            .filter(|_| tag == Tag::Float)?;
        let step = self.float(step);
        let zero = self.graph().float(0.0);
        let goes_up = self.relate(Relation::Gt, step, zero);
        let [if_up, if_down] =
            [Relation::Le, Relation::Ge].map(|relation| self.relate(relation, counter, stop));
        Some(self.select(goes_up, if_up, if_down))
    }

    fn lua_compare(
        &mut self,
        relation: Relation,
        is_raw: bool,
        lhs: Operand,
        rhs: Operand,
    ) -> Option<Value> {
        let feedback = self.feedback();
        let left = self.guess(lhs, feedback.first());
        let right = self.guess(rhs, feedback.second());
        if (left | right).is_within(NUMBERS) {
            return self.comparison(Comparison::new(Order::Lua, relation), lhs, rhs);
        }
        let common = left & right;
        let may_mix_numbers = [(left, right), (right, left)]
            .iter()
            .any(|(one, other)| one.contains(Tag::Float) && !(*other & NUMBERS).is_empty());
        let may_be_userdata = common.contains(Tag::LuaObject) && !is_raw;
        if relation != Relation::Eq
            || may_mix_numbers
            || may_be_userdata
            || feedback.is_blank()
            || !self.may_inline()
        {
            return None;
        }
        let a = self.read(lhs, left)?;
        let b = self.read(rhs, right)?;
        let is_identical = self.is_identical(a, b);
        let is_interned = |value: Typed| matches!(self.known(value), Some(quintet_runtime::Value::LuaString(it)) if it.is_short());
        if common.contains(Tag::LuaString) && !is_interned(a) && !is_interned(b) {
            self.guard_identity_decides(a, Tag::LuaString, is_identical, Self::is_short)?;
        }
        if common.contains(Tag::LuaTable) && !is_raw {
            for table in [a, b] {
                self.guard_identity_decides(table, Tag::LuaTable, is_identical, |this, table| {
                    let metatable = this.metatable(table);
                    this.relate_to(Relation::Eq, metatable, 0)
                })?;
            }
        }
        Some(is_identical)
    }

    /// Guards that the two values are identical, or that `value` lacks the tag, or that `is_plain`
    /// holds for its object.
    fn guard_identity_decides(
        &mut self,
        value: Typed,
        tag: Tag,
        is_identical: Value,
        is_plain: impl FnOnce(&mut Self, Value) -> Value,
    ) -> Option<()> {
        let has_tag = self.has_tag(value, tag.into());
        // Another value has no header, so the load then takes some bytes that are sure to be there.
        let elsewhere = self.int(crate::jit::context::address_of(Layout::get()));
        let object = self.select(has_tag, value.payload, elsewhere);
        let is_plain = is_plain(self, object);
        let lacks_tag = self.not(has_tag);
        let is_exempt = self.apply(IntOp::Or, is_identical, lacks_tag);
        let decides = self.apply(IntOp::Or, is_exempt, is_plain);
        self.guard(decides, ExitReason::Operands);
        Some(())
    }
}
