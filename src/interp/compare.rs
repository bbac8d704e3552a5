//! Handlers that compare two numbers, and then write the answer or branch on it. Each is made for
//! one relation. Any other operands take the slow path.

use quintet_runtime::rules::Relation;
use quintet_runtime::{Tag, Tags, Value};

use super::control::jump_if;
use super::instruction::{Handler, Ip, Pair};
use super::slow_path::slow_path;
use super::{Interpreter, Pause};
use crate::machine::Registers;

pub(super) fn compare<P: Pair, const OBSERVE: bool>(
    relation: Relation,
    as_integer: bool,
) -> Handler {
    macro_rules! table {
        ($($index:literal)*) => { [$([compare_as::<P, OBSERVE, $index, false> as Handler, compare_as::<P, OBSERVE, $index, true>]),*] };
    }
    let table: [[Handler; 2]; Relation::ALL.len()] = table!(0 1 2 3 4 5);
    table[relation as usize][usize::from(as_integer)]
}

fn compare_as<P: Pair, const OBSERVE: bool, const RELATION: usize, const AS_INTEGER: bool>(
    ip: Ip,
    mut registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let relation = Relation::ALL[RELATION];
    let holds = match P::ints(ip, registers, interpreter) {
        Some((lhs, rhs)) => {
            if OBSERVE {
                ip.feedback.note(Tag::Int, Tag::Int, Tags::NONE);
            }
            Some(relation.holds(lhs, rhs))
        }
        None => compare_numbers::<P, OBSERVE>(relation, ip, registers, interpreter),
    };
    let Some(holds) = holds.filter(|_| !registers.at(ip.dst).is_heap()) else {
        return slow_path(ip, registers, interpreter, fuel);
    };
    registers.put(
        ip.dst,
        if AS_INTEGER {
            Value::Int(holds.into())
        } else {
            holds.into()
        },
    );
    ip.following().run(registers, interpreter, fuel)
}

#[inline(always)]
fn compare_numbers<P: Pair, const OBSERVE: bool>(
    relation: Relation,
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
) -> Option<bool> {
    let (lhs, rhs) = P::numbers(ip, registers, interpreter);
    let lhs = lhs?;
    let rhs = rhs?;
    if OBSERVE {
        ip.feedback.note(lhs.tag(), rhs.tag(), Tags::NONE);
    }
    Some(relation.holds_for_numbers(lhs, rhs))
}

pub(super) fn branch<P: Pair, const OBSERVE: bool>(relation: Relation, when: bool) -> Handler {
    macro_rules! table {
        ($($index:literal)*) => { [$([branch_on_ints::<P, OBSERVE, $index, false> as Handler, branch_on_ints::<P, OBSERVE, $index, true>]),*] };
    }
    let table: [[Handler; 2]; Relation::ALL.len()] = table!(0 1 2 3 4 5);
    table[relation as usize][usize::from(when)]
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
    match compare_numbers::<P, OBSERVE>(Relation::ALL[RELATION], ip, registers, interpreter) {
        Some(holds) => jump_if::<OBSERVE>(holds == WHEN, ip, registers, interpreter, fuel),
        None => slow_path(ip, registers, interpreter, fuel),
    }
}
