//! Host calls that make a value, or have a service give one.
//!
//! Their operands are *lent* to a host call: their words are copied to the context's spill area, and
//! no reference count changes. So no register need be stored first.

use quintet_runtime::layout::VALUE_SIZE;
use quintet_runtime::{Tag, Tags};

use super::{Lowered, Lowerer, require};
use crate::ir::{Operand, Reg, ServiceRef};
use crate::jit::ExitReason;
use crate::jit::build::frame::Ownership;
use crate::jit::build::ssa::{DEFINED, Typed};
use crate::jit::context::SPILL_WORDS;
use crate::jit::host::{self, HostFunction};
use crate::jit::mir::{Interval, Location, Value};

/// For an op with more, the slow path is less code.
const MAX_OPERANDS: usize = 24;
const _: () = assert!(2 * MAX_OPERANDS <= SPILL_WORDS);

impl Lowerer<'_> {
    /// Operands of any type, for a host call.
    pub(super) fn read_for_host(&mut self, operands: &[Operand]) -> Lowered<Vec<Typed>> {
        require(operands.len() <= MAX_OPERANDS)?;
        operands
            .iter()
            .map(|&operand| self.read(operand, DEFINED))
            .collect()
    }

    /// Calls a host function with the number of values that it is lent, and with `detail`.
    pub(super) fn lend(
        &mut self,
        function: &'static HostFunction,
        detail: Value,
        values: &[Typed],
    ) -> Value {
        let spill = self.ssa.address(&self.request.context.spill);
        for (index, &value) in values.iter().enumerate() {
            self.ssa
                .store_value(spill, index * VALUE_SIZE, |_| Location::Volatile, value);
        }
        let count = self.ssa.int(values.len() as i64);
        self.ssa.host_call(function, &[count, detail])
    }

    /// As [`Self::lend`], for a function that gives 0 for a fault and has then had no effect. The
    /// interpreter runs the op again, and raises the fault.
    pub(super) fn lend_or_exit(
        &mut self,
        function: &'static HostFunction,
        detail: Value,
        values: &[Typed],
    ) -> Value {
        let result = self.lend(function, detail, values);
        self.guard_range(result, Interval::POSITIVE, ExitReason::Finish)
    }

    /// For values that a host call may have kept a reference to.
    pub(super) fn note_maybe_kept(&mut self, values: &[Typed]) {
        let tags = values
            .iter()
            .fold(Tags::NONE, |tags, value| tags | value.tags);
        self.ssa.invalidate_ref_counts(tags);
    }

    /// The value that a host call has left in the spill area. The caller owns it.
    pub(super) fn take_host_result(&mut self, tags: Tags) -> Typed {
        let spill = self.ssa.address(&self.request.context.spill);
        self.ssa.load_value(tags, spill, 0, |_| Location::Volatile)
    }

    pub(super) fn call_service(
        &mut self,
        service: &ServiceRef,
        dst: Reg,
        arguments: &[Operand],
    ) -> Lowered {
        let values = self.read_for_host(arguments)?;
        let address = self.ssa.address(service);
        self.before_lua();
        let goes_on = self.lend(&host::SERVE, address, &values);
        self.exit_if_ended(goes_on);
        self.after_lua();
        self.note_maybe_kept(&values);
        let result = self.take_host_result(service.result_tags());
        self.write(dst, result, Ownership::Owned);
        Ok(())
    }

    /// Has a host function make a value with this tag from the operands.
    pub(super) fn make_by_host(
        &mut self,
        dst: Reg,
        tag: Tag,
        function: &'static HostFunction,
        detail: i64,
        operands: &[Operand],
    ) -> Lowered {
        let values = self.read_for_host(operands)?;
        let detail = self.ssa.int(detail);
        let address = self.lend_or_exit(function, detail, &values);
        // A new string has only its operands' bytes.
        if tag != Tag::Text {
            self.note_maybe_kept(&values);
        }
        let value = self.ssa.typed(tag, address);
        self.write(dst, value, Ownership::Owned);
        Ok(())
    }
}
