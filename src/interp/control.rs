//! Handlers for jumps, for the general case of every op, and those that wrap another.

use std::sync::atomic::Ordering;

use quintet_runtime::rules::{Predicate, Relation};
use quintet_runtime::{Tag, Tags, Value};

use super::instruction::{Addressing, Anywhere, Handler, Ip, Pair};
use super::{Interpreter, Pause};
use crate::ir::{Op, Operand, Pc, Reg, Use};
use crate::machine::{Machine, Next, Position, Registers};

#[cold]
pub(super) fn out_of_fuel(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    _: u32,
) -> Pause {
    interpreter.pause(ip, registers, Pause::OutOfFuel)
}

pub(super) fn pay(ip: Ip, registers: Registers, interpreter: &Interpreter, fuel: u32) -> Pause {
    match fuel.checked_sub(1) {
        Some(fuel) => ip.action.get()(ip, registers, interpreter, fuel),
        None => out_of_fuel(ip, registers, interpreter, 0),
    }
}

/// Tells the profiler which op is running.
pub(super) fn publish_op(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    if let Some(current_op) = interpreter.current_op {
        current_op.store(ip.pc << 1, Ordering::Relaxed);
    }
    pay(ip, registers, interpreter, fuel)
}

pub(super) fn count_hit(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    match ip.countdown.get() {
        1 => interpreter.pause(ip, registers, Pause::Hot),
        _ if fuel == 0 => out_of_fuel(ip, registers, interpreter, 0),
        left => {
            ip.countdown.set(left - 1);
            publish_op(ip, registers, interpreter, fuel)
        }
    }
}

/// Any op, in any case.
#[inline(never)]
pub(super) fn general(ip: Ip, registers: Registers, interpreter: &Interpreter, fuel: u32) -> Pause {
    match execute(ip, registers, interpreter) {
        FOLLOWING => ip.following().run(registers, interpreter, fuel),
        ENDED => interpreter.pause(ip, registers, Pause::Ended),
        pc => interpreter.ip(pc).enter(registers, interpreter, fuel),
    }
}

const FOLLOWING: Pc = Pc::MAX;
const ENDED: Pc = Pc::MAX - 1;

/// Gives where to go on. It stands apart so that `general` has no locals, and can end in a jump.
#[inline(never)]
fn execute(ip: Ip, registers: Registers, interpreter: &Interpreter) -> Pc {
    let machine = &interpreter.machine;
    let op = machine.program.op(ip.pc);
    let at = interpreter.position(ip, registers);
    // One op can take long, so fuel alone would not read the stop flag often enough.
    let next = machine.host.stop.check().and_then(|()| match op {
        Op::Lua { .. } | Op::LuaBranch { .. } => {
            super::lua::execute(ip, op, registers, interpreter)
        }
        _ => execute_noting(ip, op, at, interpreter),
    });
    match next {
        Ok(Next::Following) => return FOLLOWING,
        Ok(Next::Jump(to)) => return to.0,
        Ok(Next::Halt(status)) => machine.halt(registers, status),
        Err(fault) => machine.fail_at(at, &fault),
    }
    ENDED
}

#[inline(always)]
fn execute_noting(
    ip: Ip,
    op: &Op,
    at: Position,
    interpreter: &Interpreter,
) -> quintet_runtime::Result<Next> {
    let machine = &interpreter.machine;
    let dst = interpreter
        .observes
        .get()
        .then(|| note_operands(ip, op, at.registers, machine))
        .flatten();
    let next = machine.execute(at);
    if let Some(dst) = dst {
        ip.feedback
            .note(Tags::NONE, Tags::NONE, at.registers.at(dst.into()).tag());
    } else if op.is_conditional_jump() {
        ip.feedback.note_branch(matches!(next, Ok(Next::Jump(_))));
    }
    next
}

