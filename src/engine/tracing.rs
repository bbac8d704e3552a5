//! Runs a program in the interpreter, and stops at each of its trace points.

use std::cell::RefCell;

use crate::debug::Tracer;
use crate::interp::{Interpreter, Pause};
use crate::machine::Position;
use crate::source::Sources;

pub(super) fn run(interpreter: &Interpreter, sources: &RefCell<Sources>, mut at: Position) {
    let mut tracer = Tracer::new(&interpreter.machine, sources);
    // A hot counter that has run out pauses the interpreter each time, as a breakpoint does.
    for pc in tracer.points() {
        interpreter.set_counter(pc, 1);
    }
    let mut fuel = u64::MAX;
    let mut is_at_visited_point = false;
    while interpreter.run(&mut at, is_at_visited_point, &mut fuel) == Pause::Hot {
        if let Err(fault) = tracer.visit(at) {
            return interpreter.machine.end_at(at, &fault);
        }
        is_at_visited_point = true;
    }
    // A line is pending only if it has faulted, and a second fault would hide that one.
    _ = tracer.flush();
}
