//! CFA: programs that survive being switched off, as listings and as Lua programs that build them.
//!
//! Both forms give one `model`, which has one lowering. That happens in each run, since only then
//! is it known which Lua functions the program's names are bound to. A saved `state` describes the
//! model, and nothing of the IR.

mod builder;
mod end;
mod inspect;
mod layout;
mod listing;
mod lower;
mod lua_files;
mod lua_source;
mod lua_stack;
mod model;
mod run;
mod state;
mod translate;

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use quintet_runtime::Number;

use super::Loader;
use crate::diagnostic::Problem;
use crate::ir::{Constant, Executable, Runner};
use crate::source::{File, Span};
pub(crate) use inspect::describe_state;
use layout::Layout;
pub(super) use listing::lexical;
pub(super) use lua_source::lexical as lua_lexical;
use model::Model;
use quintet_runtime::lua::Language;
pub(crate) use state::View as StateView;

const LANGUAGE: Language = Language {
    closure_prefix: "function: cfa ",
    closure_called: "Lua cannot call a CFA function",
    library_chunk: "=cfa",
};

pub(super) fn load_listing(loader: &mut Loader) -> Option<Box<dyn Executable>> {
    let model = listing::read(loader);
    let options = Options::read(loader);
    if loader.options.lua.is_none() {
        run::check_standard_names(&model, loader);
    }
    if loader.failed() {
        return None;
    }
    let layout = Layout::of(&model)
        .map_err(|problem| loader.report(problem))
        .ok()?;
    Some(Box::new(Listing {
        model,
        layout,
        options,
        start: loader.file.start(),
    }))
}

pub(super) fn load_lua(loader: &mut Loader) -> Option<Box<dyn Executable>> {
    let file = loader.file.clone();
    if !builder::is_required_in(&file.text) {
        loader.does_not_fit();
        // It may be a module of some program, and read that program's globals.
        loader.index.is_incomplete = true;
    }
    lua_source::names::record(&file, loader.options.lua.is_some(), &mut loader.index);
    lua_files::check_syntax(&file, loader);
    let options = Options::read(loader);
    Some(Box::new(LuaProgram {
        file,
        options,
        inspection: None,
    }))
}

/// The options that a run needs, since it is the run that lowers the program.
#[derive(Clone)]
struct Options {
    library: Option<Arc<File>>,
    state: Option<PathBuf>,
    checkpoint_every: Duration,
    faithful: bool,
}

impl Options {
    fn read(loader: &mut Loader) -> Self {
        let library = loader.options.lua.as_deref().and_then(|path| {
            let read = loader.sources.read(path);
            let file = read
                .map_err(|error| loader.report(error.problem(&path.to_string_lossy(), None)))
                .ok()?;
            lua_files::check_syntax(&file, loader);
            Some(file)
        });
        Self {
            library,
            state: loader.options.state.clone(),
            checkpoint_every: loader.options.checkpoint_every,
            faithful: loader.options.faithful,
        }
    }
}

struct Listing {
    model: Model,
    layout: Layout,
    options: Options,
    start: Span,
}

impl Executable for Listing {
    fn run(&self, runner: &Rc<dyn Runner>) -> Result<u8, Problem> {
        run::with_lua(runner, self.start, |vm| run::listing(self, runner, vm))
    }
}

struct LuaProgram {
    file: Arc<File>,
    options: Options,
    /// If there is one, it is shown the program that the file builds, which does not run.
    inspection: Option<Arc<inspect::Inspection>>,
}

impl Executable for LuaProgram {
    fn run(&self, runner: &Rc<dyn Runner>) -> Result<u8, Problem> {
        run::with_lua(runner, self.file.start(), |vm| {
            builder::run(self, runner, vm)
        })
    }
}

fn number_constant(number: Number) -> Constant {
    match number {
        Number::Int(int) => Constant::Int(int),
        Number::Float(float) => {
            Constant::Float(quintet_runtime::lua::Vm::canonical(float).to_bits())
        }
        Number::Hundredths(count) => Constant::Hundredths(count),
    }
}

#[cfg(test)]
mod tests;
