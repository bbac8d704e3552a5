//! What goes by strings' [fingerprints](quintet_runtime::Text::fingerprint): equality, and finding
//! a key.

use std::mem::offset_of;

use cranelift::prelude::types::I64;
use cranelift::prelude::{InstBuilder, IntCC, Value};
use quintet_runtime::layout::{SHAPE_ENTRIES, SHAPE_SLOTS, TEXT_FINGERPRINT};
use quintet_runtime::value::keys::{Entry, MULTIPLIER, Slot};

use super::{Emitter, TRUSTED};
use crate::jit::host;

impl Emitter<'_> {
    /// A string that `is_new` is likely to lack its fingerprint, and any other to have it.
    pub(super) fn fingerprint(&mut self, text: Value, is_new: bool) -> Value {
        let by_host = self.cold_block();
        let done = self.next_block();
        let fingerprint = self.b.append_block_param(done, I64);

        let kept = self.load_word(text, TEXT_FINGERPRINT);
        self.b.ins().brif(kept, done, &[kept.into()], by_host, &[]);

        self.b.switch_to_block(by_host);
        let worked_out = if is_new {
            self.call_host(&host::FINGERPRINT, &[text])
        } else {
            self.call_cold(&host::FINGERPRINT, &[text])
        };
        self.b.ins().jump(done, &[worked_out.into()]);

        self.b.switch_to_block(done);
        fingerprint
    }

    /// The fingerprints decide, unless they are the same hash of two strings that lie apart.
    pub(super) fn same_text(&mut self, texts: [Value; 2], fingerprints: [Value; 2]) -> Value {
        let by_host = self.cold_block();
        let done = self.next_block();
        let is_equal = self.b.append_block_param(done, I64);

        // One branch that hardly ever fails is faster than several that depend on the strings.
        let agree = self
            .b
            .ins()
            .icmp(IntCC::Equal, fingerprints[0], fingerprints[1]);
        let is_vouched_for = self.is_exact_or_identical(fingerprints[1], texts);
        let is_in_doubt = self.b.ins().band_not(agree, is_vouched_for);
        let answer = self.b.ins().uextend(I64, agree);
        self.b
            .ins()
            .brif(is_in_doubt, by_host, &[], done, &[answer.into()]);

        self.b.switch_to_block(by_host);
        let answer = self.call_host(&host::SAME_TEXT, &texts);
        self.b.ins().jump(done, &[answer.into()]);

        self.b.switch_to_block(done);
        is_equal
    }

    /// Whether two strings with this fingerprint are sure to be equal.
    fn is_exact_or_identical(&mut self, fingerprint: Value, [a, b]: [Value; 2]) -> Value {
        let is_exact = self.is_exact(fingerprint);
        let is_identical = self.b.ins().icmp(IntCC::Equal, a, b);
        self.b.ins().bor(is_exact, is_identical)
    }

    fn is_exact(&mut self, fingerprint: Value) -> Value {
        self.b
            .ins()
            .icmp_imm_s(IntCC::SignedGreaterThan, fingerprint, 0)
    }

    /// Probes the shape's table as [`quintet_runtime::value::keys`] does. The host decides for a key
    /// whose fingerprint is not exact, unless the table has that very string.
    pub(super) fn find_key(&mut self, shape: Value, key: Value, fingerprint: Value) -> Value {
        let [probe, taken, hit, other, vacant, done] = [(); 6].map(|()| self.next_block());
        let by_host = self.cold_block();
        let unmasked = self.b.append_block_param(probe, I64);
        let answer = self.b.append_block_param(done, I64);

        let slots = self.load_word(shape, SHAPE_SLOTS.start);
        let slot_count = self.load_word(shape, SHAPE_SLOTS.len);
        let mask = self.b.ins().iadd_imm_s(slot_count, -1);
        let multiplier = self.word(MULTIPLIER.cast_signed());
        let low = self.b.ins().imul(fingerprint, multiplier);
        let high = self.b.ins().umulhi(fingerprint, multiplier);
        let first = self.b.ins().bxor(low, high);
        self.b.ins().jump(probe, &[first.into()]);

        self.b.switch_to_block(probe);
        let index = self.b.ins().band(unmasked, mask);
        let place = self.element(slots, index, size_of::<Slot>());
        let slot = self.b.ins().uload32(TRUSTED, place, 0);
        self.b.ins().brif(slot, taken, &[], vacant, &[]);

        self.b.switch_to_block(taken);
        let position = self.b.ins().iadd_imm_s(slot, -1);
        let entries = self.load_word(shape, SHAPE_ENTRIES.start);
        let entry = self.element(entries, position, size_of::<Entry>());
        let hash = self.load_word(entry, offset_of!(Entry, hash));
        let differs = self.b.ins().icmp(IntCC::NotEqual, hash, fingerprint);
        self.b.ins().brif(differs, other, &[], hit, &[]);

        self.b.switch_to_block(hit);
        let stored = self.load_word(entry, offset_of!(Entry, key));
        let is_key = self.is_exact_or_identical(fingerprint, [stored, key]);
        self.b
            .ins()
            .brif(is_key, done, &[position.into()], by_host, &[]);

        self.b.switch_to_block(other);
        let next = self.b.ins().iadd_imm_s(index, 1);
        self.b.ins().jump(probe, &[next.into()]);

        self.b.switch_to_block(vacant);
        let is_exact = self.is_exact(fingerprint);
        let missing = self.word(host::NO_ANSWER);
        self.b
            .ins()
            .brif(is_exact, done, &[missing.into()], by_host, &[]);

        self.b.switch_to_block(by_host);
        let position = self.call_host(&host::POSITION, &[shape, key]);
        self.b.ins().jump(done, &[position.into()]);

        self.b.switch_to_block(done);
        answer
    }
}
