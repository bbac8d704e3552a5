//! Handlers for the ops on Lua's heap. Each takes the bridge's fast path, which needs no
//! [`LuaEntry`](crate::machine::LuaEntry).

use quintet_runtime::lua::{BitOp, Bridge, Routes};
use quintet_runtime::rules::Relation;
use quintet_runtime::{Tag, Tags, Value};

use super::control::jump_if;
use super::instruction::{Addressing, Anywhere, Handler, Ip, Pair};
use super::slow_path::slow_path;
use super::{Interpreter, Pause};
use crate::machine::{Offset, Registers};

/// Declares a handler whose body says whether it has done the op. The body stands apart, so that
/// the handler has no locals and can end in a jump.
macro_rules! handlers {
    ($($(#[$doc:meta])* fn $name:ident<$(const $flag:ident),*>($ip:ident, $registers:ident, $interpreter:ident) $body:block)*) => {$(
        $(#[$doc])*
        pub(super) fn $name<S: Addressing, const OBSERVE: bool $(, const $flag: bool)*>(
            ip: Ip,
            registers: Registers,
            interpreter: &Interpreter,
            fuel: u32,
        ) -> Pause {
            #[inline(never)]
            fn work<S: Addressing, const OBSERVE: bool $(, const $flag: bool)*>(
                $ip: Ip,
                #[allow(unused_mut, reason = "only some bodies write a register")] mut $registers: Registers,
                $interpreter: &Interpreter,
            ) -> bool $body

            match work::<S, OBSERVE $(, $flag)*>(ip, registers, interpreter) {
                true => ip.following().run(registers, interpreter, fuel),
                false => slow_path(ip, registers, interpreter, fuel),
            }
        }
    )*};
}

handlers! {
    /// `dst = lhs[rhs]`.
    fn get<const RAW>(ip, registers, interpreter) {
        let object = S::value(ip.lhs, &registers, interpreter);
        let key = S::value(Offset(ip.rhs as i32), &registers, interpreter);
        let mut routes = Routes::NONE;
        let found = match object {
            Value::LuaTable(table) if RAW && key.tag() != Tag::LuaResults => Some(table.raw_get(key, &mut routes)),
            _ if RAW => None,
            _ => interpreter.machine.bridge().get(object, key, &mut routes),
        };
        let Some(value) = found else { return false };
        if OBSERVE {
            ip.feedback.note(object.tag(), key.tag(), value.tag());
            ip.feedback.note_routes(routes);
        }
        registers.set(ip.dst, value);
        true
    }

    /// `dst[lhs] = rhs`.
    fn set<const RAW>(ip, registers, interpreter) {
        let [object, key, value] = [ip.dst, ip.lhs, Offset(ip.rhs as i32)].map(|it| S::value(it, &registers, interpreter));
        let bridge = interpreter.machine.bridge();
        let routes = match *object {
            Value::LuaTable(table) if !RAW => bridge.set(table, key, value),
            Value::LuaTable(table) if value.tag() != Tag::LuaResults => bridge.raw_set(table, key, value),
            _ => None,
        };
        if OBSERVE && let Some(routes) = routes {
            ip.feedback.note(Tag::LuaTable, key.tag(), value.tag());
            ip.feedback.note_routes(routes);
        }
        routes.is_some()
    }

    /// `dst` = the upvalue `rhs` of `lhs`.
    fn get_upvalue<>(ip, registers, interpreter) {
        let Value::LuaFunction(closure) = *S::value(ip.lhs, &registers, interpreter) else { return false };
        let value = closure.upvalue(ip.rhs as usize);
        if OBSERVE {
            ip.feedback.note(Tag::LuaFunction, Tags::NONE, value.tag());
        }
        registers.set(ip.dst, value);
        true
    }

    /// The upvalue `rhs` of `dst` = `lhs`.
    fn set_upvalue<>(ip, registers, interpreter) {
        let Value::LuaFunction(closure) = *S::value(ip.dst, &registers, interpreter) else { return false };
        let value = S::value(ip.lhs, &registers, interpreter);
        interpreter.machine.bridge().set_upvalue(closure, ip.rhs as u8, value);
        if OBSERVE {
            ip.feedback.note(Tag::LuaFunction, value.tag(), Tags::NONE);
        }
        true
    }

    /// `dst` = the result `rhs` of `lhs`.
    fn result<>(ip, registers, interpreter) {
        let results = S::value(ip.lhs, &registers, interpreter);
        let value = interpreter.machine.bridge().result(results, ip.rhs as u8);
        if OBSERVE {
            ip.feedback.note(results.tag(), Tags::NONE, value.tag());
        }
        registers.set(ip.dst, value);
        true
    }
}

/// `dst = lhs`, for an `Import` or an `Export` of a value that is the same in both forms.
pub(super) fn convert<S: Addressing, const OBSERVE: bool, const IMPORTS: bool>(
    ip: Ip,
    mut registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let value = S::value(ip.lhs, &registers, interpreter);
    let is_same = match value {
        Value::Nil | Value::Bool(_) | Value::Int(_) => true,
        Value::Float(float) => !float.is_nan(),
        _ => IMPORTS && !value.is_heap(),
    };
    if !is_same || registers.at(ip.dst).is_heap() {
        return slow_path(ip, registers, interpreter, fuel);
    }
    if OBSERVE {
        ip.feedback.note(value.tag(), Tags::NONE, value.tag());
    }
    registers.put(ip.dst, value.clone());
    ip.following().run(registers, interpreter, fuel)
}

pub(super) fn bitwise<P: Pair, const OBSERVE: bool>(op: BitOp) -> Handler {
    macro_rules! table {
        ($($index:literal)*) => { [$(bitwise_on_ints::<P, OBSERVE, $index> as Handler),*] };
    }
    let table: [Handler; BitOp::ALL.len()] = table!(0 1 2 3 4);
    table[op as usize]
}

fn bitwise_on_ints<P: Pair, const OBSERVE: bool, const OP: usize>(
    ip: Ip,
    mut registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let Some((lhs, rhs)) = P::ints(ip, registers, interpreter) else {
        return slow_path(ip, registers, interpreter, fuel);
    };
    if OBSERVE {
        ip.feedback.note(Tag::Int, Tag::Int, Tag::Int);
    }
    // Only a translated function has this op, and its registers own nothing.
    registers.put(ip.dst, Value::Int(BitOp::ALL[OP].apply(lhs, rhs)));
    ip.following().run(registers, interpreter, fuel)
}

/// Whether `lhs` equals `rhs`.
pub(super) fn equal<S: Addressing, const OBSERVE: bool, const RAW: bool, const WHEN: bool>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    #[inline(never)]
    fn compare<const RAW: bool>(
        lhs: &Value,
        rhs: &Value,
        interpreter: &Interpreter,
    ) -> Option<bool> {
        if RAW {
            Some(Bridge::raw_equal(lhs, rhs))
        } else {
            interpreter.machine.bridge().compare(Relation::Eq, lhs, rhs)
        }
    }
    let [lhs, rhs] =
        [ip.lhs, Offset(ip.rhs as i32)].map(|offset| S::value(offset, &registers, interpreter));
    let is_identical = lhs.tag() == rhs.tag()
        && lhs.tag() != Tag::Float
        && lhs.plain_payload() == rhs.plain_payload();
    let answer = if is_identical {
        Some(true)
    } else {
        compare::<RAW>(lhs, rhs, interpreter)
    };
    let Some(holds) = answer else {
        return slow_path(ip, registers, interpreter, fuel);
    };
    if OBSERVE {
        ip.feedback.note(lhs.tag(), rhs.tag(), Tags::NONE);
    }
    jump_if::<OBSERVE>(holds == WHEN, ip, registers, interpreter, fuel)
}

/// Jumps if an integer loop's counter `lhs` has not reached its stop `rhs`.
pub(super) fn loop_goes_on<P: Pair, const OBSERVE: bool>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let Some((counter, stop)) = P::ints(ip, registers, interpreter) else {
        return slow_path(ip, registers, interpreter, fuel);
    };
    if OBSERVE {
        ip.feedback.note(Tag::Int, Tag::Int, Tag::Int);
    }
    jump_if::<OBSERVE>(
        Bridge::loop_goes_on(&Value::Int(counter), &Value::Int(stop), &Value::Nil),
        ip,
        registers,
        interpreter,
        fuel,
    )
}

/// Jumps unless `lhs` is a translated function that may be called.
pub(super) fn unless_translated<const OBSERVE: bool>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let callee = Anywhere::value(ip.lhs, &registers, interpreter);
    if OBSERVE {
        ip.feedback.note(callee.tag(), Tags::NONE, Tags::NONE);
    }
    jump_if::<OBSERVE>(
        !Bridge::is_translated(callee, interpreter.depth.get()),
        ip,
        registers,
        interpreter,
        fuel,
    )
}
