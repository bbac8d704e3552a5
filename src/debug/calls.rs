//! The calls that have not returned.

use std::cell::Cell;

use quintet_runtime::fault::excerpt;
use rustc_hash::FxHashSet;

use crate::diagnostic::{CallKind, CallSite};
use crate::ir::{Note, Pc};
use crate::machine::{Machine, Position};

/// The calls that led to a frame, the innermost first.
pub(super) fn leading_to(frame: Position, machine: &Machine) -> impl Iterator<Item = CallSite> {
    let program = machine.program;
    let made_by_host: FxHashSet<Pc> = program
        .notes()
        .filter(|(_, note)| matches!(note, Note::CalledByHost))
        .map(|(pc, _)| pc)
        .collect();
    let mut in_callee = frame.pc;
    let calls = machine.calls[..frame.depth as usize].iter().rev();
    calls.map(Cell::get).map(move |call| {
        let callee = program.function(program.function_at(in_callee));
        in_callee = call;
        CallSite {
            kind: CallKind::Function,
            name: Some(excerpt(callee.name.as_bytes())),
            span: (!made_by_host.contains(&call)).then(|| program.spans[call as usize]),
        }
    })
}
