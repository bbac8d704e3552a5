//! Turtel: lines of separated fields, with tags, macros, includes and a canvas.
//!
//! `read` parses every line once, into bodies that refer to one another. `expand` lays them out as
//! one list of steps and finds each jump's tag, and `lower` turns the steps into ops.

mod bodies;
mod canvas;
mod expand;
mod includes;
mod known;
pub(super) mod lexical;
mod live;
mod lower;
mod nesting;
mod parse;
mod reached;
mod read;
mod services;
mod symbols;
mod syntax;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::rc::Rc;

use quintet_runtime::{Foreign, Style, Value};

use super::index::{GLOBAL, Kind};
use super::{LoadOptions, Loader};
use crate::diagnostic::Problem;
use crate::ir::{Builder, Conventions, Ending, Executable, Expansions, Program, Runner, Setup};
use canvas::{Canvas, SharedCanvas};
use live::LiveView;
use nesting::Nesting;
use symbols::{NEWLINE, Symbols};
use syntax::Instruction;

const CONVENTIONS: Conventions = Conventions {
    style: Style::Plain,
    wide_number: None,
    starts_nil: false,
};

/// What ends each field.
pub(super) fn separator(options: &LoadOptions) -> String {
    options.separator.unwrap_or(':').to_string()
}

pub(super) fn load(loader: &mut Loader) -> Option<Box<dyn Executable>> {
    loader.index.predefine(Kind::Str, GLOBAL, NEWLINE);
    let builder = Builder::new(CONVENTIONS, loader.file.start()).faithful(loader.options.faithful);
    let mut symbols = Symbols::new(builder);
    let (bodies, script) = read::script(loader, &mut symbols)?;
    symbols.hint_misspelt_instructions(loader);
    let (steps, missing_tags) = expand::steps(loader, &symbols, &bodies, script);
    reached::record(&mut loader.index, &steps);
    let canvas_file = loader.options.canvas.clone();
    let first_drawing = steps
        .iter()
        .find(|step| matches!(step.line.instruction, Instruction::Draw(_)));
    let window_title = loader.options.window.then(|| loader.file.name.clone());
    if let (Some(step), None, None) = (first_drawing, &canvas_file, &window_title) {
        let warning = Problem::warning(step.line.span, "what this script draws will not be saved");
        loader.report(
            warning.help(
                "name a file for it, as in `--canvas picture.png`, or show it with `--window`",
            ),
        );
    }
    if !loader.wants_program() {
        return None;
    }
    let starts_processes = steps
        .iter()
        .any(|step| matches!(step.line.instruction, Instruction::Shell(_)));
    let uses_canvas = steps.iter().any(|step| {
        matches!(
            step.line.instruction,
            Instruction::CreateCanvas(_) | Instruction::Draw(_) | Instruction::DeleteCanvas
        )
    });
    let program = lower::program(loader, symbols, &steps, missing_tags, bodies.are_nested());
    Some(Box::new(Turtel {
        program,
        nesting: bodies.into_nesting(script),
        starts_processes,
        uses_canvas,
        canvas_file,
        window_title,
    }))
}

struct Turtel {
    program: Program,
    nesting: Option<Nesting>,
    starts_processes: bool,
    uses_canvas: bool,
    canvas_file: Option<PathBuf>,
    window_title: Option<String>,
}

impl Turtel {
    /// The values of `CANVAS` and `VIEW`, as far as the program needs them.
    fn externs(&self) -> quintet_runtime::Result<Vec<Foreign>> {
        let mut externs = Vec::new();
        if self.uses_canvas {
            externs.push(Foreign::new(SharedCanvas::default())?);
            if let Some(title) = &self.window_title {
                externs.push(Foreign::new(LiveView::new(title))?);
            }
        }
        Ok(externs)
    }
}

impl Executable for Turtel {
    fn run(&self, runner: &Rc<dyn Runner>) -> Result<u8, Problem> {
        let host = runner.host();
        if self.starts_processes {
            host.share_input_with_children();
        }
        let externs = match self.externs() {
            Ok(externs) => externs,
            Err(fault) => return Ending::of(&fault, None).map(Ending::status),
        };
        let setup = Setup {
            externs: externs.iter().cloned().map(Value::Foreign).collect(),
            expansions: self
                .nesting
                .as_ref()
                .map(|nesting| nesting as &dyn Expansions),
            ..Setup::default()
        };
        let ending = runner.execute(&self.program, setup);
        let has_halted = matches!(ending, Ok(Ending::Halted(_)));

        let shared = externs.iter().find_map(Foreign::downcast::<SharedCanvas>);
        let canvas = shared.map_or_else(Canvas::default, |shared| shared.0.take());
        let file = self.canvas_file.as_ref().filter(|_| !runner.only_lists());
        let saved = file.map_or(Ok(()), |file| canvas.save(file));
        let status = super::after_saving(ending.map(Ending::status), saved)?;

        let view = externs
            .iter()
            .find_map(Foreign::downcast::<LiveView>)
            .filter(|_| has_halted);
        match view.map_or(Ok(()), |view| view.linger(host)) {
            Ok(()) => Ok(status),
            Err(stop) => Ending::of(&stop, None).map(Ending::status),
        }
    }
}
