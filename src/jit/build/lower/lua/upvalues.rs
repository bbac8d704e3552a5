//! Reads and writes of the upvalues of Lua's closures, inline.

use quintet_runtime::Tag;
use quintet_runtime::lua::{Layout, Upvalue};

use super::slots::LuaSlot;
use crate::ir::{Operand, Reg};
use crate::jit::build::lower::{Lowered, Lowerer};
use crate::jit::mir::{Location, LuaPart, Value};

impl Lowerer<'_> {
    /// Gives the upvalue's cell (`UpVal`), and the slot of its value.
    fn find_upvalue(&mut self, upvalue: Upvalue, closure: Operand) -> Lowered<(Value, LuaSlot)> {
        let layout = Layout::get();
        let closure = self.read(closure, Tag::LuaFunction)?;
        let index = usize::from(upvalue.index);
        let cell =
            if let Some(quintet_runtime::Value::LuaFunction(known)) = self.lua_constant(closure) {
                self.ssa.int(known.upvalue_cell(index) as i64)
            } else {
                let offset = layout.closure_upvalues + index * size_of::<usize>();
                self.ssa.load(closure.payload, offset, Location::Immutable)
            };
        let address = self.ssa.load(
            cell,
            layout.upvalue_place,
            Location::Lua(LuaPart::UpvaluePlace),
        );
        let slot = LuaSlot::new(address, |word| LuaPart::Upvalue {
            name: upvalue.name,
            word,
        });
        Ok((cell, slot))
    }

    pub(super) fn get_upvalue(&mut self, upvalue: Upvalue, dst: Reg, closure: Operand) -> Lowered {
        let (_, slot) = self.find_upvalue(upvalue, closure)?;
        let value = self.load_slot(slot, self.feedback().result());
        self.assign(dst, value);
        Ok(())
    }

    pub(super) fn set_upvalue(
        &mut self,
        upvalue: Upvalue,
        [closure, value]: [Operand; 2],
    ) -> Lowered {
        let value = self.read_lua_value(value, self.feedback().second())?;
        let (cell, slot) = self.find_upvalue(upvalue, closure)?;
        self.store_slot(slot, value);
        self.write_barrier(cell, value);
        Ok(())
    }
}