/// Notes the tags of the op's first two operands, as its own handler would, and gives its
/// destination.
#[inline(always)]
fn note_operands(ip: Ip, op: &Op, registers: Registers, machine: &Machine) -> Option<Reg> {
    use Op::*;
    let mut tags = [Tags::NONE; 2];
    let mut dst = None;
    match op {
        // A write notes only what it stores.
        Set { value, .. } | Push { value, .. } | SetCaptured { src: value, .. } => {
            tags[0] = tag_of(*value, registers, machine)
        }
        // These have any number of operands, which are not noted.
        Print { .. } | NewList { .. } | NewObject { .. } | NewScope { .. } => {}
        Service { dst: result, .. } => dst = Some(*result),
        Copy { .. }
        | Move { .. }
        | Clear { .. }
        | Unary { .. }
        | Binary { .. }
        | Compare { .. }
        | Jump { .. }
        | Branch { .. }
        | Test { .. }
        | Switch { .. }
        | Concat { .. }
        | Get { .. }
        | Take { .. }
        | Pop { .. }
        | NewClosure { .. }
        | GetCaptured { .. }
        | SetGlobal { .. }
        | CallSub { .. }
        | ReturnSub {}
        | Call { .. }
        | Return { .. }
        | Lua { .. }
        | LuaBranch { .. }
        | Checkpoint {}
        | Fail { .. }
        | Halt { .. } => {
            let mut unfilled = tags.iter_mut();
            op.uses(|used| {
                if let Use::Write(reg) = used {
                    dst = Some(reg);
                } else if let Use::Read(operand) = used
                    && let Some(tags) = unfilled.next()
                {
                    *tags = tag_of(operand, registers, machine);
                }
            });
        }
    }
    ip.feedback.note(tags[0], tags[1], Tags::NONE);
    dst
}

/// For a `RegOr` it is the register's own tag, so that the compiler learns that it can be unset.
#[inline(always)]
fn tag_of(operand: Operand, registers: Registers, machine: &Machine) -> Tags {
    machine
        .read(&registers, operand.reg().map_or(operand, Into::into))
        .tag()
        .into()
}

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

pub(super) fn branch<P: Pair, const OBSERVE: bool>(relation: Relation, when: bool) -> Handler {
    macro_rules! table {
        ($($index:literal)*) => { [$([branch_on_ints::<P, OBSERVE, $index, false> as Handler, branch_on_ints::<P, OBSERVE, $index, true>]),*] };
    }
    table!(0 1 2 3 4 5)[relation as usize][usize::from(when)]
}

fn branch_on_ints<P: Pair, const OBSERVE: bool, const RELATION: usize, const WHEN: bool>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let Some((lhs, rhs)) = P::ints(ip, registers, interpreter) else {
        return branch_on_numbers::<P, OBSERVE, RELATION, WHEN>(ip, registers, interpreter, fuel);
    };
    if OBSERVE {
        ip.feedback.note(Tag::Int, Tag::Int, Tags::NONE);
    }
    jump_if::<OBSERVE>(
        Relation::ALL[RELATION].holds(lhs, rhs) == WHEN,
        ip,
        registers,
        interpreter,
        fuel,
    )
}

#[inline(never)]
fn branch_on_numbers<P: Pair, const OBSERVE: bool, const RELATION: usize, const WHEN: bool>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    match super::arithmetic::compare_numbers::<P, OBSERVE>(
        Relation::ALL[RELATION],
        ip,
        registers,
        interpreter,
    ) {
        Some(holds) => jump_if::<OBSERVE>(holds == WHEN, ip, registers, interpreter, fuel),
        None => general(ip, registers, interpreter, fuel),
    }
}

/// What a test does for each tag, and for `true`: one bit if it jumps, another if the tag alone
/// does not say.
const TRUE_BIT: u32 = Tags::BITS;
const UNDECIDED: u32 = TRUE_BIT + 1;

pub(super) fn test_table(predicate: Predicate, when: bool) -> i64 {
    let mut table = 0;
    let mut decide = |bit: u32, answer: Option<bool>| match answer {
        Some(answer) => table |= i64::from(answer == when) << bit,
        None => table |= 1 << (UNDECIDED + bit),
    };
    for tag in Tags::ANY.without(Tag::Bool).iter() {
        // The test may be of a `RegOr`.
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
    let bits = ip.rhs
        >> if value.as_bool() == Some(true) {
            TRUE_BIT
        } else {
            value.tag() as u32
        };
    if bits & 1 << UNDECIDED != 0 {
        return general(ip, registers, interpreter, fuel);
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
        return general(ip, registers, interpreter, fuel);
    };
    cache.note_reached();
    interpreter
        .ip(cache.operand.0 as Pc)
        .enter(registers, interpreter, fuel)
}
