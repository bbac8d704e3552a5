//! Handlers for calls and returns.

use std::mem::ManuallyDrop;

use quintet_runtime::{Tag, Tags, Value};

use super::instruction::{Addressing, Anywhere, Ip};
use super::slow_path::slow_path;
use super::{Callee, Interpreter, Pause};
use crate::analysis::Analysis;
use crate::ir::{FunctionId, Linkage, Op, Passing, Pc, Program, Reg};
use crate::machine::{Offset, Position, Registers};

/// In a larger frame every register is cleared, which saves asking where each is live.
const MAX_ANALYSED_FRAME: u32 = 256;

impl Callee {
    /// How many registers a call fills.
    pub fn filled(&self) -> usize {
        self.parameters as usize + usize::from(self.takes_scope)
    }

    /// What the cleared registers hold at first.
    #[inline(always)]
    pub fn blank(&self) -> Value {
        if self.starts_nil {
            Value::Nil
        } else {
            Value::Unset
        }
    }

    pub(super) fn of(program: &Program, analysis: &Analysis, id: FunctionId) -> Option<Self> {
        let function = program.function(id);
        let Linkage::Own {
            parameters,
            takes_scope,
        } = function.linkage
        else {
            return None;
        };
        let entry = function.ops.start;
        let size = function.registers.len() as u32;
        let locals = (parameters + u32::from(takes_scope)..size).map(Reg);
        let cleared =
            locals.filter(|&reg| size > MAX_ANALYSED_FRAME || analysis.is_live(id, reg, entry));
        let starts_nil = program.conventions.starts_nil;
        Some(Self {
            entry,
            parameters,
            takes_scope,
            starts_nil,
            cleared: cleared.map(Offset::from).collect(),
        })
    }
}

impl Interpreter<'_> {
    /// Fills the frame of the `Call` at `pc` for compiled code, unless the call must fail or `code`
    /// has none for its callee.
    #[inline]
    pub fn prepare_call(
        &self,
        pc: Pc,
        frame: Registers,
        depth: u32,
        code: impl Fn(u32) -> Option<usize>,
    ) -> Option<usize> {
        let ip = self.ip(pc);
        let (function, _) = function_and_scope(Anywhere::value(ip.lhs, &frame, self))?;
        let code = code(function)?;
        let moves = matches!(
            self.machine.program.op(pc),
            Op::Call {
                passing: Passing::Move,
                ..
            }
        );
        self.prepare(ip, frame, depth, moves).map(|_| code)
    }

    /// Finishes the call that `at` is in, whose function has run as compiled code.
    pub fn return_to_caller(&self, at: &mut Position, value: Value) {
        let call = self.ip(self.machine.calls[at.depth as usize - 1].get());
        *at = Position {
            pc: call.pc + 1,
            registers: at.registers.advanced(Offset(-call.extent.0)),
            depth: at.depth - 1,
        };
        if let Op::Call { dst, .. } = self.machine.program.op(call.pc) {
            at.registers.set((*dst).into(), value);
        }
    }

    /// Fills the callee's frame, and gives its function and first op. Gives `None`, and changes
    /// nothing, if the call must fail.
    #[inline(always)]
    fn prepare(
        &self,
        ip: Ip,
        mut registers: Registers,
        depth: u32,
        moves: bool,
    ) -> Option<(u32, Pc)> {
        let (function, scope) = function_and_scope(Anywhere::value(ip.lhs, &registers, self))?;
        let mut frame = registers.advanced(ip.extent);
        let callee = self
            .callee(function)
            .filter(|_| self.machine.may_call(depth, frame))?;
        if callee.takes_scope {
            frame.put(Offset::register(callee.parameters), scope.clone());
        }
        let arguments = ip.caches();
        for index in 0..callee.parameters {
            let argument = match arguments.get(index as usize) {
                Some(cache) if moves && !cache.is_constant => registers.take(cache.operand),
                Some(cache) => Anywhere::value(cache.operand, &registers, self).clone(),
                None => Value::Nil,
            };
            frame.put(Offset::register(index), argument);
        }
        for &local in callee.cleared.iter() {
            frame.put(local, callee.blank());
        }
        Some((function, callee.entry))
    }

    #[inline(always)]
    fn push_call(&self, ip: Ip) {
        self.machine.calls[self.depth.get() as usize].set(ip.pc);
        self.depth.set(self.depth.get() + 1);
    }

    #[inline(always)]
    fn pop_call(&self) -> Ip {
        self.depth.set(self.depth.get() - 1);
        self.ip(self.machine.calls[self.depth.get() as usize].get())
    }
}

#[inline(always)]
fn function_and_scope(callee: &Value) -> Option<(u32, &Value)> {
    match callee {
        Value::Closure(closure) => Some((closure.function(), closure.scope())),
        Value::LuaFunction(closure) => Some((closure.translation()?, callee)),
        _ => None,
    }
}

/// `dst = lhs(caches…)`, in a frame that starts at `extent`.
pub(super) fn call<const OBSERVE: bool, const MOVES: bool>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let Some((function, entry)) =
        interpreter.prepare(ip, registers, interpreter.depth.get(), MOVES)
    else {
        return slow_path(ip, registers, interpreter, fuel);
    };
    if OBSERVE {
        ip.feedback.note(Tag::Closure, Tags::NONE, Tags::NONE);
        ip.feedback.note_callee(function);
    }
    interpreter.push_call(ip);
    interpreter
        .ip(entry)
        .enter(registers.advanced(ip.extent), interpreter, fuel)
}

/// Returns `lhs` from a frame of `extent` bytes.
pub(super) fn return_value<S: Addressing>(
    ip: Ip,
    mut registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let value = ManuallyDrop::new(S::value(ip.lhs, &registers, interpreter).clone());
    registers.release(ip.extent);
    let call = interpreter.pop_call();
    let mut caller = registers.advanced(Offset(-call.extent.0));
    caller.set(call.dst, ManuallyDrop::into_inner(value));
    call.following().enter(caller, interpreter, fuel)
}

/// `rhs` is the subroutine's first op.
pub(super) fn call_sub(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    if !interpreter
        .machine
        .may_call(interpreter.depth.get(), registers)
    {
        return slow_path(ip, registers, interpreter, fuel);
    }
    interpreter.push_call(ip);
    interpreter
        .ip(ip.rhs as Pc)
        .enter(registers, interpreter, fuel)
}

pub(super) fn return_sub(
    _: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    interpreter
        .pop_call()
        .following()
        .enter(registers, interpreter, fuel)
}
