//! The test of two strings for equality.

use cranelift::prelude::types::{I32, I64};
use cranelift::prelude::{InstBuilder, IntCC, Value};
use quintet_runtime::layout::TEXT_FINGERPRINT;

use super::{Emitter, TRUSTED};
use crate::jit::host;

impl Emitter<'_> {
    /// A string equals itself, and no string with another fingerprint. Only the remaining cases
    /// call the host, which also works out the fingerprints for the next time.
    pub(super) fn same_text(&mut self, a: Value, b: Value) -> Value {
        let by_host = self.cold_block();
        let done = self.next_block();
        let is_equal = self.b.append_block_param(done, I64);

        let [of_a, of_b] = [a, b].map(|text| {
            self.b
                .ins()
                .load(I32, TRUSTED, text, TEXT_FINGERPRINT as i32)
        });
        // Only a fingerprint that has been worked out is negative.
        let common_bits = self.b.ins().band(of_a, of_b);
        let are_known = self
            .b
            .ins()
            .icmp_imm_s(IntCC::SignedLessThan, common_bits, 0);
        let differ = self.b.ins().icmp(IntCC::NotEqual, of_a, of_b);
        let are_unequal = self.b.ins().band(are_known, differ);
        let is_identical = self.b.ins().icmp(IntCC::Equal, a, b);
        let is_decided = self.b.ins().bor(are_unequal, is_identical);
        let answer = self.b.ins().uextend(I64, is_identical);
        self.b
            .ins()
            .brif(is_decided, done, &[answer.into()], by_host, &[]);

        self.b.switch_to_block(by_host);
        let answer = self.call_host(&host::SAME_TEXT, &[a, b]);
        self.b.ins().jump(done, &[answer.into()]);

        self.b.switch_to_block(done);
        is_equal
    }
}
