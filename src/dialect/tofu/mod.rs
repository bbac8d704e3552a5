//! Tofu: one instruction a line, global variables, and text with `$name` in it.
//!
//! What a `$name` means depends on every name that the script assigns, so loading has two passes:
//! `parse` finds the statements and the names, and `lower` reads the texts and expressions as it
//! emits their ops.

mod blocks;
mod calcint;
mod definitions;
mod functions;
mod grouping;
pub(super) mod lexical;
mod longest;
mod lower;
mod parse;
mod services;
mod syntax;
#[cfg(test)]
mod tests;
mod variables;
mod words;

use std::rc::Rc;

use super::Loader;
use crate::diagnostic::Problem;
use crate::ir::{Executable, Program, Runner};
use syntax::Statement;

pub(super) fn load(loader: &mut Loader) -> Option<Box<dyn Executable>> {
    let file = loader.file.clone();
    let script = parse::script(loader, &file)?;
    definitions::record(loader, &script);
    let starts_processes = script
        .lines
        .iter()
        .any(|line| matches!(line.statement, Statement::Exec(_)));
    let program = lower::program(loader, &file, script)?;
    Some(Box::new(Tofu {
        program,
        starts_processes,
    }))
}

struct Tofu {
    program: Program,
    starts_processes: bool,
}

impl Executable for Tofu {
    fn run(&self, runner: &Rc<dyn Runner>) -> Result<u8, Problem> {
        if self.starts_processes {
            runner.host().share_input_with_children();
        }
        self.program.run(runner)
    }
}
