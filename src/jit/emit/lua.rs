//! The search of a Lua table's nodes.

use cranelift::prelude::types::I64;
use cranelift::prelude::{InstBuilder, IntCC, Value};
use quintet_runtime::lua::Layout;

use super::{Emitter, TRUSTED};

impl Emitter<'_> {
    /// As Lua's `luaH_getshortstr`: the hash picks a node, and its chain is followed until a node
    /// has the key. Short strings are interned, so their addresses are compared.
    pub(super) fn find_field(&mut self, table: Value, key: Value, hash: Value) -> Value {
        let layout = Layout::get();
        let probe = self.next_block();
        let check_type = self.next_block();
        let follow = self.next_block();
        let advance = self.next_block();
        let done = self.next_block();
        let node = self.b.append_block_param(probe, I64);
        let slot = self.b.append_block_param(done, I64);

        let log_nodes = self
            .b
            .ins()
            .uload8(I64, TRUSTED, table, layout.table_log_nodes as i32);
        let nodes = self
            .b
            .ins()
            .load(I64, TRUSTED, table, layout.table_nodes as i32);
        let all_bits = self.word(-1);
        let high_bits = self.b.ins().ishl(all_bits, log_nodes);
        let index = self.b.ins().band_not(hash, high_bits);
        let distance = self.b.ins().imul_imm_s(index, layout.node_size as i64);
        let first = self.b.ins().iadd(nodes, distance);
        self.b.ins().jump(probe, &[first.into()]);

        self.b.switch_to_block(probe);
        let found = self
            .b
            .ins()
            .load(I64, TRUSTED, node, layout.node_key as i32);
        let is_same = self.b.ins().icmp(IntCC::Equal, found, key);
        self.b.ins().brif(is_same, check_type, &[], follow, &[]);

        self.b.switch_to_block(check_type);
        let key_type = self
            .b
            .ins()
            .uload8(I64, TRUSTED, node, layout.node_key_type as i32);
        let is_string =
            self.b
                .ins()
                .icmp_imm_s(IntCC::Equal, key_type, i64::from(layout.short_string));
        self.b
            .ins()
            .brif(is_string, done, &[node.into()], follow, &[]);

        self.b.switch_to_block(follow);
        let step = self.b.ins().sload32(TRUSTED, node, layout.node_next as i32);
        let absent = self.word(Layout::absent_slot() as i64);
        self.b
            .ins()
            .brif(step, advance, &[], done, &[absent.into()]);

        self.b.switch_to_block(advance);
        let distance = self.b.ins().imul_imm_s(step, layout.node_size as i64);
        let next = self.b.ins().iadd(node, distance);
        self.b.ins().jump(probe, &[next.into()]);

        self.b.switch_to_block(done);
        slot
    }
}
