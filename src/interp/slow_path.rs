//! The handler for any op, in any case. It leaves the op to the machine, and notes the feedback
//! that the op's own handler would have.

use quintet_runtime::Tags;
use quintet_runtime::lua::Routes;

use super::instruction::Ip;
use super::{Interpreter, Pause};
use crate::ir::{Op, Operand, Pc, Reg, Use};
use crate::machine::{Machine, Next, Position, Registers};

#[inline(never)]
pub(super) fn slow_path(
    ip: Ip,
    registers: Registers,
    interpreter: &Interpreter,
    fuel: u32,
) -> Pause {
    match execute(ip, registers, interpreter) {
        FOLLOWING => ip.following().run(registers, interpreter, fuel),
        ENDED => interpreter.pause(ip, registers, Pause::Ended),
        pc => interpreter.ip(pc).enter(registers, interpreter, fuel),
    }
}

const FOLLOWING: Pc = Pc::MAX;
const ENDED: Pc = Pc::MAX - 1;

/// Gives the op to jump to, or one of the two above. It stands apart so that `slow_path` has no
/// locals, and can end in a jump.
#[inline(never)]
fn execute(ip: Ip, registers: Registers, interpreter: &Interpreter) -> Pc {
    let machine = &interpreter.machine;
    let op = machine.program.op(ip.pc);
    let at = interpreter.position(ip, registers);
    // One op can take long, so fuel alone would not read the stop flag often enough.
    let next = machine.host.stop.check().and_then(|()| match op {
        Op::Lua { .. } | Op::LuaBranch { .. } => execute_lua(ip, op, registers, interpreter),
        _ => execute_noting(ip, op, at, interpreter),
    });
    machine.charge_copies(ip.pc);
    match next {
        Ok(Next::Following) => return FOLLOWING,
        Ok(Next::Jump(to)) => return to.0,
        Ok(Next::Halt(status)) => machine.halt(registers, status),
        Err(fault) => machine.fail_at(at, &fault),
    }
    ENDED
}

/// Executes any other op, and notes its feedback.
#[inline(always)]
fn execute_noting(
    ip: Ip,
    op: &Op,
    at: Position,
    interpreter: &Interpreter,
) -> quintet_runtime::Result<Next> {
    let machine = &interpreter.machine;
    let dst = if interpreter.observes.get() {
        note_operands(ip, op, at.registers, machine)
    } else {
        None
    };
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

/// Executes a `Lua` or a `LuaBranch`, and notes its feedback.
#[inline]
fn execute_lua(
    ip: Ip,
    op: &Op,
    registers: Registers,
    interpreter: &Interpreter,
) -> quintet_runtime::Result<Next> {
    let machine = &interpreter.machine;
    let at = interpreter.position(ip, registers);
    let mut routes = Routes::NONE;
    if !interpreter.observes.get() {
        return machine.execute_lua(at, &mut routes);
    }
    let (Op::Lua { operands, .. } | Op::LuaBranch { operands, .. }) = op else {
        unreachable!("it is one of the two")
    };
    let tags_of = |operand: &Operand| Tags::of(machine.read(&registers, *operand).tag());
    let [first, second, third] =
        [0, 1, 2].map(|index| operands.get(index).map_or(Tags::NONE, tags_of));
    let next = machine.execute_lua(at, &mut routes)?;
    let result = match *op {
        Op::Lua {
            op, dst: Some(dst), ..
        } if !op.writes_table() => registers.at(dst.into()).tag().into(),
        // With no result to note, the third operand takes its place.
        _ => third,
    };
    ip.feedback.note(first, second, result);
    if op.is_conditional_jump() {
        ip.feedback.note_branch(matches!(next, Next::Jump(_)));
    }
    ip.feedback.note_routes(routes);
    Ok(next)
}
