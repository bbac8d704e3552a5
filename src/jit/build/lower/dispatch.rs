//! Picks each op's fast path, and lowers the ops that only copy a value.

use quintet_runtime::Tag;

use super::{Lowered, Lowerer, NoFastPath};
use crate::ir::{Op, Operand, Reg};
use crate::jit::ExitReason;
use crate::jit::build::frame::Ownership;

impl<'a> Lowerer<'a> {
    pub(super) fn fast_path(&mut self, op: &'a Op) -> Lowered {
        if self.on_virtual_values(op).is_ok() {
            return Ok(());
        }
        match *op {
            Op::Copy { dst, src } => self.copy(dst.into(), src)?,
            Op::SetGlobal { global, src } => self.copy(Operand::Global(global), src)?,
            Op::Move { dst, src } => self.move_value(dst, src)?,
            Op::Clear { dst } => self.clear(dst),
            Op::Unary { op, dst, src } => self.unary(op, dst, src)?,
            Op::Binary { op, dst, lhs, rhs } => self.binary(op, dst, lhs, rhs)?,
            Op::Compare {
                comparison,
                dst,
                lhs,
                rhs,
            } => self.compare_into(comparison, dst, lhs, rhs)?,

            Op::Jump { to } => self.go_to(self.at().at(to.0)),
            Op::Branch {
                when,
                comparison,
                lhs,
                rhs,
                to,
            } => {
                self.branch_early_if_texts_differ(when, comparison, [lhs, rhs], to)?;
                let holds = self.compare(comparison, lhs, rhs)?;
                self.branch(holds, when, to);
            }
            Op::Test {
                when,
                predicate,
                src,
                to,
            } => {
                let holds = self.test(predicate, src)?;
                self.branch(holds, when, to);
            }
            Op::Switch { index, ref targets } => self.switch(index, targets)?,

            Op::Concat { dst, ref parts } => self.concat(dst, parts)?,
            Op::Print { ref parts } => self.print(parts)?,

            Op::NewList { dst, ref items } => self.new_list(dst, items)?,
            Op::NewObject {
                dst,
                ref keys,
                ref values,
            } => self.new_object(dst, keys, values)?,
            Op::Get {
                dst,
                base,
                ref path,
                ..
            } => self.get(dst, base, path)?,
            Op::Take {
                dst,
                base,
                ref path,
            } => self.take(dst, base, path)?,
            Op::Set {
                base,
                ref path,
                value,
                ..
            } => self.set(base, path, value)?,
            Op::Push {
                base,
                ref path,
                value,
                ..
            } => self.push(base, path, value)?,

            Op::NewScope { dst, ref values } => self.new_scope(dst, values)?,
            Op::NewClosure {
                dst,
                function,
                scope,
            } => self.new_closure(dst, function, scope)?,
            Op::GetCaptured { index, dst, scope } => self.get_captured(index, dst, scope)?,
            Op::SetCaptured { index, scope, src } => self.set_captured(index, scope, src)?,

            Op::CallSub { .. } => self.call_subroutine()?,
            Op::ReturnSub {} => self.return_from_subroutine(),
            Op::Call {
                passing,
                dst,
                callee,
                ref arguments,
            } => self.call(passing, dst, callee, arguments)?,
            Op::Return { value } => self.return_value(value)?,

            Op::Lua {
                op,
                dst,
                ref operands,
                ..
            } => self.lua_op(op, dst, operands)?,
            Op::LuaBranch {
                when,
                test,
                ref operands,
                to,
                ..
            } => {
                let holds = self.lua_test(test, operands)?;
                self.branch(holds, when, to);
            }

            Op::Service {
                ref service,
                dst,
                ref arguments,
            } => self.call_service(service, dst, arguments)?,
            Op::Fail { .. } | Op::Halt { .. } => self.exit(ExitReason::Finish),
            Op::Pop { .. } | Op::Checkpoint {} => return Err(NoFastPath),
        }
        Ok(())
    }

    fn copy(&mut self, dst: Operand, src: Operand) -> Lowered {
        let value = self.read(src, self.feedback().first())?;
        let id = self.frame.slot_of(dst).ok_or(NoFastPath)?;
        // A register that owns a value cannot borrow its next one. The reference is then moved from
        // the source if that is dead, so that the value keeps a single owner.
        let needs_reference = value.may_be_freed() && self.frame.may_own(id);
        let ownership = if needs_reference && self.frame.slot_of(src) != Some(id) {
            self.frame.acquire(&mut self.ssa, src, value);
            Ownership::Owned
        } else {
            Ownership::Borrowed
        };
        self.frame.write(&mut self.ssa, id, value, ownership);
        Ok(())
    }

    fn move_value(&mut self, dst: Reg, src: Reg) -> Lowered {
        let value = self.read(src.into(), self.feedback().first())?;
        let ownership = self.frame.move_out(&mut self.ssa, src);
        self.write(dst, value, ownership);
        Ok(())
    }

    fn clear(&mut self, dst: Reg) {
        let unset = self.ssa.unit(Tag::Unset);
        self.assign(dst, unset);
    }
}
