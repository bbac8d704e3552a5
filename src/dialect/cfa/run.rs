//! Binds a program's Lua functions, and executes it with or without a place for its state.

use std::rc::Rc;

use quintet_runtime::Value;
use quintet_runtime::fault::excerpt;
use quintet_runtime::lua::{Bridge, Intrinsic, StandardFile, Vm};
use quintet_runtime::rules::lua::type_name;

use super::end::{End, end_of};
use super::layout::Layout;
use super::lower::{Bindings, Lowered, LuaAccess, lower};
use super::lua_files::{LuaFiles, look_up, standard_vm};
use super::model::{Extern, Model};
use super::state::{Checkpoints, Codec, StateFile};
use super::translate::{Constants, Surroundings};
use super::{LANGUAGE, Listing};
use crate::diagnostic::{Problem, Severity, nearest};
use crate::dialect::Loader;
use crate::ir::{Ending, Frame, Runner, Setup};
use crate::source::Span;

/// Gives a run its own Lua, and closes that afterwards. A fault in either step is placed at
/// `start`.
pub(super) fn with_lua(
    runner: &Rc<dyn Runner>,
    start: Span,
    work: impl FnOnce(&Rc<Vm>) -> Result<Ending, End>,
) -> Result<u8, Problem> {
    let vm = match Vm::new(runner.host().clone(), &LANGUAGE) {
        Ok(vm) => vm,
        Err(fault) => return Ending::of(&fault, Some(start)).map(Ending::status),
    };
    let end = work(&vm).or_else(|early| early);
    let closed = vm.close();
    match (end?, closed) {
        (Ending::Halted(_), Err(fault)) => Ending::of(&fault, Some(start)).map(Ending::status),
        (ending, _) => Ok(ending.status()),
    }
}

fn name_of(function: &Extern) -> &str {
    function.name.as_deref().unwrap_or_default()
}

fn is_function(value: &Value) -> bool {
    type_name(value) == "function"
}

fn no_function(function: &Extern, found: &Value) -> Problem {
    let name = excerpt(name_of(function).as_bytes());
    match found {
        Value::Nil => Problem::error(
            function.span,
            format_args!("there is no Lua function `{name}`"),
        ),
        _ => Problem::error(
            function.span,
            format_args!("`{name}` is a {}, not a Lua function", type_name(found)),
        ),
    }
}

/// Without `--lua`, a listing can only call the standard library, so its names are checked at load.
pub(super) fn check_standard_names(model: &Model, loader: &mut Loader) {
    let checked = || -> quintet_runtime::Result<()> {
        let mut others = model
            .externs
            .iter()
            .filter(|it| Intrinsic::from_name(name_of(it)).is_none())
            .peekable();
        if others.peek().is_none() {
            return Ok(());
        }
        let vm = standard_vm()?;
        let mut known = None;
        for function in others {
            let found = look_up(&vm, name_of(function))?;
            if !is_function(&found) {
                let known = known.get_or_insert_with(|| vm.global_functions().unwrap_or_default());
                let nearest = loader.nearest(
                    name_of(function).as_bytes(),
                    known.iter().map(|(name, _)| name),
                );
                loader.report(no_function(function, &found).suggest(nearest));
            }
        }
        Ok(())
    }();
    if let Err(fault) = checked {
        loader.report(Problem::error(loader.file.start(), fault));
    }
}

pub(super) fn listing(
    listing: &Listing,
    runner: &Rc<dyn Runner>,
    vm: &Rc<Vm>,
) -> Result<Ending, End> {
    let Listing {
        model,
        layout,
        options,
        start,
    } = listing;
    if let Some(library) = &options.library {
        LuaFiles::new(runner).run(vm, library, || Severity::LoadError)?;
    }
    let mut externs = Vec::new();
    let mut intrinsics = Vec::new();
    for function in &model.externs {
        let name = name_of(function);
        if matches!(name, "os.execute" | "io.popen") {
            runner.host().share_input_with_children();
        }
        // Nothing can have replaced it, so there is no need to ask Lua, or even to start it.
        let (value, intrinsic) =
            match Intrinsic::from_name(name).filter(|_| options.library.is_none()) {
                Some(intrinsic) => (Value::Nil, Some(intrinsic)),
                None => bind(function, vm).map(|value| (value.clone(), vm.intrinsic(&value)))?,
            };
        externs.push(value);
        intrinsics.push(intrinsic);
    }
    let file = options.state.clone().map(StateFile::new);
    let checkpoints = file
        .as_ref()
        .map(|file| Checkpoints::new(file, options.checkpoint_every));
    Job {
        model,
        layout,
        externs,
        intrinsics,
        checkpoints,
        faithful: options.faithful,
        start: *start,
        span: None,
    }
    .execute(runner, vm)
}

