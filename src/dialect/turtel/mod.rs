//! Turtel: lines of separated fields, with tags, macros, includes and a canvas.
//!
//! `read` parses every line once, into bodies that refer to one another. `expand` lays them out as one list of steps and
//! finds each jump's tag, and `lower` turns the steps into ops.

mod bodies;
mod expand;
mod includes;
mod known;
mod lower;
mod parse;
mod read;
mod services;
mod symbols;
mod syntax;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::rc::Rc;

use quintet_runtime::Style;

use super::Loader;
use crate::diagnostic::{Problem, Severity};
use crate::ir::{Builder, Conventions, Executable, Program, Runner};
use symbols::Symbols;
use syntax::Instruction;

const CONVENTIONS: Conventions = Conventions { style: Style::Plain, wide_number: None, starts_nil: false };

pub(super) fn load(loader: &mut Loader) -> Option<Box<dyn Executable>> {
    let mut symbols = Symbols::new(Builder::new(CONVENTIONS, loader.file.start()));
    let (bodies, script) = read::script(loader, &mut symbols)?;
    symbols.hint_misspelt_instructions(loader);
    let (steps, missing_tags) = expand::steps(loader, &symbols, &bodies, script);
    let canvas_file = loader.options.canvas.clone();
    let first_drawing = steps.iter().find(|step| matches!(step.line.instruction, Instruction::Draw(_)));
    if let (Some(step), None) = (first_drawing, &canvas_file) {
        let warning = Problem::warning(step.line.span, "what this script draws will not be saved");
        loader.report(warning.help("name a file for it, as in `--canvas picture.png`"));
    }
    if loader.failed() {
        return None;
    }
    let starts_processes = steps.iter().any(|step| matches!(step.line.instruction, Instruction::Shell(_)));
    let program = lower::program(loader, symbols, &steps, missing_tags);
    Some(Box::new(Turtel { program, starts_processes, canvas_file }))
}

struct Turtel {
    program: Program,
    starts_processes: bool,
    canvas_file: Option<PathBuf>,
}

impl Executable for Turtel {
    fn run(&self, runner: &Rc<dyn Runner>) -> Result<u8, Problem> {
        let host = runner.host();
        if self.starts_processes {
            host.share_input_with_children();
        }
        let ending = self.program.run(runner);
        let canvas = host.canvas.take();
        let Some(file) = self.canvas_file.as_ref().filter(|_| !runner.only_lists()) else { return ending };
        match (ending, canvas.save(file)) {
            (ending, Ok(())) => ending,
            (Ok(_), Err(fault)) => Err(Problem::new(Severity::RuntimeError, fault, None)),
            (Err(problem), Err(fault)) => Err(problem.help(fault)),
        }
    }
}
