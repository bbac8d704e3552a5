//! Scans each Lua chunk as it is loaded, for what would make translated code wrong: assignments to
//! upvalues, finalizers and weak tables.

use std::cell::Cell;
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::bytecode::{Capture, Opcode, Prototype};
use super::language::Language;
use crate::Value;

/// Names are hashed into this many buckets, so the memory is fixed however many chunks are loaded.
/// A collision only makes a variable count as assigned.
const NAME_BUCKETS: usize = 1024;

/// Stands for the name of a variable that closures capture. Two upvalues are the same variable only
/// if they have the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VariableName(u16);

impl VariableName {
    pub fn of(capture: &Capture) -> Self {
        let name = capture.name.as_ref().map_or(&[][..], |name| name.bytes());
        Self((FxBuildHasher.hash_one(name) % NAME_BUCKETS as u64) as u16)
    }
}

pub struct Census {
    is_assigned: [Cell<bool>; NAME_BUCKETS],
    obstacle: Cell<Option<&'static str>>,
}

impl Default for Census {
    fn default() -> Self {
        Self {
            is_assigned: [const { Cell::new(false) }; NAME_BUCKETS],
            obstacle: Cell::new(None),
        }
    }
}

impl Census {
    pub(super) fn add_chunk(&self, main: Prototype, language: &Language) {
        let mut pending = vec![main];
        while let Some(function) = pending.pop() {
            self.add_function(function, language);
            pending.extend(function.children());
        }
    }

    fn add_function(&self, function: Prototype, language: &Language) {
        let names: Vec<VariableName> = function
            .captures()
            .map(|capture| VariableName::of(&capture))
            .collect();
        for instruction in function
            .instructions()
            .filter(|instruction| instruction.opcode == Opcode::SetUpval)
        {
            if let Some(name) = names.get(instruction.b) {
                self.is_assigned[usize::from(name.0)].set(true);
            }
        }
        let source = function.source();
        let is_library = source.is_some_and(|it| it.bytes() == language.library_chunk.as_bytes());
        if is_library {
            return;
        }
        // Translated code drops a variable after its last use, where Lua keeps it to the end of its
        // block. Only finalizers and weak tables can see the difference.
        for constant in function.constants() {
            match constant {
                Value::LuaString(name) if name.bytes() == b"__gc" => {
                    self.obstacle.set(Some("the script uses `__gc`"))
                }
                Value::LuaString(name) if name.bytes() == b"__mode" => {
                    self.obstacle.set(Some("the script uses weak tables"));
                }
                _ => {}
            }
        }
    }

    /// Whether any closure may assign a variable of that name which it has captured.
    pub fn may_be_assigned(&self, name: VariableName) -> bool {
        self.is_assigned[usize::from(name.0)].get()
    }

    /// Why no function should be translated, if there is a reason.
    pub fn obstacle(&self) -> Option<&'static str> {
        self.obstacle.get()
    }
}
