//! Host calls of the bridge to Lua: of its fast path, and of real Lua.

use quintet_runtime::Tag;
use quintet_runtime::lua::{Intrinsic, LuaOp};

use crate::ir::{Label, Operand, Reg};
use crate::jit::ExitReason;
use crate::jit::build::frame::Ownership;
use crate::jit::build::lower::{Lowered, Lowerer, NoFastPath, require};
use crate::jit::build::ssa::Typed;
use crate::jit::context::{SPILL_WORDS, address_of};
use crate::jit::host::{self, HostFunction};
use crate::jit::mir::{Interval, Location, LuaPart, Value, ValueWord};

/// An op with more is left to the interpreter.
const MAX_OPERANDS: usize = SPILL_WORDS / 2;

impl Lowerer<'_> {
    /// Lends the operands to a host function, which is also given the op.
    pub(super) fn lend_operands(
        &mut self,
        function: &'static HostFunction,
        operands: &[Operand],
    ) -> Lowered<Value> {
        require(operands.len() <= MAX_OPERANDS)?;
        let values: Vec<Typed> = operands
            .iter()
            .map(|&operand| self.read_unguarded(operand))
            .collect::<Lowered<_>>()?;
        let op = self.ssa.address(self.program.op(self.pc()));
        let status = self.lend(function, op, &values);
        self.note_maybe_kept(&values);
        Ok(status)
    }

    /// Does the op by the bridge's fast path.
    pub(super) fn call_bridge(
        &mut self,
        op: LuaOp,
        dst: Option<Reg>,
        operands: &[Operand],
    ) -> Lowered {
        let status = self.lend_operands(&host::LUA_TRY, operands)?;
        // It gives `NO_ANSWER`, `NEEDS_ROOM` or 1, in rising order.
        self.guard_range(
            status,
            Interval::new(host::NEEDS_ROOM, i64::MAX),
            ExitReason::Declined,
        );
        self.guard_range(status, Interval::POSITIVE, ExitReason::Collect);
        for part in changed_by_bridge(op) {
            self.ssa.invalidate(Location::Lua(part));
        }
        if let Some(dst) = dst {
            let result = self.take_host_result(op.result_tags(false));
            self.write(dst, result, Ownership::Owned);
        }
        Ok(())
    }

    pub(in crate::jit::build::lower) fn lua_op_slow_path(
        &mut self,
        op: LuaOp,
        dst: Option<Reg>,
        operands: &[Operand],
    ) {
        if let Err(NoFastPath) = self.call_real_lua(operands) {
            return self.exit(ExitReason::Finish);
        }
        if let Some(dst) = dst {
            let result = self.take_host_result(op.result_tags(true));
            self.write(dst, result, Ownership::Owned);
        }
    }

    pub(in crate::jit::build::lower) fn lua_branch_slow_path(
        &mut self,
        when: bool,
        operands: &[Operand],
        to: Label,
    ) {
        if let Err(NoFastPath) = self.call_real_lua(operands) {
            return self.exit(ExitReason::Finish);
        }
        let holds = self.take_host_result(Tag::Bool.into()).payload;
        self.branch_after_effect(holds, when, to);
    }

    fn call_real_lua(&mut self, operands: &[Operand]) -> Lowered {
        require(operands.len() <= MAX_OPERANDS)?;
        self.before_lua();
        let goes_on = self.lend_operands(&host::LUA_APPLY, operands)?;
        self.exit_if_ended(goes_on);
        self.after_lua();
        Ok(())
    }

    /// For a host call that may run Lua, and so its collector. It fills in
    /// [`crate::machine::LuaEntry`], from which the collector finds the script's registers.
    pub(in crate::jit::build::lower) fn before_lua(&mut self) {
        if !self.uses_lua_heap() {
            return;
        }
        self.publish_call_stack(None);
        let entry = &self.request.machine().lua_entry;
        let fields = [
            (address_of(&entry.registers), self.frame_address()),
            (address_of(&entry.pc), self.ssa.int(self.pc().into())),
            (address_of(&entry.depth), self.depth(0)),
        ];
        let start = self.ssa.address(entry);
        for (field, value) in fields {
            let offset = (field - address_of(entry)) as usize;
            self.ssa.store(start, offset, Location::Volatile, value);
        }
    }

    pub(in crate::jit::build::lower) fn after_lua(&mut self) {
        if !self.uses_lua_heap() {
            return;
        }
        let registers = self
            .ssa
            .address(&self.request.machine().lua_entry.registers);
        let none = self.ssa.int(0);
        self.ssa.store(registers, 0, Location::Volatile, none);
        self.ssa.invalidate(Location::Lua(LuaPart::All));
    }
}

/// What of Lua's heap the bridge's fast path for an op may change, new objects aside.
fn changed_by_bridge(op: LuaOp) -> Vec<LuaPart> {
    match op {
        LuaOp::Get | LuaOp::Length => vec![LuaPart::Limit],
        LuaOp::Set | LuaOp::SetList { .. } => vec![LuaPart::Tables],
        LuaOp::SetUpvalue(upvalue) => ValueWord::BOTH
            .map(|word| LuaPart::Upvalue {
                name: upvalue.name,
                word,
            })
            .into(),
        LuaOp::PrepareLoop | LuaOp::NextEntry | LuaOp::Pack => vec![LuaPart::Results],
        LuaOp::Call(_) | LuaOp::Finish => vec![LuaPart::All],
        LuaOp::Library(function, _) => changed_by_library(function),
        LuaOp::Arithmetic(_)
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

fn changed_by_library(function: Intrinsic) -> Vec<LuaPart> {
    use Intrinsic::*;
    match function {
        RawGet | RawLen | Join => vec![LuaPart::Limit],
        Unpack => vec![LuaPart::Limit, LuaPart::Results],
        RawSet | Insert | Remove => vec![LuaPart::Tables],
        SetMetatable => vec![LuaPart::Metatable],
        Print | Write | Read | ToString | ToNumber | Type | Abs | Ceil | Cos | Exp | Floor
        | Fmod | Log | Max | Min | NumberType | Random | Sin | Sqrt | Tan | ToInteger | Byte
        | Char | Format | Len | Lower | Repeat | Reverse | Sub | Upper | Assert | IPairs | Next
        | Pairs | RawEqual => Vec::new(),
    }
}
