//! The machine's side of Lua: the ops on Lua's heap, and what Lua may ask about the running
//! program.
//!
//! Invariant: whenever Lua code or its collector runs, [`LuaEntry`] says where the program stands,
//! every waiting call is in [`Machine::calls`], and every live register is in memory. That is how
//! the collector finds the references in them.

use std::cell::Cell;

use quintet_runtime::lua::{Bridge, BytecodePc, Frames, Routes, Watcher};
use quintet_runtime::{Result, Value};
use smallvec::SmallVec;

use super::{Machine, Next, Offset, Position, Registers};
use crate::analysis::Analysis;
use crate::ir::{Op, Operand, Pc, Reg};

/// The op that may be running Lua. Compiled code fills it in by itself.
#[derive(Default)]
#[repr(C)]
pub(crate) struct LuaEntry {
    /// Absent while no op is.
    pub registers: Cell<Option<Registers>>,
    pub pc: Cell<u64>,
    pub depth: Cell<u64>,
}

impl LuaEntry {
    fn position(&self) -> Option<Position> {
        Some(Position {
            pc: self.pc.get() as Pc,
            registers: self.registers.get()?,
            depth: self.depth.get() as u32,
        })
    }
}

impl<'a> Machine<'a> {
    #[inline(always)]
    pub fn bridge(&self) -> &'a Bridge<'a> {
        self.lua
            .expect("a program that has ops on Lua's heap is run with a bridge")
    }

    /// For an op that may run Lua code.
    #[inline(always)]
    pub fn entering_lua<T>(&self, at: Position, work: impl FnOnce() -> T) -> T {
        self.lua_entry.registers.set(Some(at.registers));
        self.lua_entry.pc.set(at.pc.into());
        self.lua_entry.depth.set(at.depth.into());
        let result = work();
        self.lua_entry.registers.set(None);
        result
    }

    /// Runs a `Lua` or a `LuaBranch`, and adds the ways that it took to `routes`.
    #[inline]
    pub fn execute_lua(&self, at: Position, routes: &mut Routes) -> Result<Next> {
        let mut registers = at.registers;
        // The operands are copies, so no register is borrowed while Lua runs.
        let read = |operands: &[Operand]| -> SmallVec<[Value; 6]> {
            operands
                .iter()
                .map(|&operand| self.read(&at.registers, operand).clone())
                .collect()
        };
        self.entering_lua(at, || match *self.program.op(at.pc) {
            Op::Lua {
                op,
                origin,
                dst,
                ref operands,
            } => {
                let result = self.bridge().apply(op, origin, &read(operands), routes)?;
                if let Some(dst) = dst {
                    registers.set(dst.into(), result);
                }
                Ok(Next::Following)
            }
            Op::LuaBranch {
                when,
                test,
                origin,
                ref operands,
                to,
            } => {
                let holds = self
                    .bridge()
                    .holds(test, origin, &read(operands), at.depth, routes)?;
                Ok(if holds == when {
                    Next::Jump(to)
                } else {
                    Next::Following
                })
            }
            _ => unreachable!("no other op works on Lua's heap"),
        })
    }
}

pub(crate) struct LuaFrames<'a> {
    pub machine: &'a Machine<'a>,
    pub analysis: &'a Analysis<'a>,
    pub watcher: Option<&'a dyn Watcher>,
}

impl LuaFrames<'_> {
    fn entry(&self) -> Position {
        self.machine
            .lua_entry
            .position()
            .expect("every op that can run Lua says where it stands")
    }
}

impl Frames for LuaFrames<'_> {
    /// A register that is not live may hold a reference to an object that was freed long ago.
    fn visit_live(&self, visit: &mut dyn FnMut(&Value)) {
        let machine = self.machine;
        let innermost = self.entry();
        let waiting = machine.calls[..innermost.depth as usize]
            .iter()
            .map(|call| (call.get(), true));
        let mut registers = machine.stack.globals();
        for (pc, is_waiting) in waiting.chain([(innermost.pc, false)]) {
            let owner = machine.program.frame_owner(machine.program.function_at(pc));
            for reg in (0..machine.program.frame_size(owner) as u32).map(Reg) {
                let value = registers.at(Offset::from(reg));
                let is_live_at = |pc: Pc| self.analysis.is_live(owner, reg, pc);
                // A waiting call has passed its arguments on, and has not yet written its result.
                if value.tag().is_collected_by_lua()
                    && is_live_at(pc)
                    && (!is_waiting || is_live_at(pc + 1))
                {
                    visit(value);
                }
            }
            registers = registers.advanced(machine.window(pc));
        }
    }

    fn translated_caller(&self, index: usize) -> Option<BytecodePc> {
        let depth = (self.entry().depth as usize).checked_sub(index + 1)?;
        let call = Some(self.machine.calls[depth].get())
            .filter(|&pc| self.machine.program.is_translated_at(pc))?;
        match self.machine.program.op(call - 1) {
            Op::LuaBranch { origin, .. } => *origin,
            _ => unreachable!("a translated function tests each callee just before it calls"),
        }
    }

    fn watcher(&self) -> Option<&dyn Watcher> {
        self.watcher
    }
}
