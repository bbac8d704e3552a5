//! The variables on the line of a runtime error.
//!
//! A variable is shown if the line reads it, and either the failing op reads it or it is still
//! live. Those are the registers that every tier has exact at a fault: compiled code may never have
//! stored any other.

use quintet_runtime::Value;
use quintet_runtime::fault::excerpt;
use quintet_runtime::lua::LuaOp;
use rustc_hash::FxHashMap;

use super::vacancies;
use super::value::{self, ItemPattern};
use crate::analysis::Analysis;
use crate::diagnostic::Variable;
use crate::ir::{FunctionId, Note, Op, Operand, Pc, Program, Reg, Use};
use crate::machine::{Machine, Position};
use crate::source::{Sources, Span};

const MAX_VARIABLES: usize = 12;
/// Of a line with very many ops, only so many are looked at.
const MAX_OPS: usize = 1000;

/// The variables of the frame that a fault is reported in, in the order of their names.
pub(super) fn on_line(
    at: Position,
    machine: &Machine,
    analysis: &Analysis,
    sources: &Sources,
) -> Vec<Variable> {
    let program = machine.program;
    let span = program.spans[at.pc as usize];
    let file = sources.file(span.file);
    let line = file.span(file.line(file.line_number(span)));
    let notes_on_line = program
        .notes()
        .filter(|&(pc, _)| starts_in(program.spans[pc as usize], line));
    let mut search = Search {
        machine,
        analysis,
        at,
        function: program.function_at(at.pc),
        line,
        notes: notes_on_line.collect(),
        is_waiting: waits_for_lua(at, machine),
        found: Vec::new(),
    };
    if let Some(Note::Reads(variables)) = search.notes.get(&at.pc) {
        search.add_noted_reads(variables);
        return search.finish();
    }
    if !search.is_waiting {
        search.add_operands();
    }
    for read in &program.debug_info.folded_reads {
        if read.function == search.function && starts_in(read.span, line) {
            search.add_folded(read.variable);
        }
    }
    search.add_live();
    search.finish()
}

fn starts_in(span: Span, line: Span) -> bool {
    span.file == line.file && (line.start..=line.start + line.len).contains(&span.start)
}

/// Whether the op calls a function that is written in Lua. If that is translated, the call has
/// handed over its arguments, and they are gone. A call that real Lua runs is treated alike, so
/// that a report does not depend on what was translated.
fn waits_for_lua(at: Position, machine: &Machine) -> bool {
    let callee = match machine.program.op(at.pc) {
        Op::Call {
            callee: callee @ Operand::Const(_),
            ..
        } => *callee,
        Op::Lua {
            op: LuaOp::Call(_),
            operands,
            ..
        } => operands[0],
        _ => return false,
    };
    matches!(machine.read(&at.registers, callee), Value::LuaFunction(_))
}

fn reads(op: &Op) -> Vec<Operand> {
    let mut operands = Vec::new();
    op.uses(|used| match used {
        Use::Read(operand) => operands.push(operand),
        Use::Update(reg) => operands.push(reg.into()),
        Use::Write(_) | Use::WriteGlobal(_) | Use::Target(_) | Use::Key(_) | Use::Function(_) => {}
    });
    operands
}

fn writes(op: &Op, reg: Reg) -> bool {
    let mut writes = false;
    op.uses(|used| writes |= matches!(used, Use::Write(written) if written == reg));
    writes
}

struct Search<'a> {
    machine: &'a Machine<'a>,
    analysis: &'a Analysis<'a>,
    at: Position,
    function: FunctionId,
    line: Span,
    /// Those of the line's ops.
    notes: FxHashMap<Pc, &'a Note>,
    /// The op is a call, and the fault is in its callee.
    is_waiting: bool,
    /// Each name with its value's text, or with `None` if it must not be shown.
    found: Vec<(&'a str, Option<String>)>,
}

