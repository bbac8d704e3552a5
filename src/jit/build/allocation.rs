//! The ops that make a value, or have a service give one. Their operands go to a host call as they
//! are, so no register need be brought up to date.

use quintet_runtime::layout::{VALUE_PAYLOAD, VALUE_SIZE, VALUE_TAG};
use quintet_runtime::{Tag, Tags};

use super::Builder;
use super::typed::{DEFINED, Typed};
use crate::ir::{ConstId, FunctionId, Operand, Reg, ServiceRef};
use crate::jit::ExitReason;
use crate::jit::context::{SPILL_WORDS, address_of};
use crate::jit::host::{self, HostFunction};
use crate::jit::mir::{Interval, Location, Value};

const MAX_OPERANDS: usize = 24;
const _: () = assert!(2 * MAX_OPERANDS <= SPILL_WORDS);

impl Builder<'_> {
    pub(super) fn read_all(&mut self, operands: &[Operand]) -> Option<Vec<Typed>> {
        (operands.len() <= MAX_OPERANDS).then_some(())?;
        operands
            .iter()
            .map(|&operand| self.read(operand, DEFINED))
            .collect()
    }

    pub(super) fn call_lending(
        &mut self,
        function: &'static HostFunction,
        detail: Value,
        values: &[Typed],
    ) -> Value {
        let spill = self.int(address_of(&self.request.context.spill));
        for (index, &value) in values.iter().enumerate() {
            let [tag, payload] = self.words(value);
            self.store(
                spill,
                index * VALUE_SIZE + VALUE_TAG,
                Location::Volatile,
                tag,
            );
            self.store(
                spill,
                index * VALUE_SIZE + VALUE_PAYLOAD,
                Location::Volatile,
                payload,
            );
        }
        let count = self.int(values.len() as i64);
        self.host(function, &[count, detail])
    }

    /// Lends the values to the function, and gives its result. For a fault it gives 0, and the
    /// interpreter, which runs the op again, then meets that too.
    pub(super) fn lend_to(
        &mut self,
        function: &'static HostFunction,
        detail: Value,
        values: &[Typed],
    ) -> Value {
        let result = self.call_lending(function, detail, values);
        self.within(result, Interval::POSITIVE, ExitReason::Finish)
    }

    pub(super) fn serve(
        &mut self,
        service: &ServiceRef,
        dst: Reg,
        arguments: &[Operand],
    ) -> Option<()> {
        let values = self.read_all(arguments)?;
        let address = self.int(address_of(service));
        self.before_lua();
        let goes_on = self.call_lending(&host::SERVE, address, &values);
        self.end_unless(goes_on);
        self.after_lua();
        self.forget_owners(
            values
                .iter()
                .fold(Tags::NONE, |tags, value| tags | value.tags),
        );
        let spill = self.int(address_of(&self.request.context.spill));
        let words = self.load_words(spill, 0, |_| Location::Volatile);
        let id = self.slot(dst);
        let result = self.unpack(service.result_tags(), words, None);
        self.write(id, result, true);
        Some(())
    }

    fn make(
        &mut self,
        dst: Reg,
        tag: Tag,
        function: &'static HostFunction,
        detail: i64,
        operands: &[Operand],
    ) -> Option<()> {
        let values = self.read_all(operands)?;
        let detail = self.int(detail);
        let address = self.lend_to(function, detail, &values);
        if tag != Tag::Text {
            self.forget_owners(
                values
                    .iter()
                    .fold(Tags::NONE, |tags, value| tags | value.tags),
            );
        }
        let id = self.slot(dst);
        let made = self.typed(tag, address);
        self.write(id, made, true);
        Some(())
    }

    pub(super) fn new_text(&mut self, dst: Reg, parts: &[Operand]) -> Option<()> {
        self.make(dst, Tag::Text, &host::NEW_TEXT, 0, parts)
    }

    pub(super) fn new_list(&mut self, dst: Reg, items: &[Operand]) -> Option<()> {
        self.make(dst, Tag::List, &host::NEW_LIST, 0, items)
    }

    pub(super) fn new_object(
        &mut self,
        dst: Reg,
        keys: &[ConstId],
        values: &[Operand],
    ) -> Option<()> {
        // The machine keeps the shape of each literal for as long as it runs.
        let shape = self
            .request
            .context
            .interpreter
            .machine
            .literal_shape(self.at.pc, keys)
            .ok()?;
        self.make(
            dst,
            Tag::Object,
            &host::NEW_OBJECT,
            shape.address() as i64,
            values,
        )
    }

    pub(super) fn new_scope(&mut self, dst: Reg, values: &[Operand]) -> Option<()> {
        self.make(dst, Tag::Scope, &host::NEW_SCOPE, 0, values)
    }

    pub(super) fn new_closure(
        &mut self,
        dst: Reg,
        function: FunctionId,
        scope: Operand,
    ) -> Option<()> {
        self.make(
            dst,
            Tag::Closure,
            &host::NEW_CLOSURE,
            function.0.into(),
            &[scope],
        )
    }
}
