//! The ops that make a heap value.
//!
//! One that is a single small block is made inline: its block is taken from a ready list, and filled
//! as the runtime's constructor would. An operand that is dead afterwards is moved into it.

use quintet_runtime::Tag;
use quintet_runtime::heap::inline;
use quintet_runtime::layout::{self, BufferLayout, VALUE_SIZE};
use quintet_runtime::value::ListKind;

use super::steps::accepted_tags;
use super::{Lowered, Lowerer, NoFastPath};
use crate::ir::{ConstId, FunctionId, Operand, Reg};
use crate::jit::build::frame::Ownership;
use crate::jit::build::ssa::{Container, Typed};
use crate::jit::mir::{IntOp, Interval, Kind, Location, Value};
use crate::jit::{ExitReason, host};

const WORD: usize = size_of::<usize>();

impl Lowerer<'_> {
    pub(super) fn new_text(&mut self, dst: Reg, parts: &[Operand]) -> Lowered {
        if let [only] = self.read_for_host(parts)?[..]
            && only.is(Tag::Int)
        {
            self.new_text_of_int(dst, only.payload);
            return Ok(());
        }
        self.make_by_host(dst, Tag::Text, &host::NEW_TEXT, 0, parts)
    }

    pub(super) fn new_text_of_int(&mut self, dst: Reg, int: Value) {
        let text = self
            .ssa
            .host_call_without_context(&host::TEXT_OF_INT, &[int]);
        let text = self.guard_range(text, Interval::POSITIVE, ExitReason::Finish);
        let text = self.ssa.typed(Tag::Text, text);
        self.write(dst, text, Ownership::Owned);
    }

    pub(super) fn new_list(&mut self, dst: Reg, operands: &[Operand]) -> Lowered {
        let values = self.read_for_host(operands)?;
        let size = |kind: ListKind| layout::LIST_TAIL + values.len() * kind.item_size();
        let kind = self.likely_kind(&values);
        let Some(kind) = kind.filter(|&kind| size(kind) <= inline::MAX_SIZE) else {
            return self.make_by_host(dst, Tag::List, &host::NEW_LIST, 0, operands);
        };
        let mut words = Vec::new();
        if kind != ListKind::Values {
            for &value in &values {
                words.push(self.unboxed(kind, value, ExitReason::Small));
            }
        }
        let (list, values) = self.allocate(dst, Tag::List, size(kind), operands)?;
        let kind_word = self.ssa.int(kind as i64);
        self.ssa.store_header(list, layout::LIST_KIND, kind_word);
        let tail = self
            .ssa
            .int_op_imm(IntOp::Add, list.address, layout::LIST_TAIL as i64);
        self.init_buffer(list, layout::LIST_ITEMS, tail, values.len());
        for (index, value) in values.into_iter().enumerate() {
            let offset = (index * kind.item_size()) as i64;
            let address = self.ssa.int_op_imm(IntOp::Add, tail, offset);
            match words.get(index) {
                Some(&word) => self.store_unboxed(address, list, kind, word),
                None => self.ssa.store_value(address, 0, list.item(None), value),
            }
        }
        Ok(())
    }

    /// The kind that a new list of these values gets, if their tags tell, and its numbers are small.
    fn likely_kind(&self, values: &[Typed]) -> Option<ListKind> {
        let takes_all = |kind: ListKind| {
            let tags = accepted_tags(kind);
            values.iter().all(|value| value.tags.is_within(tags))
        };
        let needs_its_tag =
            |value: &Typed| (value.tags & (Tag::Int | Tag::Hundredths | Tag::Bool)).is_empty();
        if values.is_empty() || values.iter().any(needs_its_tag) {
            Some(ListKind::Values)
        } else if self.may_guess(ExitReason::Small) {
            let kinds = [
                ListKind::NarrowInts,
                ListKind::NarrowHundredths,
                ListKind::Bools,
            ];
            kinds.into_iter().find(|&kind| takes_all(kind))
        } else {
            takes_all(ListKind::Ints).then_some(ListKind::Ints)
        }
    }

    pub(super) fn new_object(
        &mut self,
        dst: Reg,
        keys: &[ConstId],
        operands: &[Operand],
    ) -> Lowered {
        // The machine keeps the shape of each literal for as long as it runs.
        let shape = self
            .request
            .machine()
            .literal_shape(self.pc(), keys)
            .map_err(|_| NoFastPath)?;
        let shape_address = shape.address() as i64;
        let bytes = layout::OBJECT_TAIL + operands.len() * VALUE_SIZE;
        if !shape.is_literal() || bytes > inline::MAX_SIZE {
            return self.make_by_host(dst, Tag::Object, &host::NEW_OBJECT, shape_address, operands);
        }
        let (object, values) = self.allocate(dst, Tag::Object, bytes, operands)?;
        let shape = self.ssa.int(shape_address);
        let shape_owners = self.ssa.load(shape, layout::COUNT, Location::Volatile);
        let shape_owners = self.ssa.int_op_imm(IntOp::Add, shape_owners, 1);
        self.ssa
            .store(shape, layout::COUNT, Location::Volatile, shape_owners);
        self.ssa.store_header(object, layout::OBJECT_SHAPE, shape);
        let tail = self
            .ssa
            .int_op_imm(IntOp::Add, object.address, layout::OBJECT_TAIL as i64);
        self.init_buffer(object, layout::OBJECT_VALUES, tail, values.len());
        // Each is stored just as a later op would load it, so that `gvn` can forward it.
        for (index, (&key, value)) in keys.iter().zip(values).enumerate() {
            let address = self
                .ssa
                .int_op_imm(IntOp::Add, tail, (index * VALUE_SIZE) as i64);
            self.ssa
                .store_value(address, 0, object.item(Some(key)), value);
        }
        Ok(())
    }

    pub(super) fn new_scope(&mut self, dst: Reg, operands: &[Operand]) -> Lowered {
        let bytes = layout::SCOPE_TAIL + operands.len() * VALUE_SIZE;
        if bytes > inline::MAX_SIZE {
            return self.make_by_host(dst, Tag::Scope, &host::NEW_SCOPE, 0, operands);
        }
        let (scope, values) = self.allocate(dst, Tag::Scope, bytes, operands)?;
        let tail = self
            .ssa
            .int_op_imm(IntOp::Add, scope.address, layout::SCOPE_TAIL as i64);
        self.init_buffer(scope, layout::SCOPE_VALUES, tail, values.len());
        self.zero_words(scope.address, layout::SCOPE_MARKS..layout::SCOPE_TAIL);
        for (index, value) in values.into_iter().enumerate() {
            self.ssa
                .store_value(tail, index * VALUE_SIZE, |_| Location::Volatile, value);
        }
        Ok(())
    }

    pub(super) fn new_closure(
        &mut self,
        dst: Reg,
        function: FunctionId,
        scope: Operand,
    ) -> Lowered {
        let (closure, values) = self.allocate(dst, Tag::Closure, layout::CLOSURE_SIZE, &[scope])?;
        let function = self.ssa.int(function.0.into());
        self.ssa.store(
            closure.address,
            layout::CLOSURE_FUNCTION,
            Location::Volatile,
            function,
        );
        self.ssa.store_value(
            closure.address,
            layout::CLOSURE_SCOPE,
            |_| Location::Volatile,
            values[0],
        );
        self.zero_words(closure.address, layout::CLOSURE_MARKS..layout::CLOSURE_SIZE);
        Ok(())
    }

    /// Puts a new block into `dst`, with only its count and its size filled in. The caller must fill
    /// the rest before any guard, and store the operands' values there: it owns a reference to each.
    fn allocate(
        &mut self,
        dst: Reg,
        tag: Tag,
        bytes: usize,
        operands: &[Operand],
    ) -> Lowered<(Container, Vec<Typed>)> {
        let values = self.read_for_host(operands)?;
        let size = inline::block_size(bytes);
        let block = self.ssa.emit(Kind::Allocate { size: size as u16 }, &[]);
        // If memory is refused, the interpreter runs the op again, and raises the fault.
        let block = self.guard_range(block, Interval::POSITIVE, ExitReason::Finish);
        for (offset, word) in [(layout::COUNT, 1), (layout::BLOCK_SIZE, size as i64)] {
            let word = self.ssa.int(word);
            self.ssa.store(block, offset, Location::Volatile, word);
        }
        for (&operand, &value) in operands.iter().zip(&values) {
            self.frame.acquire(&mut self.ssa, operand, value);
        }
        let value = self.ssa.typed(tag, block);
        self.write(dst, value, Ownership::Owned);
        Ok((self.container(dst.into(), value), values))
    }

    /// For a buffer that has no block of its own, and so no capacity.
    fn init_buffer(
        &mut self,
        container: Container,
        buffer: BufferLayout,
        start: Value,
        len: usize,
    ) {
        let len = self.ssa.int(len as i64);
        let capacity = self.ssa.int(0);
        self.ssa.store_header(container, buffer.start, start);
        self.ssa.store_header(container, buffer.len, len);
        self.ssa.store_header(container, buffer.capacity, capacity);
    }

    fn zero_words(&mut self, block: Value, offsets: std::ops::Range<usize>) {
        let zero = self.ssa.int(0);
        for offset in offsets.step_by(WORD) {
            self.ssa.store(block, offset, Location::Volatile, zero);
        }
    }
}
