//! Handlers that do some bookkeeping, and then run their instruction's `action`.

use std::sync::atomic::Ordering;

use super::instruction::{Handler, Ip, out_of_fuel};
use super::{Interpreter, Pause};
use crate::ir::Pc;
use crate::machine::Registers;

/// Straight code pays fuel at every so many ops.
const PAY_INTERVAL: usize = 128;

/// The handler of an op that has no hot counter.
pub(super) fn handler_around(action: Handler, pc: Pc, publishes_ops: bool) -> Handler {
    if publishes_ops {
        publish_op
    } else if (pc as usize + 1).is_multiple_of(PAY_INTERVAL) {
        pay
    } else {
        action
    }
}

fn pay(ip: Ip, registers: Registers, interpreter: &Interpreter, fuel: u32) -> Pause {
    match fuel.checked_sub(1) {
        Some(fuel) => ip.action.get()(ip, registers, interpreter, fuel),
        None => out_of_fuel(ip, registers, interpreter, 0),
    }
}

/// Tells the profiler which op is running.
fn publish_op(ip: Ip, registers: Registers, interpreter: &Interpreter, fuel: u32) -> Pause {
    if let Some(current_op) = interpreter.current_op {
        current_op.store(ip.pc << 1, Ordering::Relaxed);
    }
    pay(ip, registers, interpreter, fuel)
}

/// Counts down the op's hot counter. It stays at 1 once it has tripped, until the engine resets it.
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
