//! The fast paths of the ops that read and change strings, and of printing.

use quintet_runtime::Tag;
use quintet_runtime::layout::{TEXT_BYTES, TEXT_COUNTED, TEXT_FINGERPRINT};
use quintet_runtime::rules::Relation;

use super::{Lowered, Lowerer, NoFastPath, require};
use crate::ir::{Constant, Operand, Reg};
use crate::jit::build::ssa::{Container, LENGTHS, Typed};
use crate::jit::mir::{IntOp, Interval, Kind, Location, Part, Value, Weights, Width};
use crate::jit::{ExitReason, host};

/// A longer constant is appended by a host call.
const MAX_INLINE_BYTES: usize = 32;
const WORD: usize = size_of::<u64>();

impl<'a> Lowerer<'a> {
    pub(super) fn constant_text(&self, operand: Operand) -> Option<&'a [u8]> {
        if let Operand::Const(id) = operand
            && let Constant::Text(text) = &self.program.constants[id.0 as usize]
        {
            Some(text)
        } else {
            None
        }
    }

    /// The string that an op reads from `src` and writes back to `dst`, made ready to be changed in
    /// place.
    fn text_to_change(&mut self, dst: Reg, src: Operand) -> Lowered<Container> {
        let text = self.read_as(src, self.feedback().first(), Tag::Text)?;
        require(src.reg() == Some(dst))?;
        // If the register is unset, the string is the operand's default, which is a constant.
        let id = self.frame.slot(dst);
        require(self.frame.tags(id).contains(Tag::Text))?;
        self.frame.store(&mut self.ssa, id);
        self.frame.store_borrowed(&mut self.ssa, Tag::Text.into());
        let text = self.container(src, text);
        self.guard_unshared(text, Tag::Text, ExitReason::Room);
        Ok(text)
    }

    pub(super) fn concat(&mut self, dst: Reg, parts: &[Operand]) -> Lowered {
        match parts.split_first() {
            Some((&first, rest)) if first.reg() == Some(dst) => self.append(dst, first, rest),
            _ => self.new_text(dst, parts),
        }
    }

    /// `dst = dst .. rest`, in place.
    fn append(&mut self, dst: Reg, first: Operand, rest: &[Operand]) -> Lowered {
        require(self.expected_tags(first, self.feedback().first()) == Tag::Text.into())?;
        require(rest.iter().all(|part| part.reg() != Some(dst)))?;
        let constants: Option<Vec<&[u8]>> =
            rest.iter().map(|&part| self.constant_text(part)).collect();
        let values = self.read_for_host(rest)?;
        let text = self.text_to_change(dst, first)?;
        if let Some(bytes) = constants.map(|parts| parts.concat())
            && bytes.len() <= MAX_INLINE_BYTES
        {
            self.append_bytes(text, bytes);
            return Ok(());
        }
        // A view of another string has no capacity, and must first get bytes of its own.
        let capacity = self.ssa.load_header(text, TEXT_BYTES.capacity);
        self.guard_range(capacity, Interval::POSITIVE, ExitReason::Room);
        self.lend_or_exit(&host::APPEND, text.address, &values);
        let id = self.frame.slot(dst);
        self.ssa.invalidate(Location::Inside(id, Part::All));
        Ok(())
    }

    fn append_bytes(&mut self, text: Container, mut bytes: Vec<u8>) {
        let added = bytes.len();
        // Whole words are written, so there must be room for the padding too.
        bytes.resize(added.next_multiple_of(WORD).max(WORD), 0);
        let len = self.ssa.length(text, TEXT_BYTES);
        let capacity = self.ssa.load_header(text, TEXT_BYTES.capacity);
        let needed = self.ssa.int_op_imm(IntOp::Add, len, bytes.len() as i64);
        let fits = self.ssa.compare(Relation::Le, needed, capacity);
        self.guard(fits, ExitReason::Room);
        let start = self.ssa.load_header(text, TEXT_BYTES.start);
        let end = self.ssa.int_op(IntOp::Add, start, len);
        for (index, word) in bytes.as_chunks::<WORD>().0.iter().enumerate() {
            let word = self.ssa.int(i64::from_ne_bytes(*word));
            self.ssa.store(end, index * WORD, Location::Volatile, word);
        }
        let len = self.ssa.int_op_imm(IntOp::Add, len, added as i64);
        self.store_new_length(text, len);
    }

    fn store_new_length(&mut self, text: Container, len: Value) {
        self.ssa.store_header(text, TEXT_BYTES.len, len);
        let unknown = self.ssa.int(0);
        self.ssa.store_header(text, TEXT_FINGERPRINT, unknown);
    }

    /// For an op that takes a string, or an integer in place of its text. `for_int` does the op for
    /// an integer. Gives whether a path is left, on which the operand is a string.
    fn split_off_int(
        &mut self,
        src: Operand,
        for_int: impl FnOnce(&mut Self, Value),
    ) -> Lowered<bool> {
        let value = self.read_as(src, self.feedback().first(), Tag::Text | Tag::Int)?;
        if value.tags.single().is_some() {
            if value.is(Tag::Int) {
                for_int(self, value.payload);
            }
            return Ok(value.is(Tag::Text));
        }
        let id = self.frame.slot_of(src).ok_or(NoFastPath)?;
        let narrow_to = |this: &mut Self, tag: Tag| {
            let anchor = this.ssa.anchor();
            let narrowed = this
                .ssa
                .unpack(tag.into(), [value.tag, value.payload], Some(anchor));
            this.frame.refine_tags(id, narrowed);
            narrowed.payload
        };
        let is_int = self.ssa.has_tag(value, Tag::Int);
        let is_text = self.fork(is_int, Weights::UNKNOWN);
        let int = narrow_to(self, Tag::Int);
        for_int(self, int);
        self.finish_path();
        self.resume(is_text);
        narrow_to(self, Tag::Text);
        Ok(true)
    }

    pub(super) fn first_byte_of_any(&mut self, dst: Reg, src: Operand) -> Lowered {
        let is_text = self.split_off_int(src, |this, int| {
            let byte = this.ssa.pure_call(&host::FIRST_BYTE_OF_INT, &[int]);
            let byte = this.ssa.refine(byte, Interval::BYTE, None);
            let byte = this.ssa.typed(Tag::Int, byte);
            this.assign(dst, byte);
        })?;
        if is_text {
            let text = self.read(src, Tag::Text)?;
            let byte = self.first_byte(src, text);
            self.assign(dst, byte);
        }
        Ok(())
    }

    /// The code of the string's first byte, or -1 if it is empty.
    pub(super) fn first_byte(&mut self, operand: Operand, text: Typed) -> Typed {
        let text = self.container(operand, text);
        let len = self.ssa.length(text, TEXT_BYTES);
        let start = self.ssa.load_header(text, TEXT_BYTES.start);
        let has_bytes = self.ssa.compare_imm(Relation::Ne, len, 0);
        // An empty string has no byte to read. To spare a branch, the load then reads its header.
        let address = self.ssa.select(has_bytes, start, text.address);
        let byte = self
            .ssa
            .load_sized(Width::Byte, address, 0, text.contents());
        let none = self.ssa.int(-1);
        let code = self.ssa.select(has_bytes, byte, none);
        self.ssa.typed(Tag::Int, code)
    }

    pub(super) fn char_count(&mut self, operand: Operand, text: Typed) -> Typed {
        let text = self.container(operand, text);
        let len = self.ssa.length(text, TEXT_BYTES);
        let count = self.ssa.emit(
            Kind::PureCall(&host::CHAR_COUNT, text.contents()),
            &[text.address, len],
        );
        let count = self.ssa.refine(count, LENGTHS, None);
        self.ssa.typed(Tag::Int, count)
    }

    pub(super) fn byte_at(&mut self, lhs: Operand, rhs: Operand) -> Lowered<Typed> {
        let text = self.read_as(lhs, Tag::Text, Tag::Text)?;
        let text = self.container(lhs, text);
        let position = self.read_as(rhs, Tag::Int, Tag::Int)?.payload;
        let index = self.ssa.int_op_imm(IntOp::Sub, position, 1);
        let len = self.ssa.length(text, TEXT_BYTES);
        let is_inside = self.ssa.below(index, len);
        // A script that has read past the end will do so again, so that takes the slow path.
        let has_read_outside = self.feedback().result().contains(Tag::Nil);
        let guard = self.guard(
            is_inside,
            if has_read_outside {
                ExitReason::Room
            } else {
                ExitReason::Index
            },
        );
        let start = self.ssa.load_header(text, TEXT_BYTES.start);
        let index = self.ssa.after(guard, index);
        let address = self.ssa.int_op(IntOp::Add, start, index);
        let code = self
            .ssa
            .load_sized(Width::Byte, address, 0, text.contents());
        Ok(self.ssa.typed(Tag::Int, code))
    }

    pub(super) fn contains(&mut self, lhs: Operand, rhs: Operand) -> Lowered<Typed> {
        let whole = self.read_as(lhs, self.feedback().first(), Tag::Text)?;
        let part = self.read_as(rhs, self.feedback().second(), Tag::Text)?;
        let holds = self.ssa.emit(
            Kind::PureCall(&host::HOLDS_TEXT, Location::Volatile),
            &[whole.payload, part.payload],
        );
        Ok(self.ssa.typed(Tag::Bool, holds))
    }

    /// In place, for a string that is a view. An integer's text is one, and is never empty.
    pub(super) fn drop_first_byte(&mut self, dst: Reg, src: Operand) -> Lowered {
        let is_text = self.split_off_int(src, |this, int| {
            this.new_text_of_int(dst, int);
            let id = this.frame.slot(dst);
            let text = this.frame.load(&mut this.ssa, id);
            let text = this.container(dst.into(), text);
            this.advance_view(text);
        })?;
        if !is_text {
            return Ok(());
        }
        let text = self.text_to_change(dst, src)?;
        let len = self.ssa.length(text, TEXT_BYTES);
        let capacity = self.ssa.load_header(text, TEXT_BYTES.capacity);
        self.guard_equal(capacity, 0, ExitReason::Room);
        self.guard_range(len, Interval::POSITIVE, ExitReason::Room);
        self.advance_view(text);
        Ok(())
    }

    fn advance_view(&mut self, text: Container) {
        let len = self.ssa.length(text, TEXT_BYTES);
        let start = self.ssa.load_header(text, TEXT_BYTES.start);
        let start = self.ssa.int_op_imm(IntOp::Add, start, 1);
        let len = self.ssa.int_op_imm(IntOp::Sub, len, 1);
        self.ssa.store_header(text, TEXT_BYTES.start, start);
        self.store_new_length(text, len);
        // The string's cached count of characters no longer holds.
        let zero = self.ssa.int(0);
        self.ssa
            .store(text.address, TEXT_COUNTED, Location::Volatile, zero);
    }

    pub(super) fn print(&mut self, parts: &[Operand]) -> Lowered {
        let parts = self.read_for_host(parts)?;
        // Lua gives the text of its own values.
        let may_run_lua = parts.iter().any(|part| part.tags.contains(Tag::Foreign));
        if may_run_lua {
            self.before_lua();
        }
        for part in parts {
            let goes_on = if part.is(Tag::Text) {
                self.ssa.host_call(&host::PRINT_TEXT, &[part.payload])
            } else if part.is(Tag::Int) {
                self.ssa.host_call(&host::PRINT_INT, &[part.payload])
            } else {
                let words = self.ssa.words(part);
                self.ssa.host_call(&host::PRINT, &words)
            };
            self.exit_if_output_failed(goes_on);
        }
        if may_run_lua {
            self.after_lua();
        }
        Ok(())
    }
}
