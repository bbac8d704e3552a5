//! The fast paths of the ops on the variables that closures share.

use quintet_runtime::Tag;
use quintet_runtime::layout::{SCOPE_TAIL, SCOPE_VALUES, VALUE_SIZE};

use super::Builder;
use super::typed::DEFINED;
use crate::ir::{Operand, Reg};
use crate::jit::ExitReason;
use crate::jit::mir::{IntOp, Interval, Location, Value};

impl Builder<'_> {
    /// A closure that Lua has kept from another program can have any scope, so its size is checked.
    fn captured_place(&mut self, index: u32, scope: Operand) -> Option<Value> {
        let scope = self.read_as(scope, Tag::Scope.into(), Tag::Scope)?.payload;
        let len = self.load(scope, SCOPE_VALUES.len, Location::Fixed);
        let guard = self.within(
            len,
            Interval::new(i64::from(index) + 1, i64::MAX),
            ExitReason::Operands,
        );
        let scope = self.after(guard, scope);
        Some(self.apply_to(
            IntOp::Add,
            scope,
            (SCOPE_TAIL + index as usize * VALUE_SIZE) as i64,
        ))
    }

    pub(super) fn get_captured(&mut self, index: u32, dst: Reg, scope: Operand) -> Option<()> {
        let place = self.captured_place(index, scope)?;
        let words = self.load_words(place, 0, |word| Location::Captured { index, word });
        let value = self.unpack(DEFINED, words, None);
        let value = self.expect(value, self.feedback().result());
        self.assign(dst, value)
    }

    pub(super) fn set_captured(&mut self, index: u32, scope: Operand, src: Operand) -> Option<()> {
        let value = self
            .read(src, self.feedback().first())
            .filter(|it| !it.may_be_heap() && self.may_guess(ExitReason::Plain))?;
        let place = self.captured_place(index, scope)?;
        self.overwrite_plain(place, |word| Location::Captured { index, word }, value);
        Some(())
    }
}
