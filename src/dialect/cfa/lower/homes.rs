//! Where variables live, and how they are read and written.
//!
//! Main's variables are main's registers. Another function keeps its variables in its own
//! registers, but for the shared ones, which live in a scope.

use quintet_runtime::lua::LuaOp;

use super::super::model::{FunctionId, VariableId};
use super::Lowering;
use crate::ir::{Note, Op, Operand, Reg};

/// Where a variable is, as the current function sees it.
#[derive(Clone, Copy)]
pub(super) enum Home {
    Register(Reg),
    Global(Reg),
    Scope { owner: FunctionId, slot: u32 },
}

impl Lowering<'_, '_> {
    pub(super) fn home(&self, variable: VariableId) -> Home {
        let owner = self.model.variable(variable).owner;
        match (
            self.map.variables[variable as usize],
            self.layout.slot(self.model, variable),
        ) {
            (Some(reg), _) if owner == self.function => Home::Register(reg),
            (Some(reg), _) => Home::Global(reg),
            (None, slot) => Home::Scope {
                owner,
                slot: slot.expect("a variable without a register is shared"),
            },
        }
    }

    /// The scope of `owner`'s call. If that is some links away, they are followed in `spare`.
    pub(super) fn scope_of(&mut self, owner: FunctionId, spare: Reg) -> Operand {
        let registers = self.map.scopes[self.function];
        let (first, links) = if owner == self.function {
            (registers.own, 0)
        } else {
            let links = self.layout.links_between(self.model, self.function, owner);
            (registers.outer, links)
        };
        (0..links).fold(
            first.expect("the layout gave it this scope").into(),
            |scope, _| {
                self.builder.emit(Op::GetCaptured {
                    index: 0,
                    dst: spare,
                    scope,
                });
                spare.into()
            },
        )
    }

    pub(super) fn load(&mut self, variable: VariableId, dst: Reg) {
        if let Some(register) = self
            .register_of(variable)
            .filter(|_| self.is_in_lua_form(variable))
        {
            return self.convert(LuaOp::Export, dst, register);
        }
        match self.home(variable) {
            Home::Register(reg) if reg == dst => {}
            Home::Register(reg) => self.builder.copy(dst, reg),
            Home::Global(reg) => self.builder.copy(dst, Operand::Global(reg)),
            Home::Scope { owner, slot } => {
                let spare = self.scratch();
                let scope = self.scope_of(owner, spare);
                self.builder
                    .note(Note::Loads(self.model.variable(variable).name.clone()));
                self.builder.emit(Op::GetCaptured {
                    index: slot,
                    dst,
                    scope,
                });
            }
        }
    }

    /// `src` is in the program's own form.
    pub(super) fn store(&mut self, variable: VariableId, src: Operand) {
        if self.is_in_lua_form(variable) {
            return self.write_with(variable, |this, dst| this.convert(LuaOp::Import, dst, src));
        }
        self.write(variable, src);
    }

    /// `src` is in the variable's form.
    pub(super) fn write(&mut self, variable: VariableId, src: Operand) {
        match self.home(variable) {
            Home::Register(dst) => self.builder.copy(dst, src),
            Home::Global(global) => self.emit(Op::SetGlobal { global, src }),
            Home::Scope { owner, slot } => {
                let spare = self.scratch();
                let scope = self.scope_of(owner, spare);
                self.emit(Op::SetCaptured {
                    index: slot,
                    scope,
                    src,
                });
            }
        }
    }

    /// Assigns what `compute` leaves in the register that it is given.
    pub(super) fn assign_with(
        &mut self,
        variable: VariableId,
        compute: impl FnOnce(&mut Self, Reg),
    ) {
        if !self.is_in_lua_form(variable) {
            return self.write_with(variable, compute);
        }
        let reg = self.builder.temporary();
        compute(self, reg);
        self.store(variable, reg.into());
        self.builder.free(reg);
    }

    /// The same, where that is in the variable's form.
    pub(super) fn write_with(
        &mut self,
        variable: VariableId,
        compute: impl FnOnce(&mut Self, Reg),
    ) {
        if let Home::Register(reg) = self.home(variable) {
            return compute(self, reg);
        }
        let reg = self.builder.temporary();
        compute(self, reg);
        self.write(variable, reg.into());
        self.builder.free(reg);
    }
}
