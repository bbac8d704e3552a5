//! Whether a person is there to answer a prompt.

use std::io::{IsTerminal, stdin, stdout};

use super::Host;

impl Host {
    /// Whether the run's input and output are the process's own, and both are terminals.
    pub fn is_at_terminal(&self) -> bool {
        let is_own = self.input.borrow().is_inherited() && self.output.is_inherited();
        is_own && stdin().is_terminal() && stdout().is_terminal()
    }
}
