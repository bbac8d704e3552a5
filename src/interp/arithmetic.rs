//! Handlers for arithmetic, and for the rules of one operand. Each is made for one op, so that the
//! runtime's rule is inlined into it.
//!
//! The first handler of an op takes two integers, and passes other numbers to a second, which keeps
//! the first small.

use quintet_runtime::rules::{Arithmetic, BinaryOp, Operator, UnaryOp};
use quintet_runtime::{Number, Tag, Tags};

use super::instruction::{Addressing, Handler, Ip, Pair};
use super::slow_path::slow_path;
use super::{Interpreter, Pause};
use crate::machine::Registers;

pub(super) fn binary<P: Pair, const OBSERVE: bool>(op: BinaryOp) -> Handler {
    macro_rules! table {
        ($($index:literal)*) => { [$(on_ints::<P, OBSERVE, $index> as Handler),*] };
    }
    let table: [Handler; BinaryOp::ARITHMETIC.len()] = table!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31);
    table.get(op as usize).copied().unwrap_or(slow_path)
}

const fn rule(op: usize) -> (Arithmetic, Operator) {
    BinaryOp::ARITHMETIC[op]
        .arithmetic()
        .expect("the op is arithmetic")
}

fn on_ints<P: Pair, const OBSERVE: bool, const OP: usize>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    match P::ints(ip, registers, interpreter) {
        Some((lhs, rhs)) => compute::<OBSERVE, OP>(
            Number::Int(lhs),
            Number::Int(rhs),
            ip,
            registers,
            interpreter,
            fuel,
        ),
        None => on_numbers::<P, OBSERVE, OP>(ip, registers, interpreter, fuel),
    }
}

#[inline(never)]
fn on_numbers<P: Pair, const OBSERVE: bool, const OP: usize>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    use Arithmetic::{Finite, Lua};
    use Number::{Float, Hundredths, Int};
    // Each arm repeats the call, so that each is compiled for its own types.
    macro_rules! on {
        ($lhs:expr, $rhs:expr) => {
            compute::<OBSERVE, OP>($lhs, $rhs, ip, registers, interpreter, fuel)
        };
    }
    let (lhs, rhs) = P::numbers(ip, registers, interpreter);
    match (const { rule(OP).0 }, lhs, rhs) {
        (Finite | Lua, Some(Float(lhs)), Some(Float(rhs))) => on!(Float(lhs), Float(rhs)),
        (Finite | Lua, Some(Float(lhs)), Some(Int(rhs))) => on!(Float(lhs), Int(rhs)),
        (Finite | Lua, Some(Int(lhs)), Some(Float(rhs))) => on!(Int(lhs), Float(rhs)),
        (Arithmetic::Hundredths, Some(Hundredths(lhs)), Some(Hundredths(rhs))) => {
            on!(Hundredths(lhs), Hundredths(rhs))
        }
        (Arithmetic::Hundredths, Some(Hundredths(lhs)), Some(Int(rhs))) => {
            on!(Hundredths(lhs), Int(rhs))
        }
        (Arithmetic::Hundredths, Some(Int(lhs)), Some(Hundredths(rhs))) => {
            on!(Int(lhs), Hundredths(rhs))
        }
        _ => slow_path(ip, registers, interpreter, fuel),
    }
}

#[inline(always)]
fn compute<const OBSERVE: bool, const OP: usize>(
    lhs: Number,
    rhs: Number,
    ip: Ip,
    mut registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    let (family, operator) = const { rule(OP) };
    let bits = |number| {
        if let Number::Int(word) | Number::Hundredths(word) = number {
            word
        } else {
            0
        }
    };
    match family.apply(operator, lhs, rhs) {
        Ok(result) if !registers.at(ip.dst).is_heap() => {
            if OBSERVE {
                ip.feedback.note(lhs.tag(), rhs.tag(), result.tag());
                let is_sum = matches!(operator, Operator::Add | Operator::Sub);
                let operand_bits = bits(lhs) | bits(rhs);
                match family {
                    _ if !is_sum => ip.feedback.note_bits(operand_bits),
                    // These sums wrap, so the compiler needs no range for them.
                    Arithmetic::Wrapping | Arithmetic::Lua => {}
                    Arithmetic::Finite | Arithmetic::Hundredths => {
                        ip.feedback.note_bits(operand_bits | bits(result))
                    }
                }
            }
            registers.put(ip.dst, result.into());
            ip.following().run(registers, interpreter, fuel)
        }
        _ => slow_path(ip, registers, interpreter, fuel),
    }
}

pub(super) fn unary<S: Addressing, const OBSERVE: bool>(op: UnaryOp) -> Handler {
    macro_rules! table {
        ($($index:literal)*) => { [$(apply_unary::<S, OBSERVE, $index> as Handler),*] };
    }
    let table: [Handler; UnaryOp::ALL.len()] =
        table!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29);
    table[op as usize]
}

fn apply_unary<S: Addressing, const OBSERVE: bool, const OP: usize>(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    #[inline(never)]
    fn apply<S: Addressing, const OBSERVE: bool, const OP: usize>(
        ip: Ip,
        mut registers: Registers,
        interpreter: &Interpreter,
    ) -> bool {
        let operand = S::value(ip.lhs, &registers, interpreter);
        let tag = operand.tag();
        if tag == Tag::Unset {
            return false;
        }
        let Ok(result) = UnaryOp::ALL[OP].apply(operand) else {
            return false;
        };
        if OBSERVE {
            ip.feedback.note(tag, Tags::NONE, result.tag());
        }
        registers.set(ip.dst, result);
        true
    }
    if apply::<S, OBSERVE, OP>(ip, registers, interpreter) {
        ip.following().run(registers, interpreter, fuel)
    } else {
        slow_path(ip, registers, interpreter, fuel)
    }
}