impl<'a> Search<'a> {
    fn program(&self) -> &'a Program {
        self.machine.program
    }

    fn is_on_line(&self, pc: Pc) -> bool {
        starts_in(self.program().spans[pc as usize], self.line)
    }

    fn wants(&self, name: &str) -> bool {
        self.found.len() < MAX_VARIABLES && self.found.iter().all(|(known, _)| *known != name)
    }

    /// The operand must be exact.
    fn add(&mut self, name: &'a str, operand: Operand) {
        if self.wants(name) {
            self.found.push((name, self.show(operand)));
        }
    }

    fn show(&self, operand: Operand) -> Option<String> {
        let value = self.machine.read(&self.at.registers, operand);
        let is_fallback = matches!(operand, Operand::RegOr(_, fallback)
            if value.as_bytes() == self.machine.constant(fallback).as_bytes());
        if is_fallback || matches!(value, Value::Unset | Value::Scope(_)) {
            return None;
        }
        let paths = match (value, operand.reg()) {
            (Value::List(_) | Value::Object(_), Some(reg)) => {
                vacancies::before(self.at.pc, reg, self.machine)
            }
            _ => Vec::new(),
        };
        let hidden: Vec<ItemPattern> = paths.iter().map(Vec::as_slice).collect();
        Some(value::show_without(value, self.program().style(), &hidden))
    }

    fn add_noted_reads(&mut self, variables: &[(Reg, Operand)]) {
        for &(variable, operand) in variables {
            if let Some(name) = self.program().register_name(self.function, variable) {
                self.add(name, operand);
            }
        }
    }

    fn add_operands(&mut self) {
        let consumed = self.consumed_string();
        for operand in reads(self.program().op(self.at.pc)) {
            if self.found.len() == MAX_VARIABLES {
                return;
            }
            let name = self.program().operand_name(self.at.pc, operand);
            let Some(name) = name.or_else(|| self.variable_copied_to(operand.reg()?)) else {
                continue;
            };
            if Some(operand) == consumed {
                self.found.push((name, None));
            } else {
                self.add(name, operand);
            }
        }
    }

    /// A string that grows in place is no longer what it was once a later part has been refused.
    fn consumed_string(&self) -> Option<Operand> {
        let Op::Concat { dst, parts } = self.program().op(self.at.pc) else {
            return None;
        };
        let (&first, rest) = parts.split_first()?;
        let is_joinable = |&part: &Operand| {
            let value = self.machine.read(&self.at.registers, part);
            matches!(value, Value::Text(_) | Value::Int(_) | Value::Float(_))
        };
        (first.reg() == Some(*dst) && !rest.iter().all(is_joinable)).then_some(first)
    }

    /// The variable that a temporary is a copy of, on every path to the failing op.
    fn variable_copied_to(&self, temporary: Reg) -> Option<&'a str> {
        let program = self.program();
        let earlier = (program.function(self.function).ops.start..self.at.pc).rev();
        let line_start = earlier
            .take(MAX_OPS)
            .take_while(|&pc| self.is_on_line(pc))
            .last()?;
        let copy = (line_start..self.at.pc).rfind(|&pc| writes(program.op(pc), temporary))?;
        let skips_copy = |pc: Pc| {
            let successors = program.op(pc).successors(pc);
            successors
                .iter()
                .any(|to| (copy + 1..=self.at.pc).contains(to))
        };
        if (line_start..copy).any(skips_copy) {
            return None;
        }
        let source = match (program.op(copy), self.notes.get(&copy)) {
            (_, Some(Note::Loads(name))) => return Some(name),
            (Op::Copy { src, .. }, _) => *src,
            (Op::Move { src, .. }, _) => (*src).into(),
            (
                Op::Lua {
                    op: LuaOp::Import | LuaOp::Export,
                    operands,
                    ..
                },
                _,
            ) => operands[0],
            _ => return None,
        };
        program.operand_name(copy, source)
    }

    /// The variable's only assignment has its value.
    fn add_folded(&mut self, variable: Reg) {
        let program = self.program();
        let name = program.register_name(self.function, variable);
        let Some(name) = name.filter(|name| self.wants(name)) else {
            return;
        };
        for pc in program.function(self.function).ops.clone() {
            if let Op::Copy {
                dst,
                src: constant @ Operand::Const(_),
            } = *program.op(pc)
                && dst == variable
            {
                return self.add(name, constant);
            }
        }
    }

    fn add_live(&mut self) {
        let program = self.program();
        // A line's ops need not stand together: rare paths go to the end of the function.
        let function = program.function(self.function).ops.clone();
        let on_line = function.filter(|&pc| self.is_on_line(pc));
        for pc in on_line.take(MAX_OPS).collect::<Vec<_>>() {
            for operand in reads(program.op(pc)) {
                if let Some(name) = program.operand_name(pc, operand)
                    && self.wants(name)
                    && self.is_live(operand)
                {
                    self.add_live_operand(name, operand, pc);
                }
            }
        }
    }

    /// The operand is one of the op at `pc`.
    fn add_live_operand(&mut self, name: &'a str, operand: Operand, pc: Pc) {
        let Value::Scope(scope) = self.machine.read(&self.at.registers, operand) else {
            return self.add(name, operand);
        };
        if let Op::GetCaptured { index, .. } = *self.program().op(pc)
            && let Some(Note::Loads(captured)) = self.notes.get(&pc)
            && self.wants(captured)
        {
            let value = scope.get(index as usize);
            let shown = value.map(|value| value::show(&value, self.program().style()));
            self.found.push((captured, shown));
        }
    }

    fn is_live(&self, operand: Operand) -> bool {
        // A variable of main that functions with their own frames read is live everywhere.
        let Some(reg) = operand.reg() else {
            return true;
        };
        let owner = self.program().frame_owner(self.function);
        // Checkpoints keep every variable, but saving a program must not change its reports.
        let is_live_at = |pc| self.analysis.is_read_by_ops(owner, reg, pc);
        is_live_at(self.at.pc) && (!self.is_waiting || is_live_at(self.at.pc + 1))
    }

    fn finish(mut self) -> Vec<Variable> {
        self.found.sort_unstable();
        let shown = self.found.into_iter().filter_map(|(name, value)| {
            Some(Variable {
                name: excerpt(name.as_bytes()),
                value: value?,
            })
        });
        shown.collect()
    }
}
