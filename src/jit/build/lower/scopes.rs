//! The fast paths of the ops on the variables that closures share.

use quintet_runtime::Tag;
use quintet_runtime::layout::{SCOPE_TAIL, SCOPE_VALUES, VALUE_SIZE};

use super::{Lowered, Lowerer, require};
use crate::ir::{Operand, Reg};
use crate::jit::ExitReason;
use crate::jit::build::ssa::DEFINED;
use crate::jit::mir::{IntOp, Interval, Location, Value};

impl Lowerer<'_> {
    fn captured_address(&mut self, index: u32, scope: Operand) -> Lowered<Value> {
        let scope = self.read_as(scope, Tag::Scope, Tag::Scope)?.payload;
        // A closure that Lua has kept from another program can have any scope, so its size is checked.
        let len = self.ssa.load(scope, SCOPE_VALUES.len, Location::Immutable);
        let long_enough = Interval::new(i64::from(index) + 1, i64::MAX);
        let guard = self.guard_range(len, long_enough, ExitReason::Operands);
        let scope = self.ssa.after(guard, scope);
        let offset = SCOPE_TAIL + index as usize * VALUE_SIZE;
        Ok(self.ssa.int_op_imm(IntOp::Add, scope, offset as i64))
    }

    pub(super) fn get_captured(&mut self, index: u32, dst: Reg, scope: Operand) -> Lowered {
        let address = self.captured_address(index, scope)?;
        let value = self
            .ssa
            .load_value(DEFINED, address, 0, |word| Location::Captured {
                index,
                word,
            });
        let value = self.expect(value, self.feedback().result());
        self.assign(dst, value);
        Ok(())
    }

    pub(super) fn set_captured(&mut self, index: u32, scope: Operand, src: Operand) -> Lowered {
        let value = self.read(src, self.feedback().first())?;
        require(self.is_plain_overwrite(value))?;
        let address = self.captured_address(index, scope)?;
        self.overwrite_plain(address, |word| Location::Captured { index, word }, value);
        Ok(())
    }
}
