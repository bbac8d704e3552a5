//! Handlers for jumps, tests of one value, and switches.

use quintet_runtime::rules::Predicate;
use quintet_runtime::{Tag, Tags, Value};

use super::instruction::{Addressing, Anywhere, Ip};
use super::slow_path::slow_path;
use super::{Interpreter, Pause};
use crate::ir::Pc;
use crate::machine::{Machine, Registers};

pub(super) fn jump(ip: Ip, registers: Registers, interpreter: &Interpreter, fuel: u32) -> Pause {
    ip.target().enter(registers, interpreter, fuel)
}

#[inline(always)]
pub(super) fn jump_if<const OBSERVE: bool>(
    taken: bool,
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    if taken {
        if OBSERVE {
            ip.feedback.note_branch(true);
        }
        ip.target().enter(registers, interpreter, fuel)
    } else {
        if OBSERVE {
            ip.feedback.note_branch(false);
        }
        ip.following().run(registers, interpreter, fuel)
    }
}

/// A test table has one bit for each tag, which is set if the test jumps. `false` has the bit of
/// `Tag::Bool`, and `true` this one.
const TRUE_BIT: u32 = Tags::BITS;
/// So much higher is a second bit for each, which is set if only the slow path can decide.
const UNDECIDED: u32 = TRUE_BIT + 1;

/// Works out the test's answers in advance, so that one handler serves every predicate.
pub(super) fn test_table(predicate: Predicate, when: bool) -> i64 {
    let mut table = 0;
    let mut decide = |bit: u32, answer: Option<bool>| match answer {
        Some(answer) => table |= i64::from(answer == when) << bit,
        None => table |= 1 << (UNDECIDED + bit),
    };
    for tag in Tags::ANY.without(Tag::Bool).iter() {
        // An unset register may be a `RegOr`, whose constant is then what is tested.
        decide(
            tag as u32,
            predicate.by_tag(tag).filter(|_| tag != Tag::Unset),
        );
    }
    decide(Tag::Bool as u32, predicate.holds(&false.into()).ok());
    decide(TRUE_BIT, predicate.holds(&true.into()).ok());
    table
}

/// `rhs` is a [`test_table`].
pub(super) fn test<S: Addressing, const OBSERVE: bool>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let value: &Value = S::value(ip.lhs, &registers, interpreter);
    let is_true = value.as_bool() == Some(true);
    let position = if is_true {
        TRUE_BIT
    } else {
        value.tag() as u32
    };
    let bits = ip.rhs >> position;
    if bits & (1 << UNDECIDED) != 0 {
        return slow_path(ip, registers, interpreter, fuel);
    }
    if OBSERVE {
        ip.feedback.note(value.tag(), Tags::NONE, Tags::NONE);
    }
    jump_if::<OBSERVE>(bits & 1 != 0, ip, registers, interpreter, fuel)
}

/// Each cache's operand is its arm's target.
pub(super) fn switch(ip: Ip, registers: Registers, interpreter: &Interpreter, fuel: u32) -> Pause {
    let arm = Machine::switch_arm(
        Anywhere::value(ip.lhs, &registers, interpreter),
        ip.count as usize,
    );
    ip.feedback.note_branch(arm.is_some());
    let Some(cache) = arm.map(|arm| &ip.caches()[arm]) else {
        return slow_path(ip, registers, interpreter, fuel);
    };
    cache.note_reached();
    interpreter
        .ip(cache.operand.0 as Pc)
        .enter(registers, interpreter, fuel)
}
