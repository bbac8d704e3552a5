//! Loads, stores, allocation and reference counts.

use cranelift::prelude::types::I64;
use cranelift::prelude::{InstBuilder, IntCC, Value};
use quintet_runtime::{Tag, layout};

use super::{Emitter, TRUSTED};
use crate::jit::host;
use crate::jit::mir::{Access, Width};

const COUNT: i32 = layout::COUNT as i32;
const FIRST_HEAP_TAG: i64 = Tag::FIRST_HEAP as i64;

impl Emitter<'_> {
    pub(super) fn load(&mut self, access: Access, base: Value) -> Value {
        match access.width {
            Width::Byte => self.b.ins().uload8(I64, TRUSTED, base, access.offset),
            Width::I32 => self.b.ins().sload32(TRUSTED, base, access.offset),
            Width::Word => self.b.ins().load(I64, TRUSTED, base, access.offset),
        }
    }

    pub(super) fn load_word(&mut self, base: Value, offset: usize) -> Value {
        self.b.ins().load(I64, TRUSTED, base, offset as i32)
    }

    pub(super) fn store_word(&mut self, base: Value, offset: usize, word: Value) {
        self.b.ins().store(TRUSTED, word, base, offset as i32);
    }

    /// The address of an item of this size.
    pub(super) fn element(&mut self, start: Value, index: Value, size: usize) -> Value {
        let offset = self.b.ins().imul_imm_s(index, size as i64);
        self.b.ins().iadd(start, offset)
    }

    pub(super) fn store(&mut self, access: Access, base: Value, word: Value) {
        match access.width {
            Width::Byte => self.b.ins().istore8(TRUSTED, word, base, access.offset),
            Width::I32 => self.b.ins().istore32(TRUSTED, word, base, access.offset),
            Width::Word => self.b.ins().store(TRUSTED, word, base, access.offset),
        };
    }

    /// As [`quintet_runtime::heap::inline`] lays down.
    pub(super) fn allocate(&mut self, size: usize) -> Value {
        let heap = self.target.addresses.heap;
        let [used, limit, ready_list] =
            [heap.used, heap.limit, heap.ready_list(size)].map(|address| self.word(address as i64));
        let size = size as i64;
        let by_host = self.cold_block();
        let check_list = self.next_block();
        let take = self.next_block();
        let done = self.next_block();
        let result = self.b.append_block_param(done, I64);

        let used_before = self.b.ins().load(I64, TRUSTED, used, 0);
        let used_after = self.b.ins().iadd_imm_s(used_before, size);
        let limit = self.b.ins().load(I64, TRUSTED, limit, 0);
        let fits = self
            .b
            .ins()
            .icmp(IntCC::UnsignedLessThanOrEqual, used_after, limit);
        self.b.ins().brif(fits, check_list, &[], by_host, &[]);

        self.b.switch_to_block(check_list);
        let block = self.b.ins().load(I64, TRUSTED, ready_list, 0);
        self.b.ins().brif(block, take, &[], by_host, &[]);

        self.b.switch_to_block(take);
        let next = self.b.ins().load(I64, TRUSTED, block, 0);
        self.b.ins().store(TRUSTED, next, ready_list, 0);
        self.b.ins().store(TRUSTED, used_after, used, 0);
        self.b.ins().jump(done, &[block.into()]);

        self.b.switch_to_block(by_host);
        let size = self.word(size);
        let block = self.call_cold(&host::ALLOCATE, &[size]);
        self.b.ins().jump(done, &[block.into()]);

        self.b.switch_to_block(done);
        result
    }

    /// Emits `work` for a value that is on the heap. `known` is its tag, if that is a constant.
    pub(super) fn if_heap(&mut self, tag: Value, known: Option<i64>, work: impl FnOnce(&mut Self)) {
        match known {
            Some(FIRST_HEAP_TAG..) => work(self),
            Some(_) => {}
            None => self.test_heap(tag, false, work),
        }
    }

    fn test_heap(&mut self, tag: Value, is_rare: bool, work: impl FnOnce(&mut Self)) {
        let is_heap = self
            .b
            .ins()
            .icmp_imm_s(IntCC::SignedGreaterThanOrEqual, tag, FIRST_HEAP_TAG);
        let then = if is_rare {
            self.cold_block()
        } else {
            self.next_block()
        };
        let after = self.next_block();
        self.b.ins().brif(is_heap, then, &[], after, &[]);
        self.b.switch_to_block(then);
        work(self);
        self.b.ins().jump(after, &[]);
        self.b.switch_to_block(after);
    }

    pub(super) fn retain(&mut self, object: Value) {
        let count = self.b.ins().load(I64, TRUSTED, object, COUNT);
        let count = self.b.ins().iadd_imm_s(count, 1);
        self.b.ins().store(TRUSTED, count, object, COUNT);
    }

    pub(super) fn release_register(&mut self, base: Value, offset: i32) {
        let tag = self
            .b
            .ins()
            .load(I64, TRUSTED, base, offset + layout::VALUE_TAG as i32);
        self.test_heap(tag, true, |this| {
            let register = this.b.ins().iadd_imm_s(base, i64::from(offset));
            this.call_cold(&host::RELEASE_REGISTER, &[register]);
        });
    }
}
