//! An op as the interpreter runs it.

use std::cell::Cell;
use std::ptr::NonNull;

use quintet_runtime::{Number, Value};

use super::{Feedback, InlineCache, Interpreter, Pause};
use crate::ir::Pc;
use crate::machine::{Offset, Position, Registers};

/// The last argument is the fuel.
pub(super) type Handler = for<'a, 'b> fn(Ip, Registers, &'a Interpreter<'b>, u32) -> Pause;

/// Each handler says what it keeps in the operand fields.
#[derive(Clone)]
#[repr(C)]
pub(super) struct Instruction {
    /// What runs first: `action` itself, or a [wrapper](super::wrappers) around it.
    pub handler: Cell<Handler>,
    /// A register, or a jump's distance in bytes.
    pub dst: Offset,
    pub lhs: Offset,
    /// A register, an integer, or the address of `count` caches.
    pub rhs: i64,
    /// How many inline caches it has.
    pub count: u32,
    /// For a call, how far on the callee's frame starts. For a return, how much of the frame to
    /// release.
    pub extent: Offset,
    pub feedback: Feedback,
    pub pc: Pc,
    /// The hits until its hot counter trips, or 0 if it has none.
    pub countdown: Cell<u32>,
    /// The handler that does the op.
    pub action: Cell<Handler>,
}

/// The instruction pointer. It points into a live [`Interpreter`] or [`Detached`]. The last
/// instruction of each never goes on to a next, and `ir::verify` has checked every jump.
#[derive(Clone, Copy)]
pub(super) struct Ip(NonNull<Instruction>);

impl std::ops::Deref for Ip {
    type Target = Instruction;

    #[inline(always)]
    fn deref(&self) -> &Instruction {
        // SAFETY: see the type.
        unsafe { self.0.as_ref() }
    }
}

impl Ip {
    #[inline(always)]
    pub fn following(self) -> Self {
        // SAFETY: see the type.
        Self(unsafe { self.0.add(1) })
    }

    #[inline(always)]
    pub fn target(self) -> Self {
        // SAFETY: see the type; `decode` put the distance to the verified target in `dst`.
        Self(unsafe { self.0.byte_offset(self.dst.0 as isize) })
    }

    /// Only for an op that `decode` gives caches; any other has none.
    #[inline(always)]
    pub fn caches<'a>(self) -> &'a [InlineCache] {
        if self.count == 0 {
            &[]
        } else {
            self.first_caches(self.count as usize)
        }
    }

    /// For a handler that `decode` picks only where there are `count` caches, or more.
    #[inline(always)]
    pub fn first_caches<'a>(self, count: usize) -> &'a [InlineCache] {
        debug_assert!((1..=self.count as usize).contains(&count));
        // SAFETY: `decode` put the address of that many of the interpreter's caches in `rhs`, and
        // they never move.
        unsafe {
            std::slice::from_raw_parts(std::ptr::with_exposed_provenance(self.rhs as usize), count)
        }
    }

    /// Runs this instruction and those after it.
    #[inline(always)]
    pub fn run(self, registers: Registers, interpreter: &Interpreter, fuel: u32) -> Pause {
        self.handler.get()(self, registers, interpreter, fuel)
    }

    /// As [`Self::run`], after paying fuel.
    #[inline(always)]
    pub fn enter(self, registers: Registers, interpreter: &Interpreter, fuel: u32) -> Pause {
        match fuel.checked_sub(1) {
            Some(fuel) => self.run(registers, interpreter, fuel),
            None => out_of_fuel(self, registers, interpreter, 0),
        }
    }
}

#[cold]
pub(super) fn out_of_fuel(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    _: u32,
) -> Pause {
    interpreter.pause(ip, registers, Pause::OutOfFuel)
}

