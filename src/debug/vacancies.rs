//! The items that may have been moved out of a variable's collections.
//!
//! An item that is read for the last time may be moved, which leaves a `Nil` that the script never
//! sees. Whether it is moved depends on the tier. So a report shows no item at such a place.

use quintet_runtime::Value;

use crate::ir::{Op, Operand, Pc, Program, Reg};
use crate::machine::Machine;

/// The paths at which ops that can have run before `pc` move items out of `variable`. A step that
/// is no constant is `None`.
pub(super) fn before<'a>(
    pc: Pc,
    variable: Reg,
    machine: &'a Machine,
) -> Vec<Vec<Option<&'a Value>>> {
    let program = machine.program;
    let first = program.function(program.function_at(pc)).ops.start;
    let mut patterns = Vec::new();
    for earlier in first..end_of_loops_around(pc, program) {
        let path = match program.op(earlier) {
            Op::Take { base, path, .. } if *base == variable => path,
            _ => continue,
        };
        let steps = path.iter().map(|step| match *step {
            Operand::Const(id) => Some(machine.constant(id)),
            Operand::Reg(_) | Operand::Global(_) | Operand::RegOr(..) => None,
        });
        patterns.push(steps.collect());
    }
    patterns
}

/// The last jump that leads back to `pc`, or `pc` itself if none does.
fn end_of_loops_around(pc: Pc, program: &Program) -> Pc {
    let mut last = pc;
    for later in pc..program.function(program.function_at(pc)).ops.end {
        let successors = program.op(later).successors(later);
        if successors.iter().any(|&successor| successor <= last) {
            last = later;
        }
    }
    last
}
