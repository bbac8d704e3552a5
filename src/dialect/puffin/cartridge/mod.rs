//! Cartridges: games for the LAV fantasy console, each one JSON file of Puffin scripts, sprites and
//! audio clips.
//!
//! Every script becomes a function, and main is the console's frame loop. So the engine sees one
//! program, whose heat and compiled code last from frame to frame.

mod json;

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use bstr::ByteSlice;
use quintet_runtime::fault::excerpt;
use quintet_runtime::rules::Predicate;
use quintet_runtime::{Foreign, Value};

use super::console::{self, Assets, Console, ConsoleSetup, NextFrame, Recording};
use super::lower::{self, Functions, Surroundings};
use super::parse;
use super::syntax::{Home, Script};
use crate::diagnostic::{Problem, Severity};
use crate::dialect::Loader;
use crate::ir::{
    Builder, Constant, Ending, Executable, FunctionId, Note, Op, Passing, Program, Runner, Setup,
};
use crate::source::Span;
use crate::window::Window;

const INIT: &str = "_init";
const UPDATE: &str = "_update";
/// Where nobody has said how many, and there is no window to close.
const DEFAULT_FRAMES: u64 = 1000;

pub(in crate::dialect) fn is_json_object(text: &[u8]) -> bool {
    text.trim_ascii_start().starts_with(b"{")
}

/// Whether a text that fits no dialect was most likely meant as a cartridge.
pub(in crate::dialect) fn is_likely_cartridge(text: &[u8]) -> bool {
    is_json_object(text) && text.contains_str("\"scripts\"")
}

pub(in crate::dialect) fn load(loader: &mut Loader) -> Option<Box<dyn Executable>> {
    loader.uses_later_word();
    let options = loader.options;
    let recording = options
        .buttons
        .as_deref()
        .map(|path| Recording::read(loader, path));
    let contents = json::read(loader)?;
    let mut builder = lower::builder(loader);
    let mut functions = Functions::default();
    let mut scripts: Vec<(FunctionId, Script)> = Vec::new();
    for entry in contents.scripts {
        let name = format!("{}#{}", loader.file.name, excerpt(entry.id.as_bytes()));
        match loader.sources.add(&name, None, entry.content.into_bytes()) {
            Ok(file) => {
                loader.index.link(entry.span, file.start());
                let function = lower::declare(&mut builder, &entry.id);
                functions.insert(entry.id.as_bytes().into(), function);
                scripts.push((function, parse::script(loader, &file, Home::Cartridge)));
            }
            Err(error) => loader.report(error.problem(&name, Some(entry.span))),
        }
    }
    let sprites = contents
        .sprites
        .into_iter()
        .map(|sprite| (sprite.id, sprite.content));
    let clips = contents.clips.into_iter().map(|clip| clip.id);
    let assets = Arc::new(Assets::new(functions, sprites, clips));
    for reference in scripts.iter().flat_map(|(_, script)| &script.references) {
        assets.hint_if_unknown(loader, reference);
    }
    if loader.failed() {
        return None;
    }
    let script_named = |id: &str| {
        let function = assets.scripts[id.as_bytes()];
        scripts
            .iter()
            .find(|script| script.0 == function)
            .map(|(_, script)| (function, script.start))
    };
    frame_loop(&mut builder, script_named(INIT)?, script_named(UPDATE)?);
    let surroundings = Surroundings {
        functions: &assets.scripts,
        cartridge: Some(&assets),
    };
    for (function, script) in &scripts {
        lower::script(&mut builder, *function, script, surroundings);
    }
    let has_window = options.window || (options.interactive && options.frames.is_none());
    let frames = options
        .frames
        .unwrap_or(if has_window { u64::MAX } else { DEFAULT_FRAMES });
    Some(Box::new(Cartridge {
        program: builder.finish(),
        console: ConsoleSetup {
            assets,
            recording: recording.map(Arc::new),
            frames,
        },
        title: has_window.then(|| loader.file.name.clone()),
        canvas_file: options.canvas.clone(),
    }))
}

/// Emits main: `state = _init(null)`, and then `state = _update(state)` for each frame. The state
/// is moved into each call, so `_update` is its only owner. Each script comes with the place that
/// stands for its call.
fn frame_loop(builder: &mut Builder, init: (FunctionId, Span), update: (FunctionId, Span)) {
    let state = builder.hidden();
    let goes_on = builder.hidden();
    let top = builder.label();
    let end = builder.label();
    let call = |builder: &mut Builder, function: FunctionId, argument| {
        let callee = builder.constant(Constant::Function(function)).into();
        builder.note(Note::CalledByHost);
        builder.emit(Op::Call {
            passing: Passing::Move,
            dst: state,
            callee,
            arguments: Box::new([argument]),
        });
    };
    builder.at(init.1);
    let null = builder.nil();
    call(builder, init.0, null);
    builder.at(update.1);
    builder.bind(top);
    let console = builder.constant(console::CONSTANT).into();
    builder.emit(Op::Service {
        service: Arc::new(NextFrame),
        dst: goes_on,
        arguments: Box::new([console]),
    });
    builder.emit(Op::Test {
        when: false,
        predicate: Predicate::True,
        src: goes_on.into(),
        to: end,
    });
    call(builder, update.0, state.into());
    builder.jump(top);
    builder.bind(end);
}

struct Cartridge {
    program: Program,
    console: ConsoleSetup,
    /// That of the window, if there is to be one.
    title: Option<String>,
    canvas_file: Option<PathBuf>,
}

impl Executable for Cartridge {
    fn run(&self, runner: &Rc<dyn Runner>) -> Result<u8, Problem> {
        if runner.only_lists() {
            return self.program.run(runner);
        }
        let window = self
            .title
            .as_deref()
            .map(|title| open_window(title, runner))
            .transpose()?;
        let console = match Foreign::new(Console::new(
            &self.console,
            window,
            self.canvas_file.is_some(),
        )) {
            Ok(console) => console,
            Err(fault) => return Ending::of(&fault, None).map(Ending::status),
        };
        let setup = Setup {
            externs: vec![Value::Foreign(console.clone())],
            ..Setup::default()
        };
        let ending = runner.execute(&self.program, setup).map(Ending::status);
        let Some((file, console)) = self.canvas_file.as_ref().zip(console.downcast::<Console>())
        else {
            return ending;
        };
        crate::dialect::after_saving(ending, console.save_last_frame(file))
    }
}

/// Nothing has run yet, so a failure counts as one of usage.
fn open_window(title: &str, runner: &Rc<dyn Runner>) -> Result<Window, Problem> {
    Window::open(title, console::WIDTH, console::HEIGHT, &runner.host().stop).map_err(|reason| {
        let problem = Problem::new(Severity::LoadError, reason, None);
        problem.help(
            "`--frames N` alone runs N frames with no window, and `--canvas FILE` saves the last",
        )
    })
}