impl Interpreter<'_> {
    #[inline(always)]
    pub(super) fn ip(&self, pc: Pc) -> Ip {
        assert!((pc as usize) < self.instructions.len());
        // SAFETY: the index was just checked. The pointer comes from the whole slice, so it may
        // move within it.
        Ip(unsafe { NonNull::from(&*self.instructions).cast().add(pc as usize) })
    }

    /// A copy of one instruction, which must be no jump, call or return.
    pub fn detach(&self, pc: Pc) -> Box<Detached> {
        let instruction = self.instructions[pc as usize].clone();
        let end = Instruction {
            handler: Cell::new(out_of_fuel),
            ..instruction.clone()
        };
        Box::new(Detached([instruction, end]))
    }

    /// Runs the one instruction, for compiled code. Gives whether the program goes on.
    #[inline]
    pub fn step(&self, detached: &Detached, registers: Registers, depth: u32) -> bool {
        let ip = Ip(NonNull::from(&detached.0).cast());
        self.depth.set(depth);
        ip.action.get()(ip, registers, self, 1) != Pause::Ended
    }

    #[inline(always)]
    pub(super) fn position(&self, ip: Ip, registers: Registers) -> Position {
        Position {
            pc: ip.pc,
            registers,
            depth: self.depth.get(),
        }
    }
}

/// An instruction followed by one that pauses, so that compiled code can use the interpreter's
/// handler for an op.
pub(crate) struct Detached([Instruction; 2]);

/// Where a handler finds an operand.
pub(super) trait Addressing {
    fn value<'a>(
        offset: Offset,
        registers: &'a Registers,
        interpreter: &'a Interpreter,
    ) -> &'a Value;
}

/// In the running frame. For main and its subroutines, constants are too.
pub(super) struct Near;
/// In the running frame, or in main's if the offset is odd.
pub(super) struct Anywhere;

impl Addressing for Near {
    #[inline(always)]
    fn value<'a>(offset: Offset, registers: &'a Registers, _: &'a Interpreter) -> &'a Value {
        registers.at(offset)
    }
}

impl Addressing for Anywhere {
    #[inline(always)]
    fn value<'a>(
        offset: Offset,
        registers: &'a Registers,
        interpreter: &'a Interpreter,
    ) -> &'a Value {
        let is_global = offset.0 & 1 != 0;
        let stack = &interpreter.machine.stack;
        stack.global_or_local(registers, is_global, Offset(offset.0 & !1))
    }
}

/// Where a handler finds `lhs` and `rhs`, which it wants as numbers.
pub(super) trait Pair {
    fn numbers(
        ip: Ip,
        registers: Registers,
        interpreter: &Interpreter,
    ) -> (Option<Number>, Option<Number>);

    /// The same, where the handler looks no further unless both are integers.
    fn ints(ip: Ip, registers: Registers, interpreter: &Interpreter) -> Option<(i64, i64)>;
}

impl<S: Addressing> Pair for S {
    #[inline(always)]
    fn numbers(
        ip: Ip,
        registers: Registers,
        interpreter: &Interpreter,
    ) -> (Option<Number>, Option<Number>) {
        let read = |offset| S::value(offset, &registers, interpreter).as_number();
        (read(ip.lhs), read(Offset(ip.rhs as i32)))
    }

    #[inline(always)]
    fn ints(ip: Ip, registers: Registers, interpreter: &Interpreter) -> Option<(i64, i64)> {
        match (
            S::value(ip.lhs, &registers, interpreter),
            S::value(Offset(ip.rhs as i32), &registers, interpreter),
        ) {
            (Value::Int(lhs), Value::Int(rhs)) => Some((*lhs, *rhs)),
            _ => None,
        }
    }
}

/// `lhs` is near, and `rhs` is the integer itself.
pub(super) struct Immediate;

impl Pair for Immediate {
    #[inline(always)]
    fn numbers(ip: Ip, registers: Registers, _: &Interpreter) -> (Option<Number>, Option<Number>) {
        (registers.at(ip.lhs).as_number(), Some(Number::Int(ip.rhs)))
    }

    #[inline(always)]
    fn ints(ip: Ip, registers: Registers, _: &Interpreter) -> Option<(i64, i64)> {
        if let Value::Int(lhs) = registers.at(ip.lhs) {
            Some((*lhs, ip.rhs))
        } else {
            None
        }
    }
}
