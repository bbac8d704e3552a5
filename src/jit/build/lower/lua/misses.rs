//! Inline code that covers most cases of an op, and leaves the others to the bridge's fast path.

use quintet_runtime::lua::LuaOp;

use crate::ir::{Operand, Reg};
use crate::jit::ExitReason;
use crate::jit::build::lower::path::Path;
use crate::jit::build::lower::{Lowerer, NoFastPath};
use crate::jit::mir::{Value, Weights};

const MOSTLY_HITS: Weights = Weights([8, 1]);

/// The paths on which an op's inline code has found that it does not apply.
pub(super) struct Misses {
    /// Whether the op has met such cases. If it has not, they exit.
    are_expected: bool,
    pub paths: Vec<Path>,
}

impl Misses {
    pub fn new(are_expected: bool) -> Self {
        Self {
            are_expected,
            paths: Vec::new(),
        }
    }
}

impl Lowerer<'_> {
    /// As [`Self::guard`], where failing is a miss.
    pub(super) fn miss_unless(&mut self, condition: Value, misses: &mut Misses) -> Value {
        if !misses.are_expected {
            return self.guard(condition, ExitReason::Index);
        }
        misses.paths.push(self.fork(condition, MOSTLY_HITS));
        self.ssa.anchor()
    }

    /// Ends the inline code, and has the bridge do the op on the paths that missed.
    pub(super) fn finish_misses(
        &mut self,
        misses: Misses,
        op: LuaOp,
        dst: Option<Reg>,
        operands: &[Operand],
    ) {
        if misses.paths.is_empty() {
            return;
        }
        self.finish_path();
        self.merge(misses.paths);
        if let Err(NoFastPath) = self.call_bridge(op, dst, operands) {
            unreachable!("the inline code has read the same few operands");
        }
    }
}
