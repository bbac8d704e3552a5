//! The builder library: `require "cfa"` in a Lua program.
//!
//! What only adds instructions is a Rust function, so that Lua's stack still has the line that
//! called it. What runs a body is in `cfa.lua`, so that bodies can nest deeply and yield.

mod building;
mod calls;
mod conditions;
mod disassemble;
mod library;
mod operators;
mod relations;
mod saver;
mod short_cuts;
mod step;
pub(super) mod tokens;
mod warnings;

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};
use std::sync::Arc;

use bstr::ByteSlice;
use mlua::Lua;
use quintet_runtime::Fault;
use quintet_runtime::lua::{LuaLine, Vm};

use super::end::{End, end_of};
use super::inspect::Inspection;
use super::layout::Layout;
use super::lua_files::LuaFiles;
use super::model::Action;
use super::run::Job;
use super::state::{Checkpoints, StateFile, Store};
use super::{LuaProgram, Options};
use crate::diagnostic::Severity;
use crate::ir::{Ending, Runner};
use crate::source::Span;
use building::Building;
use saver::LuaSaver;
use step::Step;
use warnings::{Mistake, Warnings};

/// Whether a text has a `require` of the builder.
pub(super) fn is_required_in(text: &[u8]) -> bool {
    text.split_str("require").skip(1).any(|rest| {
        let opening =
            |char: char| char.is_whitespace() || matches!(char, '(' | ',' | '"' | '\'' | '[');
        matches!(
            rest.trim_start_with(opening),
            [b'c', b'f', b'a', b'.' | b'"' | b'\'' | b']', ..]
        )
    })
}

pub(super) fn run(
    program: &LuaProgram,
    runner: &Rc<dyn Runner>,
    vm: &Rc<Vm>,
) -> Result<Ending, End> {
    let start = program.file.start();
    let session = Rc::new(Session {
        runner: runner.clone(),
        vm: Rc::downgrade(vm),
        files: LuaFiles::new(runner),
        options: program.options.clone(),
        inspection: program.inspection.clone(),
        start,
        building: RefCell::new(Building::new(start)),
        warnings: RefCell::new(Warnings::new(runner.clone())),
        has_run: Cell::new(false),
        end: Cell::new(None),
    });
    vm.enter(|lua| library::install(lua, &session))
        .map_err(|fault| end_of(&fault, Some(start), Severity::LoadError))?;
    let severity = || {
        if session.has_run.get() {
            Severity::RuntimeError
        } else {
            Severity::LoadError
        }
    };
    let mut files = program.options.library.iter().chain([&program.file]);
    let ran = files.try_for_each(|file| session.files.run(vm, file, severity));
    session.end.take().map_or(ran, Err)?;
    session
        .warn_of_leftovers()
        .map_err(|fault| Ending::of(&fault, Some(start)))?;
    Ok(Ending::Halted(0))
}

/// What the library's functions share in one run.
struct Session {
    runner: Rc<dyn Runner>,
    vm: Weak<Vm>,
    files: LuaFiles,
    options: Options,
    inspection: Option<Arc<Inspection>>,
    start: Span,
    /// It is borrowed while the program runs, which keeps Lua code from changing it then.
    building: RefCell<Building>,
    warnings: RefCell<Warnings>,
    has_run: Cell<bool>,
    /// How the built program ended the whole run, if it did.
    end: Cell<Option<End>>,
}

impl Session {
    fn vm(&self) -> mlua::Result<Rc<Vm>> {
        self.vm
            .upgrade()
            .ok_or_else(|| mlua::Error::runtime("the script has ended"))
    }

    /// The Lua line that is running.
    fn here(&self, lua: &Lua) -> Span {
        LuaLine::current(lua)
            .and_then(|place| self.files.span(place))
            .unwrap_or(self.start)
    }

    /// Changes the program, on behalf of the Lua line that is running.
    fn build<T>(
        &self,
        lua: &Lua,
        change: impl FnOnce(&mut Step) -> quintet_runtime::Result<T>,
    ) -> mlua::Result<T> {
        let vm = self.vm()?;
        let busy = |_| mlua::Error::runtime("the builder cannot be used while its program runs");
        let mut building = self.building.try_borrow_mut().map_err(busy)?;
        building.span = self.here(lua);
        let warnings = &mut *self.warnings.borrow_mut();
        let mut step = Step {
            lua,
            session: self,
            vm: &vm,
            building: &mut building,
            warnings,
            unused_comparison: None,
        };
        change(&mut step).map_err(|fault| raise(&vm, fault))
    }

    /// The Lua file has reached its end.
    fn warn_of_leftovers(&self) -> quintet_runtime::Result<()> {
        let mut warnings = self.warnings.borrow_mut();
        warnings.report_unused_comparisons()?;
        match self.building.borrow().first_unrun {
            Some(span) => warnings.give(Mistake::NeverRun, span),
            None => Ok(()),
        }
    }

    /// `cfa.run`. `saver` is absent if it saves nothing.
    fn run(&self, lua: &Lua, name: mlua::Value, saver: Option<mlua::Table>) -> mlua::Result<()> {
        let saves = saver.is_some() || self.options.state.is_some() || self.inspection.is_some();
        let span = self.build(
            lua,
            |Step {
                 building,
                 vm,
                 warnings,
                 ..
             }| {
                building.require_main("cfa.run")?;
                warnings.report_unused_comparisons()?;
                building.add(Action::EndOfRun)?;
                building.first_unrun = None;
                if saves {
                    building.name_functions(vm)?;
                }
                Ok(building.span)
            },
        )?;
        self.has_run.set(true);
        let vm = self.vm()?;
        let building = self.building.borrow();
        let store: Option<Box<dyn Store>> = match self.options.state.clone() {
            Some(path) => Some(Box::new(StateFile::new(path))),
            None => saver.map(|saver| {
                Box::new(LuaSaver {
                    vm: vm.clone(),
                    saver,
                    name,
                }) as _
            }),
        };
        let model = &building.model;
        let externs = building.externs.clone();
        let intrinsics = externs.iter().map(|value| vm.intrinsic(value)).collect();
        let checkpoints = store
            .as_deref()
            .map(|store| Checkpoints::new(store, self.options.checkpoint_every));
        let end = Layout::of(model).and_then(|layout| {
            if let Some(inspection) = &self.inspection {
                return Ok(inspection.describe(model, &layout, &self.runner.sources().borrow()));
            }
            let job = Job {
                model,
                layout: &layout,
                externs,
                intrinsics,
                checkpoints,
                faithful: self.options.faithful,
                start: span,
                span: Some(span),
            };
            job.execute(&self.runner, &vm).or_else(|early| early)
        });
        if let Ok(Ending::Halted(_)) = end {
            return Ok(());
        }
        self.end.set(Some(end));
        Err(vm.abort(Fault::error("the program has ended the run")))
    }
}

/// An error is one that Lua code may catch. Any other fault ends the run.
fn raise(vm: &Vm, fault: Fault) -> mlua::Error {
    if fault.kind() == quintet_runtime::FaultKind::Error {
        mlua::Error::runtime(fault)
    } else {
        vm.abort(fault)
    }
}
