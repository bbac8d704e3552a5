//! Facts about a program that follow from its ops alone. Each is worked out when it is first
//! wanted.

mod flow;
mod liveness;
mod table;

use std::cell::OnceCell;

pub(crate) use flow::{Block, Flow};
use liveness::Liveness;

use crate::ir::{FunctionId, Pc, Program, Reg};

pub(crate) struct Analysis<'a> {
    program: &'a Program,
    flow: OnceCell<Flow>,
    liveness: OnceCell<Liveness>,
}

impl<'a> Analysis<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self {
            program,
            flow: OnceCell::new(),
            liveness: OnceCell::new(),
        }
    }

    pub fn flow(&self) -> &Flow {
        self.flow.get_or_init(|| Flow::new(self.program))
    }

    fn liveness(&self) -> &Liveness {
        self.liveness
            .get_or_init(|| Liveness::new(self.program, self.flow()))
    }

    /// Whether what `reg` holds just before `pc` may still be read. `owner` is the function whose
    /// frame `pc` runs in.
    pub fn is_live(&self, owner: FunctionId, reg: Reg, pc: Pc) -> bool {
        let is_checkpointed =
            self.program.has_checkpoints && self.program.register_name(owner, reg).is_some();
        is_checkpointed || self.is_read_by_ops(owner, reg, pc)
    }

    /// As [`Self::is_live`], but a checkpoint does not count as a read.
    pub fn is_read_by_ops(&self, owner: FunctionId, reg: Reg, pc: Pc) -> bool {
        self.liveness()
            .is_read_by_ops(self.program, self.flow(), owner, reg, pc)
    }

    /// The next op from `pc` on that replaces the register's value, or else the last before it.
    pub fn nearest_write(&self, owner: FunctionId, reg: Reg, pc: Pc) -> Option<Pc> {
        self.liveness().nearest_write(owner, reg, pc)
    }

    /// The op that writes a register of main, if there is just one.
    pub fn only_write(&self, reg: Reg) -> Option<Pc> {
        self.liveness().only_write(reg)
    }

    /// What the functions other than main may do to a register of main.
    pub fn sharing(&self, reg: Reg) -> Sharing {
        self.liveness().sharing(reg)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sharing {
    Private,
    Read,
    Written,
}
