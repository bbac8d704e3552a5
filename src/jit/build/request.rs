//! All that building a region reads.

use crate::analysis::Analysis;
use crate::interp::Interpreter;
use crate::ir::Program;
use crate::jit::context::Context;
use crate::jit::exit_profile::ExitProfile;
use crate::jit::plan::Plan;
use crate::machine::{Machine, Registers};

#[derive(Clone, Copy)]
pub(in crate::jit) struct Request<'a> {
    pub context: &'a Context<'a>,
    pub analysis: &'a Analysis<'a>,
    pub exit_profile: &'a ExitProfile,
    pub plan: &'a Plan,
    /// The frame in which the region is about to run. What it holds is only a hint.
    pub frame: Registers,
}

impl<'a> Request<'a> {
    pub fn interpreter(self) -> &'a Interpreter<'a> {
        self.context.interpreter
    }

    pub fn machine(self) -> &'a Machine<'a> {
        &self.context.interpreter.machine
    }

    pub fn program(self) -> &'a Program {
        self.machine().program
    }
}
