//! The ops on Lua's heap. Each is built in the first of three ways that its feedback allows:
//!
//! 1. inline, behind guards;
//! 2. as a host call of the bridge's fast path, which runs no Lua code and no collection, and exits
//!    if that declines;
//! 3. as a host call that may run real Lua. All live registers are stored before it, and nothing is
//!    known of Lua's heap after it.

mod conditions;
mod library;
mod misses;
mod slots;
mod tables;
mod values;

use quintet_runtime::lua::{Bridge, Intrinsic, LuaOp, Routes, Wanted};
use quintet_runtime::rules::UnaryOp;
use quintet_runtime::{Tag, Tags};

use super::Builder;
use super::typed::Typed;
use crate::ir::{Op, Operand, Reg};
use crate::jit::context::{SPILL_WORDS, address_of};
use crate::jit::mir::{Interval, Location, LuaPart, Value};
use crate::jit::{ExitReason, Speculation, host};

/// An op with more is left to the interpreter.
const MAX_OPERANDS: usize = SPILL_WORDS / 2;
const RESULTS: LuaPart = LuaPart::Result {
    index: None,
    word: None,
};

impl<'a> Builder<'a> {
    fn bridge(&self) -> &'a Bridge<'a> {
        self.request.context.interpreter.machine.bridge()
    }

    pub(super) fn uses_lua_heap(&self) -> bool {
        self.request.context.interpreter.machine.lua.is_some()
    }

    /// Whether the op has only taken fast paths, and there is an exit for when it does not.
    fn stays_out_of_lua(&self) -> bool {
        !self.feedback().routes().contains(Routes::REAL_LUA)
            && self.request.plan.speculation != Speculation::Generic
    }

    /// Where inline guards have failed, a host call of the fast path is the better cure than a
    /// detour through real Lua.
    fn may_inline(&self) -> bool {
        self.stays_out_of_lua() && !self.request.exit_profile.is_diverted(self.at.pc)
    }

    pub(super) fn lua_op(
        &mut self,
        op: LuaOp,
        dst: Option<Reg>,
        operands: &[Operand],
    ) -> Option<()> {
        let is_inline = match (op, dst, operands) {
            (LuaOp::Arithmetic(rule), Some(dst), &[lhs, rhs]) => self.binary(rule, dst, lhs, rhs),
            (LuaOp::Negate, Some(dst), &[number]) => self.unary(UnaryOp::LuaNeg, dst, number),
            _ if self.feedback().is_blank() => return None,
            _ if self.may_inline() => self.inline_lua_op(op, dst, operands),
            _ => None,
        };
        match is_inline {
            None if self.stays_out_of_lua() && !self.feedback().is_blank() => {
                self.call_fast_path(op, dst, operands)
            }
            done => done,
        }
    }

    fn inline_lua_op(&mut self, op: LuaOp, dst: Option<Reg>, operands: &[Operand]) -> Option<()> {
        match (op, dst, operands) {
            (LuaOp::Bitwise(op), Some(dst), &[lhs, rhs]) => self.bitwise(op, dst, lhs, rhs),
            (LuaOp::Length, Some(dst), &[value]) => self.lua_length(op, dst, value),
            (LuaOp::Get | LuaOp::Library(Intrinsic::RawGet, _), Some(dst), &[object, key]) => {
                self.lua_get(op, dst, object, key)
            }
            (LuaOp::Set | LuaOp::Library(Intrinsic::RawSet, _), _, &[table, key, value]) => {
                self.lua_set(op, dst, [table, key, value])
            }
            (LuaOp::NextEntry, Some(dst), &[table, position]) => {
                self.next_entry(dst, table, position)
            }
            (LuaOp::GetUpvalue(upvalue), Some(dst), &[closure]) => {
                self.get_upvalue(upvalue, dst, closure)
            }
            (LuaOp::SetUpvalue(upvalue), _, &[closure, value]) => {
                self.set_upvalue(upvalue, closure, value)
            }
            (LuaOp::Library(function, _), Some(dst), _) => {
                self.library(op, function, dst, operands)
            }
            (LuaOp::Library(Intrinsic::Assert, _), None, &[condition, ..]) => {
                self.assert(condition).map(drop)
            }
            (LuaOp::Pack, Some(dst), _) => self.pack(dst, operands),
            (LuaOp::Result(index), Some(dst), &[results]) => self.result(index, dst, results),
            (LuaOp::Import, Some(dst), &[value]) => self.import(dst, value),
            (LuaOp::Export, Some(dst), &[value]) => self.export(dst, value),
            _ => None,
        }
    }

    /// Lends the operands to a host function, which is also given the op.
    fn call_with_operands(
        &mut self,
        function: &'static host::HostFunction,
        operands: &[Operand],
    ) -> Option<Value> {
        (operands.len() <= MAX_OPERANDS).then_some(())?;
        let values: Vec<Typed> = operands
            .iter()
            .map(|&operand| self.read_as_it_is(operand))
            .collect::<Option<_>>()?;
        let op = self.int(address_of(self.program.op(self.at.pc)));
        let status = self.call_lending(function, op, &values);
        // Lua's side may keep a string or a closure that it is given.
        self.forget_owners(
            values
                .iter()
                .fold(Tags::NONE, |tags, value| tags | value.tags),
        );
        Some(status)
    }

