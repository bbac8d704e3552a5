//! Exits: how compiled code hands a running script back to the interpreter.
//!
//! Invariant: after an exit to `pc`, every live register holds what interpreting up to `pc` would
//! have left there, and the op at `pc` has had no effect. So an exit is correct at any guard, even
//! one that would have passed, and the tests force exits to prove it.
//!
//! Compiled callers exit too, one after the other, so the interpreter never runs on top of compiled
//! frames.

use std::cell::Cell;
use std::rc::Rc;

use quintet_runtime::{Tags, Value};

use super::ExitReason;
use super::context::Context;
use crate::ir::Pc;
use crate::machine::{Offset, Position, Registers};

/// Where a register is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Address {
    /// From the frame in which the region was entered.
    Frame(Offset),
    /// From main's frame, where that is another.
    Global(Offset),
}

/// Where the interpreter goes on, seen from where the region was entered.
#[derive(Clone)]
pub(super) struct Resume {
    pub pc: Pc,
    pub frame: Offset,
    /// The calls that have begun since, the outermost first.
    pub calls: Rc<[Pc]>,
}

#[derive(Clone, Copy)]
pub(super) enum Word {
    Constant(i64),
    /// Compiled code has left it at this index of [`Context::spill`].
    Spilled(usize),
}

/// How to make the machine's state exact.
pub(super) struct Restore {
    pub resume: Resume,
    /// Each with its tag and its payload.
    pub registers: Box<[(Address, [Word; 2])]>,
}

/// One guard of a compiled region.
pub(crate) struct ExitSite {
    /// The op that the guard is for, which may be later than the one to resume at.
    pub pc: Pc,
    pub reason: ExitReason,
    pub count: Cell<u64>,
    /// For a guard of tags, those that it has met instead.
    pub found: Cell<Tags>,
    pub(super) moved: bool,
    /// That of the op's feedback when the region was compiled.
    pub(super) digest: u64,
    pub(super) restore: Rc<Restore>,
}

/// An exit that has just been taken.
#[derive(Clone, Copy)]
pub(crate) struct TakenExit {
    /// Its index among all of the program's exits.
    pub exit: usize,
    pub reason: ExitReason,
    pub to: Position,
}

impl Context<'_> {
    /// Takes an exit from a region that was entered with `frame` at `depth`. `detail` is what its
    /// guard tells it.
    pub(super) fn take_exit(&self, index: usize, detail: u64, frame: Registers, depth: u32) {
        let machine = &self.interpreter.machine;
        let exits = self.exits.borrow();
        let exit = &exits[index];
        let Restore { resume, registers } = &*exit.restore;
        for &(address, words) in registers {
            let [tag, payload] = words.map(|word| match word {
                Word::Constant(word) => word,
                Word::Spilled(index) => self.spill[index].get(),
            });
            let (mut registers, offset) = match address {
                Address::Frame(offset) => (frame, offset),
                Address::Global(offset) => (machine.stack.globals(), offset),
            };
            // SAFETY: the builder keeps a value out of its register only while something else owns
            // it.
            let value = unsafe { Value::from_words(tag, payload) };
            registers.set(offset, Value::clone(&value));
        }
        for (call, &pc) in machine.calls[depth as usize..].iter().zip(&*resume.calls) {
            call.set(pc);
        }
        let to = Position {
            pc: resume.pc,
            registers: frame.advanced(resume.frame),
            depth: depth + resume.calls.len() as u32,
        };
        if exit.reason != ExitReason::Unwind {
            self.taken_exit.set(Some(TakenExit {
                exit: index,
                reason: exit.reason,
                to,
            }));
        } else {
            machine.calls[to.depth as usize].set(exit.pc);
            if exit.count.get() == 0 {
                self.return_points.borrow_mut().push(exit.pc + 1);
            }
        }
        if let Some(fault) = self.fault.take() {
            machine.end(
                machine.blamed(Position { pc: exit.pc, ..to }),
                to.registers,
                &fault,
            );
        }
        exit.count.set(exit.count.get() + 1);
        exit.found
            .set(exit.found.get() | Tags::from_bits(1_u32.checked_shl(detail as u32).unwrap_or(0)));
    }
}
