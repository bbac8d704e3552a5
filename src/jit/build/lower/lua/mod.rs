//! The ops on Lua's heap. Each is lowered in the first of three ways that its feedback allows:
//!
//! 1. inline, behind guards;
//! 2. as a host call of the bridge's own fast path, which runs no Lua code and no collection, with
//!    an exit for when that declines;
//! 3. as the slow path, a host call that may run real Lua. All live registers are stored before it,
//!    and nothing is known of Lua's heap after it.

mod bridge;
mod comparisons;
mod library;
mod misses;
mod slots;
mod tables;
mod upvalues;
mod values;

use quintet_runtime::lua::{Intrinsic, LuaOp, Routes};
use quintet_runtime::rules::UnaryOp;
use quintet_runtime::{Tag, Tags};

use super::{Lowered, Lowerer, NoFastPath, require};
use crate::ir::{Operand, Reg};
use crate::jit::Speculation;
use crate::jit::build::ssa::Typed;

const NUMBERS: Tags = Tags::all_of(&[Tag::Int, Tag::Float]);

impl Lowerer<'_> {
    pub(super) fn uses_lua_heap(&self) -> bool {
        self.request.machine().lua.is_some()
    }

    /// Whether the op has run, has never needed real Lua, and may exit if it comes to.
    fn expects_no_real_lua(&self) -> bool {
        let feedback = self.feedback();
        let has_needed_lua = feedback.routes().intersects(Routes::REAL_LUA);
        !feedback.is_blank() && !has_needed_lua && self.plan.speculation != Speculation::Generic
    }

    /// Where inline guards have failed, the bridge's fast path is a better cure than real Lua.
    fn may_inline(&self) -> bool {
        self.expects_no_real_lua() && !self.needs_slow_path()
    }

    pub(super) fn lua_op(&mut self, op: LuaOp, dst: Option<Reg>, operands: &[Operand]) -> Lowered {
        // Arithmetic touches no heap, so it needs no feedback and is always worth trying.
        let is_arithmetic = matches!(op, LuaOp::Arithmetic(_) | LuaOp::Negate);
        if (is_arithmetic || self.may_inline()) && self.inline_lua_op(op, dst, operands).is_ok() {
            return Ok(());
        }
        require(self.expects_no_real_lua())?;
        self.call_bridge(op, dst, operands)
    }

    fn inline_lua_op(&mut self, op: LuaOp, dst: Option<Reg>, operands: &[Operand]) -> Lowered {
        let result = dst.ok_or(NoFastPath);
        match op {
            LuaOp::Arithmetic(rule) => {
                let [lhs, rhs] = exactly(operands)?;
                self.binary(rule, result?, lhs, rhs)
            }
            LuaOp::Negate => self.unary(UnaryOp::LuaNeg, result?, only(operands)?),
            LuaOp::Bitwise(op) => self.bitwise(op, result?, exactly(operands)?),
            LuaOp::Length => self.lua_length(op, result?, only(operands)?),
            LuaOp::Get | LuaOp::Library(Intrinsic::RawGet, _) => {
                self.lua_get(op, result?, exactly(operands)?)
            }
            LuaOp::Set | LuaOp::Library(Intrinsic::RawSet, _) => {
                self.lua_set(op, dst, exactly(operands)?)
            }
            LuaOp::NextEntry => self.next_entry(result?, exactly(operands)?),
            LuaOp::GetUpvalue(upvalue) => self.get_upvalue(upvalue, result?, only(operands)?),
            LuaOp::SetUpvalue(upvalue) => self.set_upvalue(upvalue, exactly(operands)?),
            LuaOp::Library(Intrinsic::Assert, _) if dst.is_none() => {
                let &condition = operands.first().ok_or(NoFastPath)?;
                self.assert(condition).map(drop)
            }
            LuaOp::Library(function, _) => self.library(op, function, result?, operands),
            LuaOp::Pack => self.pack_results(result?, operands),
            LuaOp::Result(index) => self.pick_result(index, result?, only(operands)?),
            LuaOp::Import => self.import(result?, only(operands)?),
            LuaOp::Export => self.export(result?, only(operands)?),
            LuaOp::Concat
            | LuaOp::NewTable { .. }
            | LuaOp::SetList { .. }
            | LuaOp::PrepareLoop
            | LuaOp::Call(_)
            | LuaOp::Finish => Err(NoFastPath),
        }
    }

    /// An operand that is one value in Lua's form.
    fn read_lua_value(&mut self, operand: Operand, seen: Tags) -> Lowered<Typed> {
        require(self.expected_tags(operand, seen).is_within(Tags::LUA_FORM))?;
        self.read(operand, seen)
    }

    /// The value itself, if it is one of the constants that the bridge keeps alive.
    fn lua_constant(&self, value: Typed) -> Option<quintet_runtime::Value> {
        let tag = value.tags.single()?;
        let payload = self.ssa.as_int(value.payload)?;
        // The tag alone proves nothing: after a guard that always fails, any constant can have it.
        let mut constants = self.request.machine().lua_constants.iter();
        constants
            .find(|constant| constant.tag() == tag && constant.payload() == payload)
            .cloned()
    }
}

/// An op with another number of operands has no inline form.
fn exactly<const N: usize>(operands: &[Operand]) -> Lowered<[Operand; N]> {
    operands.try_into().map_err(|_| NoFastPath)
}

fn only(operands: &[Operand]) -> Lowered<Operand> {
    exactly(operands).map(|[operand]| operand)
}
