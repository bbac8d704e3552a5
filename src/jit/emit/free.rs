//! Releasing a value, and freeing it inline if it is one small block that owns nothing else.

use cranelift::prelude::types::I64;
use cranelift::prelude::{Block, InstBuilder, IntCC, Value};
use quintet_runtime::heap::inline::{MAX_SIZE, SLAB_COUNTDOWN, SLAB_FREE_LIST, SLAB_MASK};
use quintet_runtime::value::ListKind;
use quintet_runtime::{Tag, layout};

use super::Emitter;
use crate::jit::host;

impl Emitter<'_> {
    /// `known` is the tag, if that is a constant. The last reference leaves the count at 1.
    pub(super) fn release(&mut self, tag: Value, known: Option<i64>, block: Value) {
        let count = self.load_word(block, layout::COUNT);
        let last = self.cold_block();
        let by_host = self.cold_block();
        let shared = self.next_block();
        let after = self.next_block();
        let count = self.b.ins().iadd_imm_s(count, -1);
        self.b.ins().brif(count, shared, &[], last, &[]);

        self.b.switch_to_block(shared);
        self.store_word(block, layout::COUNT, count);
        self.b.ins().jump(after, &[]);

        self.b.switch_to_block(last);
        let is = |tag: Tag| known == Some(tag as i64);
        if is(Tag::Text) {
            self.leave_if_set(block, layout::TEXT_BYTES.capacity, by_host);
            self.leave_if_set(block, layout::TEXT_BACKING, by_host);
            self.free(block, after);
        } else if is(Tag::List) {
            self.leave_if_set(block, layout::LIST_ITEMS.capacity, by_host);
            let kind = self.load_word(block, layout::LIST_KIND);
            let has_tags = self
                .b
                .ins()
                .icmp_imm_s(IntCC::Equal, kind, ListKind::Values as i64);
            self.leave_if(has_tags, by_host);
            self.free(block, after);
        } else if is(Tag::Object) {
            self.empty_plain_object(block, by_host);
            self.free(block, after);
        } else {
            self.b.ins().jump(by_host, &[]);
        }

        self.b.switch_to_block(by_host);
        self.call_host(&host::DESTROY, &[tag, block]);
        self.b.ins().jump(after, &[]);

        self.b.switch_to_block(after);
    }

    fn leave_if_set(&mut self, block: Value, offset: usize, to: Block) {
        let word = self.load_word(block, offset);
        self.leave_if(word, to);
    }

    /// Lets go of the shape, for a small object whose values are in its block and own nothing. Its
    /// shape is a common one, which the run owns too.
    fn empty_plain_object(&mut self, object: Value, otherwise: Block) {
        self.leave_if_set(object, layout::OBJECT_VALUES.capacity, otherwise);
        let size = self.load_word(object, layout::BLOCK_SIZE);
        let is_large = self
            .b
            .ins()
            .icmp_imm_s(IntCC::UnsignedGreaterThan, size, MAX_SIZE as i64);
        self.leave_if(is_large, otherwise);

        let [next_value, all_plain] = [(); 2].map(|()| self.cold_block());
        let end = self.b.append_block_param(next_value, I64);
        self.b.ins().jump(next_value, &[size.into()]);
        self.b.switch_to_block(next_value);
        let is_done = self
            .b
            .ins()
            .icmp_imm_s(IntCC::Equal, end, layout::OBJECT_TAIL as i64);
        self.leave_if(is_done, all_plain);
        let offset = self.b.ins().iadd_imm_s(end, -(layout::VALUE_SIZE as i64));
        let value = self.b.ins().iadd(object, offset);
        let tag = self.load_word(value, layout::VALUE_TAG);
        let is_heap =
            self.b
                .ins()
                .icmp_imm_s(IntCC::SignedGreaterThanOrEqual, tag, Tag::FIRST_HEAP as i64);
        self.b
            .ins()
            .brif(is_heap, otherwise, &[], next_value, &[offset.into()]);

        self.b.switch_to_block(all_plain);
        let shape = self.load_word(object, layout::OBJECT_SHAPE);
        let owners = self.load_word(shape, layout::COUNT);
        let owners = self.b.ins().iadd_imm_s(owners, -1);
        self.store_word(shape, layout::COUNT, owners);
    }

    /// As [`quintet_runtime::heap::inline`] lays down. The block is a small one.
    fn free(&mut self, block: Value, after: Block) {
        let used = self.word(self.target.addresses.heap.used as i64);
        let size = self.load_word(block, layout::BLOCK_SIZE);
        let used_before = self.load_word(used, 0);
        let used_after = self.b.ins().isub(used_before, size);
        self.store_word(used, 0, used_after);

        let slab = self.b.ins().band_imm_s(block, SLAB_MASK as i64);
        let next = self.load_word(slab, SLAB_FREE_LIST);
        self.store_word(block, 0, next);
        self.store_word(slab, SLAB_FREE_LIST, block);
        let countdown = self.load_word(slab, SLAB_COUNTDOWN);
        let countdown = self.b.ins().iadd_imm_s(countdown, -1);
        self.store_word(slab, SLAB_COUNTDOWN, countdown);
        let is_due = self.cold_block();
        self.b.ins().brif(countdown, after, &[], is_due, &[]);

        self.b.switch_to_block(is_due);
        self.call_cold(&host::PROMOTE_SLAB, &[slab]);
        self.b.ins().jump(after, &[]);
    }
}
