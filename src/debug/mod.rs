//! Shows a running program in its script's terms: after a fault, and line by line in a trace.
//!
//! Invariant: nothing here runs before a fault unless a trace was asked for, and nothing here runs
//! the script's own code.

mod calls;
mod trace;
mod vacancies;
mod value;
mod variables;

pub(crate) use trace::Tracer;

use crate::analysis::Analysis;
use crate::diagnostic::{Backtrace, Problem, Severity};
use crate::ir::{Expansions, Op};
use crate::machine::Machine;
use crate::source::Sources;

/// Adds to the fault that has ended a program how it came about. All compiled code must have exited
/// by now, since a compiled caller enters itself in the machine's call stack only as it exits.
pub(crate) fn explain(
    problem: Problem,
    machine: &Machine,
    analysis: &Analysis,
    sources: &Sources,
    expansions: Option<&dyn Expansions>,
) -> Problem {
    let Some(fault) = machine.fault_site() else {
        return problem;
    };
    let frame = machine.blamed_frame(fault.at);
    let mut backtrace = Backtrace::default();
    if let Some(expansions) = expansions {
        let position = machine.program.debug_info.positions[frame.pc as usize];
        backtrace.add_outer_calls(expansions.around(position, sources));
    }
    backtrace.add_outer_calls(calls::leading_to(frame, machine));
    // A limit or a stop can strike in the middle of an op, and at another op in each mode.
    let is_error = problem.severity == Severity::RuntimeError;
    // That the output failed says nothing of the line, and compiled code stores nothing to print.
    let is_print = matches!(machine.program.op(frame.pc), Op::Print { .. });
    let is_about_output = is_print && !fault.has_unset_operand;
    if is_error && !is_about_output {
        backtrace.variables = variables::on_line(frame, machine, analysis, sources);
    }
    problem.with_backtrace(backtrace)
}
