//! Inline forms that apply only in most cases, and leave the others to a host call of the fast
//! path.

use quintet_runtime::lua::LuaOp;

use crate::ir::{Operand, Reg};
use crate::jit::ExitReason;
use crate::jit::build::{Builder, Path};
use crate::jit::mir::{Kind, Value, Weights};

/// The paths on which an op's inline form has found that it does not apply.
pub(super) struct Misses {
    /// Whether the op has met such cases. If not, they are exits.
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

impl Builder<'_> {
    /// Goes on only if `condition` is not 0. Gives a value for what relies on that to depend on.
    pub(super) fn hit_if(&mut self, condition: Value, misses: &mut Misses) -> Value {
        if !misses.are_expected {
            return self.guard(condition, ExitReason::Index);
        }
        misses.paths.push(self.fork(condition, Weights([8, 1])));
        self.emit(Kind::Anchor, &[])
    }

    /// Ends the inline form, and does the op by a host call on the paths that missed.
    pub(super) fn finish_misses(
        &mut self,
        misses: Misses,
        op: LuaOp,
        dst: Option<Reg>,
        operands: &[Operand],
    ) -> Option<()> {
        if !misses.paths.is_empty() {
            self.proceed();
            self.merge(misses.paths);
            self.call_fast_path(op, dst, operands)
                .expect("its few operands have been read");
        }
        Some(())
    }
}
