//! The one register IR that every dialect is lowered to.
//!
//! Invariant: nothing here names a dialect, and nothing is looked up by name as a program runs. A
//! [`Program`] is plain data: it can be shared between threads and run any number of times.

mod advice;
mod builder;
mod debug_info;
mod op;
mod print;
mod role;
mod runner;
mod service;
#[cfg(test)]
mod testing;
mod verify;

use std::ops::Range;

pub(crate) use advice::{Advisor, Misuse};
pub(crate) use builder::Builder;
pub(crate) use debug_info::{DebugInfo, Expansions, Note, TracePoint};
pub(crate) use op::{Control, Op};
use quintet_runtime::{Style, Tag};
pub(crate) use role::Use;
pub(crate) use runner::{Checkpointer, Ending, Executable, Frame, Runner, Setup};
pub(crate) use service::{Service, ServiceRef};

use crate::source::Span;

/// How deep calls may nest, the same in every tier.
pub(crate) const MAX_CALL_DEPTH: usize = 200_000;

/// The index of an op in [`Program::ops`].
pub(crate) type Pc = u32;

/// A slot of the running function's frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Reg(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ConstId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FunctionId(pub u32);

impl FunctionId {
    pub const MAIN: Self = Self(0);
}

/// Where a jump goes. In a finished program it holds the [`Pc`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Label(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operand {
    Reg(Reg),
    /// A register of main, read from a function with a frame of its own.
    Global(Reg),
    Const(ConstId),
    /// The register if it is set, else the constant. It costs nothing while the register is set.
    RegOr(Reg, ConstId),
}

impl Operand {
    /// The register of the running frame that this reads.
    pub fn reg(self) -> Option<Reg> {
        match self {
            Self::Reg(reg) | Self::RegOr(reg, _) => Some(reg),
            Self::Global(_) | Self::Const(_) => None,
        }
    }
}

impl From<Reg> for Operand {
    fn from(reg: Reg) -> Self {
        Self::Reg(reg)
    }
}

impl From<ConstId> for Operand {
    fn from(constant: ConstId) -> Self {
        Self::Const(constant)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Constant {
    Nil,
    Bool(bool),
    Int(i64),
    /// The float's bits, so that `0.0` and `-0.0` stay apart.
    Float(u64),
    Hundredths(i64),
    Text(Box<[u8]>),
    /// A closure of a function with `Linkage::Own` that takes no scope.
    Function(FunctionId),
    /// A value that exists only in a run, such as a Lua function: an index into [`Setup::externs`].
    Extern(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Linkage {
    /// Main, and the subroutines that work on main's registers.
    Shared,
    /// Each call has fresh registers. The arguments go to the first `parameters` of them and, if
    /// `takes_scope`, the closure's scope to the next. Missing arguments start as `Nil`, and all
    /// other registers as main's do.
    Own { parameters: u32, takes_scope: bool },
}

/// How a call hands over its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Passing {
    Copy,
    /// Each argument that is a register is left `Unset`, so that the callee can be its value's only
    /// owner. The registers all differ, none holds the callee, and there is a parameter for each.
    Move,
}

pub(crate) struct Function {
    pub name: Box<str>,
    pub linkage: Linkage,
    /// It was translated from a Lua function. Its registers hold only values in Lua's form, so they
    /// own nothing.
    pub is_translated: bool,
    pub ops: Range<Pc>,
    /// The script's name for each register; a temporary has none. Empty for a subroutine, which
    /// uses main's.
    pub registers: Vec<Option<Box<str>>>,
}

/// The few facts that hold for a whole program.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Conventions {
    pub style: Style,
    /// The tag of which `Int` is only the narrow form, if it is: `Float` or `Hundredths`. The
    /// compiler may then turn an `Int` into that form wherever it likes, so the verifier
    /// allows only that family of arithmetic.
    pub wide_number: Option<Tag>,
    /// Registers start as `Nil`, and not as `Unset`.
    pub starts_nil: bool,
}

pub(crate) struct Program {
    pub ops: Vec<Op>,
    /// The source of each op.
    pub spans: Vec<Span>,
    pub constants: Vec<Constant>,
    /// In the order of their ops, so main is first.
    pub functions: Vec<Function>,
    pub conventions: Conventions,
    /// Whether there is a `Checkpoint`, which can see every named register.
    pub has_checkpoints: bool,
    pub debug_info: DebugInfo,
    labels: Vec<Pc>,
}

impl Program {
    pub fn op(&self, pc: Pc) -> &Op {
        &self.ops[pc as usize]
    }

    pub fn style(&self) -> Style {
        self.conventions.style
    }

    pub fn function(&self, id: FunctionId) -> &Function {
        &self.functions[id.0 as usize]
    }

    pub fn function_at(&self, pc: Pc) -> FunctionId {
        FunctionId(
            self.functions
                .partition_point(|function| function.ops.end <= pc) as u32,
        )
    }

    pub fn is_translated_at(&self, pc: Pc) -> bool {
        self.function(self.function_at(pc)).is_translated
    }

    /// The function whose registers `id` works on.
    pub fn frame_owner(&self, id: FunctionId) -> FunctionId {
        if self.function(id).linkage == Linkage::Shared {
            FunctionId::MAIN
        } else {
            id
        }
    }

    pub fn frame_size(&self, id: FunctionId) -> usize {
        self.function(self.frame_owner(id)).registers.len()
    }

    pub fn register_name(&self, function: FunctionId, reg: Reg) -> Option<&str> {
        self.function(self.frame_owner(function)).registers[reg.0 as usize].as_deref()
    }

    /// The function that an operand always is, if it is such a constant.
    pub fn constant_function(&self, operand: Operand) -> Option<FunctionId> {
        let Operand::Const(id) = operand else {
            return None;
        };
        if let Constant::Function(function) = self.constants[id.0 as usize] {
            Some(function)
        } else {
            None
        }
    }

    /// The name of the variable that an operand of the op at `pc` reads.
    pub fn operand_name(&self, pc: Pc, operand: Operand) -> Option<&str> {
        match operand {
            Operand::Global(reg) => self.register_name(FunctionId::MAIN, reg),
            _ => self.register_name(self.function_at(pc), operand.reg()?),
        }
    }

    /// Where a label of the builder ended up.
    pub fn pc_of(&self, label: Label) -> Pc {
        self.labels[label.0 as usize]
    }
}
