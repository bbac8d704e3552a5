//! Writes each line to standard error as it runs, with what it assigned.
//!
//! A line that assigns is shown once it has done so. If it calls something first, it is shown both
//! before the callee's lines and after them.

use std::cell::RefCell;

use quintet_runtime::fault::excerpt;
use quintet_runtime::{FaultKind, Result, Value};
use rustc_hash::FxHashMap;

use super::value::{show, show_step};
use crate::diagnostic::quoted_name;
use crate::ir::{Op, Pc, TracePoint};
use crate::machine::{Machine, Position};
use crate::source::{Sources, Span};

pub(crate) struct Tracer<'a> {
    machine: &'a Machine<'a>,
    sources: &'a RefCell<Sources>,
    points: FxHashMap<Pc, &'a TracePoint>,
    /// A line that has begun, and waits for its value to be shown with it.
    pending: Option<Span>,
}

impl<'a> Tracer<'a> {
    pub fn new(machine: &'a Machine<'a>, sources: &'a RefCell<Sources>) -> Self {
        Self {
            machine,
            sources,
            points: machine.program.trace_points().collect(),
            pending: None,
        }
    }

    /// The ops before which [`Self::visit`] is to be called.
    pub fn points(&self) -> impl Iterator<Item = Pc> {
        self.points.keys().copied()
    }

    pub fn visit(&mut self, at: Position) -> Result<()> {
        let program = self.machine.program;
        let span = program.spans[at.pc as usize];
        let assignment = match self.points[&at.pc] {
            TracePoint::Line => {
                self.flush()?;
                return self.write(span, None);
            }
            TracePoint::AssigningLine => {
                self.flush()?;
                self.pending = Some(span);
                return Ok(());
            }
            TracePoint::Assigned { name, value } => {
                let value = show(self.machine.read(&at.registers, *value), program.style());
                Some(format!("{} = {value}", shown_name(name)))
            }
            TracePoint::StoredItem => self.stored_item(at),
        };
        self.pending = None;
        self.write(span, assignment)
    }

    /// Shows the line that has begun, if it has not been shown yet.
    pub fn flush(&mut self) -> Result<()> {
        match self.pending.take() {
            Some(span) => self.write(span, None),
            None => Ok(()),
        }
    }

    /// What the op before `at` has stored, as `grid[2].name = "x"`.
    fn stored_item(&self, at: Position) -> Option<String> {
        let program = self.machine.program;
        let style = program.style();
        let op = program.op(at.pc - 1);
        let (Op::Set {
            access, base, path, ..
        }
        | Op::Push {
            access, base, path, ..
        }) = op
        else {
            return None;
        };
        let mut target = shown_name(program.operand_name(at.pc, (*base).into())?);
        let mut item = self.machine.read(&at.registers, (*base).into()).clone();
        for &step in path {
            let index = self.machine.read(&at.registers, step);
            target += &show_step(index, style);
            item = access.get(&item, index).ok()?.into_owned();
        }
        if let (Op::Push { .. }, Value::List(list)) = (op, &item) {
            let last = list.len().checked_sub(1)?;
            target += &format!("[{last}]");
            item = list.get(last)?;
        }
        Some(format!("{target} = {}", show(&item, style)))
    }

    fn write(&self, span: Span, assignment: Option<String>) -> Result<()> {
        let mut line = self.sources.borrow().caption(span);
        if let Some(assignment) = assignment {
            line += "  => ";
            line += &assignment;
        }
        line.push('\n');
        // Where both streams go to one place, each line's output then stands with that line.
        let host = self.machine.host;
        host.output.flush()?;
        match host
            .errors
            .write(line.as_bytes())
            .and_then(|()| host.errors.flush())
        {
            // As for Lua's own messages, a standard error that cannot be written is no fault.
            Err(fault) if fault.kind() == FaultKind::Error => Ok(()),
            written => written,
        }
    }
}

fn shown_name(name: &str) -> String {
    quoted_name(&excerpt(name.as_bytes()))
}
