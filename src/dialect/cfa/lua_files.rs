//! The Lua files of a script: checks them, runs them, and turns Lua's places into ours.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use bstr::ByteSlice;
use quintet_runtime::host::{Destination, Output, Source, Streams};
use quintet_runtime::lua::{self, ChunkError, LuaLine, StackFrame, Vm};
use quintet_runtime::{Host, Value};
use rustc_hash::FxHashMap;

use super::LANGUAGE;
use super::end::{End, end_of};
use super::lua_stack;
use super::translate::Surroundings;
use crate::diagnostic::{Problem, Severity};
use crate::dialect::Loader;
use crate::ir::Runner;
use crate::source::{File, Span};

/// What a listing calls the function behind `cfa.table()`. Lua's library has none that makes an
/// empty table.
pub(super) const NEW_TABLE: &str = "cfa.table";

pub(super) fn new_table_function(lua: &mlua::Lua) -> mlua::Result<mlua::Function> {
    lua.load("return function() return {} end")
        .set_name(LANGUAGE.library_chunk)
        .call(())
}

/// What a listing's name for a Lua function stands for. That may be any value, or `nil`.
pub(super) fn look_up(vm: &Vm, name: &str) -> quintet_runtime::Result<Value> {
    match vm.global(name)? {
        Value::Nil if name == NEW_TABLE => {
            vm.enter(|lua| vm.to_value(mlua::Value::Function(new_table_function(lua)?)))
        }
        found => Ok(found),
    }
}

/// A Lua with only its standard library, to look names up in. It has no input, and runs no script.
pub(super) fn standard_vm() -> quintet_runtime::Result<Rc<Vm>> {
    let [output, errors] = [(); 2].map(|()| Output::new(Destination::Captured(Vec::new())));
    let streams = Streams {
        input: Source::Reader(Box::new(std::io::empty())),
        output,
        errors,
    };
    Vm::new(
        Rc::new(Host::new(streams, Arc::default(), None, false)),
        &LANGUAGE,
    )
}

/// The Lua functions that a listing can name without `--lua`.
pub(super) fn standard_function_names() -> Vec<String> {
    let functions = standard_vm().and_then(|vm| vm.global_functions());
    let names = functions.unwrap_or_default().into_iter();
    names
        .map(|(name, _)| name)
        .chain([NEW_TABLE.to_owned()])
        .collect()
}

pub(super) fn check_syntax(file: &File, loader: &mut Loader) {
    if let Err(ChunkError { fault, place }) = lua::check_syntax(&file.name, &file.text) {
        // Lua knows where the last line ends, but for what is never closed it also says where that
        // opens.
        let line = opening_line(fault.message()).or(place.map(|place| place.line));
        loader.report(Problem::error(
            line.map_or(file.start(), |line| line_span(file, line)),
            fault,
        ));
    }
}

fn opening_line(message: &str) -> Option<usize> {
    let (before, _) = message.strip_suffix("near <eof>")?.rsplit_once(')')?;
    before.rsplit_once(" at line ")?.1.parse().ok()
}

fn line_span(file: &File, line: usize) -> Span {
    file.span(file.line(line).trim_ascii())
}

/// The files that Lua runs in one run, those that it loads by itself included.
pub(super) struct LuaFiles {
    runner: Rc<dyn Runner>,
    by_name: RefCell<FxHashMap<String, Option<Arc<File>>>>,
}

impl LuaFiles {
    pub fn new(runner: &Rc<dyn Runner>) -> Self {
        Self {
            runner: runner.clone(),
            by_name: RefCell::default(),
        }
    }

    /// A Lua error has the severity that `severity` gives when it happens.
    pub fn run(
        &self,
        vm: &Vm,
        file: &Arc<File>,
        severity: impl FnOnce() -> Severity,
    ) -> Result<(), End> {
        if ["os.execute", "io.popen"]
            .iter()
            .any(|name| file.text.contains_str(name))
        {
            self.runner.host().share_input_with_children();
        }
        let Err(ChunkError { fault, place }) = vm.run_chunk(&file.name, &file.text) else {
            return Ok(());
        };
        let severity = if vm.is_aborted() {
            Severity::RuntimeError
        } else {
            severity()
        };
        let span = place
            .and_then(|place| self.span(place))
            .unwrap_or(file.start());
        let stack = vm.take_failed_stack();
        // The problem's own place is the call of the library function that raised the error.
        let in_library = stack
            .iter()
            .take_while(|frame| !matches!(frame, StackFrame::Lua { .. }));
        let in_lua = &stack[in_library.count()..];
        Err(end_of(&fault, Some(span), severity).map_err(|problem| self.add_calls(problem, in_lua)))
    }

    /// Adds the Lua calls that led to a problem.
    pub fn add_calls(&self, problem: Problem, stack: &[StackFrame]) -> Problem {
        let line_span = |file: &str, line| {
            self.span(LuaLine {
                file: file.to_owned(),
                line,
            })
        };
        let calls = lua_stack::calls(stack, problem.span, line_span, self.runner.sources());
        problem.with_inner_calls(calls)
    }

    pub fn span(&self, LuaLine { file, line }: LuaLine) -> Option<Span> {
        let mut by_name = self.by_name.borrow_mut();
        let file = by_name.entry(file).or_insert_with_key(|name| {
            if let Some(known) = self.runner.sources().borrow().find(name) {
                return Some(known.clone());
            }
            // A script can give a chunk any name, and a message would show a line of that file.
            let path = Some(Path::new(name))
                .filter(|path| !self.runner.host().sandbox && path.is_file())?;
            self.runner.sources().borrow_mut().read(path).ok()
        });
        file.as_deref().map(|file| line_span(file, line))
    }
}

impl Surroundings for LuaFiles {
    fn span(&self, place: LuaLine) -> Option<Span> {
        Self::span(self, place)
    }

    fn leaves_to_lua(&self, span: Span, reason: &str) {
        self.runner.note_untranslated(span, reason);
    }
}