    fn call_fast_path(&mut self, op: LuaOp, dst: Option<Reg>, operands: &[Operand]) -> Option<()> {
        let status = self.call_with_operands(&host::LUA_TRY, operands)?;
        self.within(
            status,
            Interval::new(host::NEEDS_ROOM, i64::MAX),
            ExitReason::Declined,
        );
        self.within(status, Interval::POSITIVE, ExitReason::Collect);
        for part in changed_by_fast_path(op) {
            self.forget(Location::Lua(part));
        }
        self.take_lua_result(op, dst, false);
        Some(())
    }

    fn take_lua_result(&mut self, op: LuaOp, dst: Option<Reg>, runs_lua: bool) {
        let Some(dst) = dst else { return };
        let spill = self.int(address_of(&self.request.context.spill));
        let words = self.load_words(spill, 0, |_| Location::Volatile);
        let result = self.unpack(op.result_tags(runs_lua), words, None);
        let slot = self.slot(dst);
        self.write(slot, result, true);
    }

    /// The slow path of a `Lua` or a `LuaBranch`.
    pub(super) fn call_real_lua(&mut self, op: &Op) {
        let (Op::Lua { operands, .. } | Op::LuaBranch { operands, .. }) = op else {
            unreachable!("it is one of the two")
        };
        if operands.len() > MAX_OPERANDS {
            return self.exit(ExitReason::Finish);
        }
        self.before_lua();
        let Some(goes_on) = self.call_with_operands(&host::LUA_APPLY, operands) else {
            return self.exit(ExitReason::Finish);
        };
        self.end_unless(goes_on);
        self.after_lua();
        match *op {
            Op::Lua { op, dst, .. } => self.take_lua_result(op, dst, true),
            Op::LuaBranch { when, to, .. } => {
                let spill = self.int(address_of(&self.request.context.spill));
                let words = self.load_words(spill, 0, |_| Location::Volatile);
                let holds = self.unpack(Tag::Bool.into(), words, None).payload;
                self.branch_after_effect(holds, when, to);
            }
            _ => {}
        }
    }

    /// Keeps the invariant of [`crate::machine::LuaEntry`], for a host call that may run Lua.
    pub(super) fn before_lua(&mut self) {
        if !self.uses_lua_heap() {
            return;
        }
        self.show_call_stack(None);
        let entry = &self.request.context.interpreter.machine.lua_entry;
        let fields = [
            (
                address_of(&entry.registers),
                self.frame_at(self.activation().frame),
            ),
            (address_of(&entry.pc), self.int(self.at.pc.into())),
            (address_of(&entry.depth), self.depth(0)),
        ];
        let start = self.int(address_of(entry));
        for (address, value) in fields {
            self.store(
                start,
                (address - address_of(entry)) as usize,
                Location::Volatile,
                value,
            );
        }
    }

    pub(super) fn after_lua(&mut self) {
        if self.uses_lua_heap() {
            let place = self.int(address_of(
                &self.request.context.interpreter.machine.lua_entry.registers,
            ));
            let absent = self.int(0);
            self.store(place, 0, Location::Volatile, absent);
            self.forget(Location::Lua(LuaPart::All));
        }
    }
}

/// What of Lua's heap the fast path of an op may change, new objects aside.
fn changed_by_fast_path(op: LuaOp) -> Vec<LuaPart> {
    match op {
        LuaOp::Get
        | LuaOp::Length
        | LuaOp::Library(Intrinsic::RawGet | Intrinsic::RawLen | Intrinsic::Join, _) => {
            vec![LuaPart::Limit]
        }
        LuaOp::Library(Intrinsic::Unpack, _) => vec![LuaPart::Limit, RESULTS],
        LuaOp::Set | LuaOp::SetList { .. } => vec![LuaPart::Tables],
        LuaOp::Library(Intrinsic::RawSet | Intrinsic::Insert | Intrinsic::Remove, _) => {
            vec![LuaPart::Tables]
        }
        LuaOp::Library(Intrinsic::SetMetatable, _) => vec![LuaPart::Metatable],
        LuaOp::SetUpvalue(upvalue) => (0..2)
            .map(|word| LuaPart::Upvalue {
                name: upvalue.name,
                word,
            })
            .collect(),
        LuaOp::PrepareLoop | LuaOp::NextEntry | LuaOp::Pack => vec![RESULTS],
        LuaOp::Call(_) | LuaOp::Finish => vec![LuaPart::All],
        LuaOp::Library(_, Wanted::First | Wanted::All)
        | LuaOp::Arithmetic(_)
        | LuaOp::Bitwise(_)
        | LuaOp::Negate
        | LuaOp::Concat
        | LuaOp::GetUpvalue(_)
        | LuaOp::NewTable { .. }
        | LuaOp::Result(_)
        | LuaOp::Import
        | LuaOp::Export => Vec::new(),
    }
}
