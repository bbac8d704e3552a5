//! Keeps observing cheap for a script that stays in the interpreter.
//!
//! Noting feedback and counting arrivals make the interpreter about a third slower. So when it has
//! observed for a while and nothing has come of it, it *naps*: it runs as under `--interp`, but for
//! entering the code that is compiled already. Code that is hot for long is still found between the
//! naps.

use crate::interp::{Interpreter, Pause};
use crate::ir::Pc;
use crate::machine::Position;

/// The fuel for one spell of observing, which is about a millisecond's.
const SPELL: u64 = 100_000;
/// Changing over touches every op, so a large program's spells are longer.
const SPELL_PER_OP: u64 = 4;
/// A nap is as long as so many spells.
const NAP: u32 = 12;
/// An alarm is not cut below so many arrivals, since each one that goes off costs a plan.
const SHORT_ALARM: u32 = 1000;

pub(super) struct Naps<'a> {
    interpreter: &'a Interpreter<'a>,
    spell: u64,
    /// What is left of this spell or nap.
    fuel: u64,
    is_napping: bool,
    taken: u32,
}

/// How an alarm was set.
#[derive(Clone, Copy, Default)]
pub(super) struct Alarm {
    arrivals: u32,
    /// It waits for only the observed part of the arrivals that were wanted, and was set after so
    /// many naps.
    cut_after: Option<u32>,
}

impl<'a> Naps<'a> {
    pub fn new(interpreter: &'a Interpreter<'a>, may_nap: bool) -> Self {
        let ops = interpreter.machine.program.ops.len() as u64;
        let spell = if may_nap {
            SPELL + SPELL_PER_OP * ops
        } else {
            u64::MAX
        };
        Self {
            interpreter,
            spell,
            fuel: spell,
            is_napping: false,
            taken: 0,
        }
    }

    /// Runs until an alarm or the program's end.
    pub fn interpret(&mut self, at: &mut Position, mut past_alarm: bool) -> Pause {
        loop {
            match (self.fuel, self.is_napping) {
                (0, true) => self.wake(),
                (0, false) => self.nap(),
                _ => {}
            }
            match self
                .interpreter
                .run(at, std::mem::take(&mut past_alarm), &mut self.fuel)
            {
                Pause::OutOfFuel => {}
                pause => return pause,
            }
        }
    }

    /// Begins a new spell of observing.
    pub fn wake(&mut self) {
        (self.fuel, self.is_napping) = (self.spell, false);
        self.interpreter.set_observing(true);
    }

    fn nap(&mut self) {
        (self.fuel, self.is_napping) = (self.spell.saturating_mul(NAP.into()), true);
        self.taken = self.taken.wrapping_add(1);
        self.interpreter.set_observing(false);
    }

    /// It goes off after about so many arrivals, or sooner.
    pub fn set_alarm(&self, pc: Pc, wanted: u32) -> Alarm {
        let alarm = match self.taken > 0 && wanted > SHORT_ALARM {
            true => Alarm {
                arrivals: SHORT_ALARM.max(wanted / (NAP + 1)),
                cut_after: Some(self.taken),
            },
            false => Alarm {
                arrivals: wanted,
                cut_after: None,
            },
        };
        self.interpreter.set_alarm(pc, alarm.arrivals);
        alarm
    }

    /// Those that an alarm which has gone off stands for. A place that has outlasted a nap is taken
    /// to have run in it.
    pub fn arrivals(&self, alarm: Alarm) -> u32 {
        let has_outlasted_a_nap = alarm.cut_after.is_some_and(|taken| taken != self.taken);
        alarm
            .arrivals
            .saturating_mul(if has_outlasted_a_nap { NAP + 1 } else { 1 })
    }
}
