//! Handlers that move values, and those for text.

use quintet_runtime::{Tag, Tags, Value};

use super::instruction::{Addressing, Ip};
use super::slow_path::slow_path;
use super::{Interpreter, Pause};
use crate::machine::Registers;

pub(super) fn copy<S: Addressing, const OBSERVE: bool>(
    ip: Ip,
    mut registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let value = S::value(ip.lhs, &registers, interpreter);
    if matches!(value, Value::Unset) || registers.at(ip.dst).is_heap() {
        return copy_over::<S, OBSERVE>(ip, registers, interpreter, fuel);
    }
    if OBSERVE {
        ip.feedback.note(value.tag(), Tags::NONE, Tags::NONE);
    }
    registers.put(ip.dst, value.clone());
    ip.following().run(registers, interpreter, fuel)
}

#[inline(never)]
fn copy_over<S: Addressing, const OBSERVE: bool>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    assign::<S, OBSERVE>(registers, ip, registers, interpreter, fuel)
}

pub(super) fn set_global<S: Addressing, const OBSERVE: bool>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    assign::<S, OBSERVE>(
        interpreter.machine.stack.globals(),
        ip,
        registers,
        interpreter,
        fuel,
    )
}

#[inline(always)]
fn assign<S: Addressing, const OBSERVE: bool>(
    mut to: Registers,
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let value = S::value(ip.lhs, &registers, interpreter);
    if matches!(value, Value::Unset) {
        return slow_path(ip, registers, interpreter, fuel);
    }
    if OBSERVE {
        ip.feedback.note(value.tag(), Tags::NONE, Tags::NONE);
    }
    let value = value.clone();
    to.set(ip.dst, value);
    ip.following().run(registers, interpreter, fuel)
}

pub(super) fn move_value<const OBSERVE: bool>(
    ip: Ip,
    mut registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let tag = registers.at(ip.lhs).tag();
    if tag == Tag::Unset {
        return slow_path(ip, registers, interpreter, fuel);
    }
    if OBSERVE {
        ip.feedback.note(tag, Tags::NONE, Tags::NONE);
    }
    let value = registers.take(ip.lhs);
    registers.set(ip.dst, value);
    ip.following().run(registers, interpreter, fuel)
}

pub(super) fn clear(
    ip: Ip,
    mut registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    registers.set(ip.dst, Value::Unset);
    ip.following().run(registers, interpreter, fuel)
}

/// `dst = dst .. lhs`, where both are strings and `dst` has the room.
pub(super) fn append<S: Addressing, const OBSERVE: bool>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let mut writer = registers;
    // SAFETY: only `lhs` is read meanwhile, and `decode` picks this handler only if it is not
    // `dst`.
    let target = unsafe { writer.at_mut(ip.dst) };
    if let Value::Text(text) = target
        && let Value::Text(tail) = S::value(ip.lhs, &registers, interpreter)
        && let Some(bytes) = text.appendable()
        && bytes.try_append(tail)
    {
        if OBSERVE {
            ip.feedback.note(Tag::Text, Tag::Text, Tag::Text);
        }
        return ip.following().run(registers, interpreter, fuel);
    }
    slow_path(ip, registers, interpreter, fuel)
}

pub(super) fn print<S: Addressing>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    #[inline(never)]
    fn write<S: Addressing>(ip: Ip, registers: Registers, interpreter: &Interpreter) -> bool {
        let machine = &interpreter.machine;
        let parts = ip
            .caches()
            .iter()
            .map(|cache| S::value(cache.operand, &registers, interpreter));
        let written =
            machine.entering_lua(interpreter.position(ip, registers), || machine.print(parts));
        written
            .map_err(|fault| machine.fail_at(interpreter.position(ip, registers), &fault))
            .is_ok()
    }
    if write::<S>(ip, registers, interpreter) {
        ip.following().run(registers, interpreter, fuel)
    } else {
        interpreter.pause(ip, registers, Pause::Ended)
    }
}

/// `dst = lhs[rhs]`.
pub(super) fn get_captured<S: Addressing, const OBSERVE: bool>(
    ip: Ip,
    mut registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let Value::Scope(scope) = S::value(ip.lhs, &registers, interpreter) else {
        return slow_path(ip, registers, interpreter, fuel);
    };
    let Some(value) = scope.get(ip.rhs as usize) else {
        return slow_path(ip, registers, interpreter, fuel);
    };
    if OBSERVE {
        ip.feedback.note(Tag::Scope, Tags::NONE, value.tag());
    }
    registers.set(ip.dst, value);
    ip.following().run(registers, interpreter, fuel)
}

/// `dst[rhs] = lhs`, where neither the old value nor the new owns anything.
pub(super) fn set_captured<S: Addressing, const OBSERVE: bool>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let value = S::value(ip.lhs, &registers, interpreter);
    match registers.at(ip.dst) {
        Value::Scope(scope) if scope.try_set_plain(ip.rhs as usize, value) => {
            if OBSERVE {
                ip.feedback.note(value.tag(), Tags::NONE, Tags::NONE);
            }
            ip.following().run(registers, interpreter, fuel)
        }
        _ => slow_path(ip, registers, interpreter, fuel),
    }
}
