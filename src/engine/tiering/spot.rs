//! A place that has a hot counter, and what has become of it.

use crate::engine::duty_cycle::HotCounter;
use crate::jit::Code;

#[derive(Default)]
pub(super) struct Spot {
    /// The hits up to the last time that its counter tripped.
    pub hits: u32,
    pub counter: HotCounter,
    /// Compiled code calls it, and exits until it is compiled too.
    pub is_called_by_code: bool,
    pub code: Option<Code>,
    /// Compiling it has failed, so it stays interpreted and has no counter any more.
    pub has_failed: bool,
    pub is_loop: bool,
    /// How many compilations of it have been started.
    pub version: u32,
    /// How often the interpreter has entered its code.
    pub entries: u32,
    /// The side exits that its present code has taken.
    pub exits: u32,
    /// The side exits that its code may still take before it is due to be compiled again. `None` if
    /// it never will be, or is being compiled again now.
    pub exits_until_recompile: Option<u32>,
}

impl Spot {
    pub fn new(counter: HotCounter) -> Self {
        Self {
            counter,
            ..Self::default()
        }
    }

    pub fn wants_code(&self) -> bool {
        self.code.is_none() || self.exits_until_recompile == Some(0)
    }

    pub fn note_side_exit(&mut self) {
        self.exits = self.exits.saturating_add(1);
        self.exits_until_recompile = self
            .exits_until_recompile
            .map(|left| left.saturating_sub(1));
    }
}
