//! Crossings into real Lua, for what the fast paths decline. `c/frames.c` does the work.

use std::ffi::c_int;

use super::Bridge;
use crate::lua::op::{BytecodePc, LuaOp, Wanted};
use crate::lua::sys::{self, Crossing, Words};
use crate::{Fault, Result, Value};

impl Bridge<'_> {
    pub(super) fn leave_to_lua(
        &self,
        op: LuaOp,
        origin: Option<BytecodePc>,
        operands: &[Value],
    ) -> Result<Value> {
        let vm = self.vm;
        match (op, operands) {
            (LuaOp::Import, [value]) => vm.enter(|_| vm.reference_to(vm.to_lua(value)?)),
            (LuaOp::Export, [value]) => vm.enter(|_| vm.to_value(vm.handle_for(value)?)),
            (LuaOp::Library(function, wanted), _) => self.cross(
                origin,
                &[&[self.original(function)], operands].concat(),
                wanted,
            ),
            (LuaOp::Finish, [Value::LuaFunction(closure), registers @ ..]) => {
                let origin = origin.expect("only a translated function is finished");
                self.enter_lua(Some(*closure), origin.pc, true, registers, Wanted::All)
            }
            (LuaOp::PrepareLoop, _) => self.cross(origin, operands, Wanted::All),
            (LuaOp::Set, _) => self
                .cross(origin, operands, Wanted::First)
                .map(|_| Value::Nil),
            (
                LuaOp::Arithmetic(_)
                | LuaOp::Bitwise(_)
                | LuaOp::Negate
                | LuaOp::Length
                | LuaOp::Concat
                | LuaOp::Get
                | LuaOp::GetUpvalue(_)
                | LuaOp::SetUpvalue(_)
                | LuaOp::NewTable { .. }
                | LuaOp::SetList { .. }
                | LuaOp::NextEntry
                | LuaOp::Call(_)
                | LuaOp::Finish
                | LuaOp::Pack
                | LuaOp::Result(_)
                | LuaOp::Import
                | LuaOp::Export,
                _,
            ) => self.cross(origin, operands, Wanted::First),
        }
    }

    /// Runs the origin's instruction on these operands. With no origin, calls the first operand
    /// with the others.
    #[inline]
    pub(super) fn cross(
        &self,
        origin: Option<BytecodePc>,
        operands: &[Value],
        wanted: Wanted,
    ) -> Result<Value> {
        let closure = origin.map(|origin| self.roots.frame_closure(origin));
        self.enter_lua(
            closure,
            origin.map_or(0, |origin| origin.pc),
            false,
            operands,
            wanted,
        )
    }

    #[inline(always)]
    fn enter_lua(
        &self,
        closure: Option<crate::lua::FunctionRef>,
        pc: u32,
        finishes: bool,
        operands: &[Value],
        wanted: Wanted,
    ) -> Result<Value> {
        let results = &self.roots.results;
        self.vm.make_room()?;
        let mut crossing = Crossing {
            closure,
            pc: pc as c_int,
            finishes: finishes.into(),
            operands: std::ptr::null(),
            operand_count: 0,
            results: std::ptr::null(),
            result_count: 0,
            first_result: Words::default(),
        };
        self.crossings.set(self.crossings.get() + 1);
        let status = results.spread(operands, |operands| {
            crossing.operands = operands.as_ptr();
            crossing.operand_count = operands.len();
            // SAFETY: see the type. The operands are those of the origin's instruction, and are in
            // live registers, so a collection keeps them. Lua's errors end in `quintet_cross`, and
            // skip no Rust frame of ours.
            let mut cross = || unsafe { sys::quintet_cross(self.thread, &raw mut crossing) };
            self.watched(|| self.vm.running_lua(&mut cross))
        });
        self.vm.guard.check()?;
        if status != mlua::ffi::LUA_OK {
            return Err(self.fault_of(crossing.first_result));
        }
        if wanted == Wanted::First || crossing.result_count == 1 {
            return Ok(crossing.first_result.into());
        }
        // SAFETY: the index is in range, and Lua has not run since it left the results there.
        Ok(results.pack(
            (0..crossing.result_count)
                .map(|index| unsafe { sys::quintet_result(&raw const crossing, index) }),
        ))
    }

    #[inline(always)]
    fn watched(&self, mut crossing: impl FnMut() -> c_int) -> c_int {
        let Some(watcher) = self
            .is_watched
            .get()
            .then(|| self.roots.watcher())
            .flatten()
        else {
            return crossing();
        };
        let mut status = mlua::ffi::LUA_OK;
        watcher.watch(&mut || status = crossing());
        status
    }

    /// The error is raised again through mlua, which words it as it does every other.
    #[cold]
    fn fault_of(&self, error: Words) -> Fault {
        let error = Value::from(error);
        self.anchor(&error);
        let raised = self.vm.enter(|_| {
            self.vm
                .made()
                .error
                .call::<()>((self.vm.handle_for(&error)?, 0))
        });
        raised
            .err()
            .unwrap_or_else(|| Fault::error("Lua raised an error"))
    }
}
