//! How a program ends: by a `Halt`, or by a fault, whose place is kept for the report.

use quintet_runtime::fault::excerpt;
use quintet_runtime::{Fault, FaultKind, Value, format};

use super::{Machine, Offset, Position, Registers};
use crate::diagnostic::{Problem, nearest};
use crate::ir::{Ending, Misuse, Op, Use};

/// Where a fault has ended the program.
#[derive(Clone, Copy)]
pub(crate) struct FaultSite {
    pub at: Position,
    /// The fault is that the op has read a variable which is not set.
    pub has_unset_operand: bool,
}

impl Machine<'_> {
    pub fn halt(&self, registers: Registers, status: u8) {
        self.stack.note_reach(registers);
        self.ending.set(Some(Ok(Ending::Halted(status))));
    }

    /// Ends the program with a fault of the op that `at` stands before.
    #[cold]
    pub fn fail_at(&self, at: Position, fault: &Fault) {
        let may_be_unset = match self.program.op(at.pc) {
            Op::Service { .. } => *fault == format::unset(),
            _ => fault.kind() == FaultKind::Error,
        };
        let unset = may_be_unset.then(|| self.unset_operand(at)).flatten();
        match unset {
            Some(name) => self.end_unset(at, name.as_bytes()),
            None => self.end_at(at, fault),
        }
        let misuse = unset
            .map(Misuse::Unset)
            .or_else(|| self.misused_operands(at));
        if let Some(advisor) = self.program.debug_info.advisor
            && let Some(help) = misuse
                .filter(|_| fault.kind() == FaultKind::Error)
                .and_then(advisor)
        {
            let ending = self.ending.take();
            self.ending
                .set(ending.map(|ending| ending.map_err(|problem| problem.help(help))));
        }
    }

    fn misused_operands(&self, at: Position) -> Option<Misuse<'_>> {
        let &Op::Binary { op, lhs, rhs, .. } = self.program.op(at.pc) else {
            return None;
        };
        let tags = [lhs, rhs].map(|operand| self.read(&at.registers, operand).tag());
        Some(Misuse::Operands(op, tags))
    }

    /// Ends the program because the op at `at` has read this variable, which is not set.
    fn end_unset(&self, at: Position, name: &[u8]) {
        let owner = self.program.frame_owner(self.program.function_at(at.pc));
        let names = self.program.function(owner).registers.iter().flatten();
        let suggestion = nearest(name, names.map(|name| name.as_bytes()));
        let fault = Fault::error(format_args!("`{}` has not been set", excerpt(name)));
        let ending = Ending::of(&fault, Some(self.program.spans[at.pc as usize]));
        let site = FaultSite {
            at,
            has_unset_operand: true,
        };
        self.end(site, ending.map_err(|problem| problem.suggest(suggestion)));
    }

    /// Ends the program at `at`, with a fault that is not about an unset operand.
    #[cold]
    pub fn end_at(&self, mut at: Position, fault: &Fault) {
        if let Op::Service { arguments, .. } = self.program.op(at.pc) {
            for (argument, value) in arguments.iter().zip(self.failed_arguments.take()) {
                if let Some(reg) = argument.reg() {
                    at.registers.set(reg.into(), value);
                }
            }
        }
        let span = self.program.spans[self.blamed_frame(at).pc as usize];
        let site = FaultSite {
            at,
            has_unset_operand: false,
        };
        self.end(site, Ending::of(fault, Some(span)));
    }

    fn end(&self, site: FaultSite, ending: Result<Ending, Problem>) {
        self.stack.note_reach(site.at.registers);
        self.ending.set(Some(ending));
        self.fault_site.set(Some(site));
    }

    /// Compiled code only lends a service its arguments, and may never have stored them. If the
    /// service fails they are kept here, until [`Self::end_at`] puts them in their registers.
    #[cold]
    pub fn keep_failed_arguments(&self, arguments: &[Value]) {
        self.failed_arguments.set(arguments.to_vec());
    }

    /// The frame that a fault at `at` is reported in. Inside Lua that is the program's own, at its
    /// call, and the message has Lua's line.
    pub fn blamed_frame(&self, mut at: Position) -> Position {
        while self.program.is_translated_at(at.pc) {
            let call = self.calls[at.depth as usize - 1].get();
            at = Position {
                pc: call,
                registers: at.registers.advanced(Offset(-self.window(call).0)),
                depth: at.depth - 1,
            };
        }
        at
    }

    /// The first variable that the op reads and that is not set.
    fn unset_operand(&self, at: Position) -> Option<&str> {
        let mut name = None;
        self.program.op(at.pc).uses(|used| {
            let operand = match used {
                Use::Read(operand) => operand,
                Use::Update(reg) => reg.into(),
                Use::Write(_)
                | Use::WriteGlobal(_)
                | Use::Target(_)
                | Use::Key(_)
                | Use::Function(_) => return,
            };
            if matches!(self.read(&at.registers, operand), Value::Unset) {
                name = name.or(self.program.operand_name(at.pc, operand));
            }
        });
        name
    }

    /// How the program ended, once it has.
    pub fn take_ending(&self) -> Option<Result<Ending, Problem>> {
        self.ending.take()
    }

    pub fn fault_site(&self) -> Option<FaultSite> {
        self.fault_site.get()
    }
}