fn bind(function: &Extern, vm: &Vm) -> Result<Value, End> {
    let failed = |fault| end_of(&fault, Some(function.span), Severity::LoadError);
    let found = look_up(vm, name_of(function)).map_err(failed)?;
    if is_function(&found) {
        return Ok(found);
    }
    let known = vm.global_functions().map_err(failed)?;
    Err(Err(no_function(function, &found).suggest(nearest(
        name_of(function).as_bytes(),
        known.iter().map(|it| &it.0),
    ))))
}

/// A program whose externs are bound.
pub(super) struct Job<'a> {
    pub model: &'a Model,
    pub layout: &'a Layout,
    pub externs: Vec<Value>,
    pub intrinsics: Vec<Option<Intrinsic>>,
    /// Absent if nothing is saved.
    pub checkpoints: Option<Checkpoints<'a>>,
    pub faithful: bool,
    /// The place of a fault in making Lua ready.
    pub start: Span,
    /// The place of the state's faults that belong to no instruction.
    pub span: Option<Span>,
}

impl Job<'_> {
    pub fn execute(self, runner: &Rc<dyn Runner>, vm: &Rc<Vm>) -> Result<Ending, End> {
        let Self {
            model,
            layout,
            mut externs,
            intrinsics,
            checkpoints,
            faithful,
            start,
            span,
        } = self;
        let before_start = |fault| end_of(&fault, Some(start), Severity::LoadError);
        let runs_no_lua_code = intrinsics.iter().all(Option::is_some) && checkpoints.is_none();
        let uses_lua_heap = intrinsics
            .iter()
            .any(|intrinsic| intrinsic.is_none_or(Intrinsic::needs_lua_form));
        let bridge = uses_lua_heap
            .then(|| Bridge::new(vm))
            .transpose()
            .map_err(before_start)?;
        let lua = bridge.as_ref();
        let bindings = Bindings {
            intrinsics,
            output_is_fixed: runs_no_lua_code && vm.writes_to_host().map_err(before_start)?,
            checkpoint_is_due: checkpoints.as_ref().and_then(Checkpoints::is_due_service),
        };
        externs.extend([
            vm.handle().map_err(before_start)?,
            vm.standard_file(StandardFile::Output).clone(),
        ]);
        let files = LuaFiles::new(runner);
        let translation =
            (runner.translates_lua() && !faithful).then_some(&files as &dyn Surroundings);
        let mut constants = lua.map(|bridge| Constants::new(bridge, externs.clone()));
        let access = constants.as_mut().map(|constants| LuaAccess {
            constants,
            translation,
        });
        let Lowered { program, map } = lower(
            model,
            layout,
            &bindings,
            checkpoints.is_some(),
            faithful,
            access,
        );
        let externs = constants
            .map_or(Ok(externs), Constants::finish)
            .map_err(before_start)?;
        let execute = |setup: Setup| {
            let with_lua_calls = |problem| files.add_calls(problem, &vm.take_failed_stack());
            runner
                .execute(&program, setup)
                .map_err(|problem| Err(with_lua_calls(problem)))
        };
        let Some(checkpoints) = checkpoints.filter(|_| !runner.only_lists()) else {
            return execute(Setup {
                externs,
                lua,
                ..Setup::default()
            });
        };

        let codec = Codec::new(model, layout, &program, &map, vm);
        let (resume, resumed_scopes) = checkpoints
            .resume(&codec, runner, &externs)
            .map_err(|fault| end_of(&fault, span, Severity::LoadError))?;
        let save = |frames: &[Frame]| checkpoints.save(&codec, &**runner, frames);
        let ending = execute(Setup {
            externs,
            lua,
            checkpointer: Some(&save),
            resume,
            resumed_scopes,
            expansions: None,
        })?;
        if let Ending::Halted(_) = ending {
            checkpoints
                .finish(&codec)
                .map_err(|fault| Ending::of(&fault, span))?;
        }
        Ok(ending)
    }
}
