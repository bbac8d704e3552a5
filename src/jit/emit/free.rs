//! Releasing a value, and freeing it inline if it is one small block that owns nothing else.

use cranelift::prelude::{Block, InstBuilder, IntCC, Value};
use quintet_runtime::heap::inline::{SLAB_COUNTDOWN, SLAB_FREE_LIST, SLAB_MASK};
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
        if let Some(owns_more) = self.owns_more(known, block) {
            let is_alone = self.cold_block();
            self.b.ins().brif(owns_more, by_host, &[], is_alone, &[]);
            self.b.switch_to_block(is_alone);
            self.free(block, after);
        } else {
            self.b.ins().jump(by_host, &[]);
        }

        self.b.switch_to_block(by_host);
        self.call_host(&host::DESTROY, &[tag, block]);
        self.b.ins().jump(after, &[]);

        self.b.switch_to_block(after);
    }

    /// A word that is 0 if the value is only its own block. `None` if that takes too long to tell.
    fn owns_more(&mut self, known: Option<i64>, block: Value) -> Option<Value> {
        let (buffer, owns_values) = if known == Some(Tag::Text as i64) {
            (
                layout::TEXT_BYTES,
                self.load_word(block, layout::TEXT_BACKING),
            )
        } else if known == Some(Tag::List as i64) {
            let kind = self.load_word(block, layout::LIST_KIND);
            let has_tags = [kind, self.word(ListKind::Values as i64)];
            (
                layout::LIST_ITEMS,
                self.compare_words(IntCC::Equal, &has_tags),
            )
        } else {
            return None;
        };
        let capacity = self.load_word(block, buffer.capacity);
        Some(self.b.ins().bor(capacity, owns_values))
    }

    /// As [`quintet_runtime::heap::inline`] lays down. A string or a list has no larger block.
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
