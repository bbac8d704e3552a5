//! Loads, stores, counts of owners, and calls.

use cranelift::codegen::isa::CallConv;
use cranelift::prelude::types::{F64, I64};
use cranelift::prelude::{AbiParam, InstBuilder, IntCC, MemFlagsData, Signature, Value};
use quintet_runtime::{Tag, layout};

use super::{COLD_ARGUMENTS, Emitter, region_signature, signature};
use crate::jit::context::address_of;
use crate::jit::host::{self, HostFunction};
use crate::jit::mir::{self, Access, Kind, Width};

/// A string's bytes are written a word at a time, so nothing is taken to be aligned.
pub(super) const TRUSTED: MemFlagsData = MemFlagsData::new().with_notrap();

impl Emitter<'_> {
    pub(super) fn load(&mut self, access: Access, base: Value) -> Value {
        match access.width {
            Width::Byte => self.b.ins().uload8(I64, TRUSTED, base, access.offset),
            Width::Half => self.b.ins().sload32(TRUSTED, base, access.offset),
            Width::Word => self.b.ins().load(I64, TRUSTED, base, access.offset),
        }
    }

    pub(super) fn store(&mut self, access: Access, base: Value, word: Value) -> Option<Value> {
        match access.width {
            Width::Byte => self.b.ins().istore8(TRUSTED, word, base, access.offset),
            Width::Half => self.b.ins().istore32(TRUSTED, word, base, access.offset),
            Width::Word => self.b.ins().store(TRUSTED, word, base, access.offset),
        };
        None
    }

    /// Does `work` only if `condition` is not 0.
    fn only_if(&mut self, condition: Value, is_cold: bool, work: impl FnOnce(&mut Self)) {
        let then = if is_cold {
            self.cold_block()
        } else {
            self.next_block()
        };
        let after = self.next_block();
        self.b.ins().brif(condition, then, &[], after, &[]);
        self.b.switch_to_block(then);
        work(self);
        self.b.ins().jump(after, &[]);
        self.b.switch_to_block(after);
    }

    fn is_heap(&mut self, tag: Value) -> Value {
        self.b
            .ins()
            .icmp_imm_s(IntCC::SignedGreaterThanOrEqual, tag, Tag::FIRST_HEAP as i64)
    }

    pub(super) fn count_owner(
        &mut self,
        kind: Kind,
        tag: mir::Value,
        payload: mir::Value,
    ) -> Option<Value> {
        let known = self.graph.as_int(tag);
        let tag = self.value(tag);
        let payload = self.value(payload);
        let work = |this: &mut Self| {
            let owners = this
                .b
                .ins()
                .load(I64, TRUSTED, payload, layout::COUNT as i32);
            if kind == Kind::Retain {
                let owners = this.b.ins().iadd_imm_s(owners, 1);
                this.b
                    .ins()
                    .store(TRUSTED, owners, payload, layout::COUNT as i32);
                return;
            }
            let last = this.cold_block();
            let shared = this.next_block();
            let after = this.next_block();
            let owners = this.b.ins().iadd_imm_s(owners, -1);
            this.b.ins().brif(owners, shared, &[], last, &[]);
            this.b.switch_to_block(shared);
            this.b
                .ins()
                .store(TRUSTED, owners, payload, layout::COUNT as i32);
            this.b.ins().jump(after, &[]);
            this.b.switch_to_block(last);
            this.call_host(&host::DESTROY, &[tag, payload]);
            this.b.ins().jump(after, &[]);
            this.b.switch_to_block(after);
        };
        match known {
            Some(tag) if tag < Tag::FIRST_HEAP as i64 => {}
            Some(_) => work(self),
            None => {
                let is_heap = self.is_heap(tag);
                self.only_if(is_heap, false, work);
            }
        }
        None
    }

    pub(super) fn vacate(&mut self, base: Value, offset: i32) -> Option<Value> {
        let tag = self
            .b
            .ins()
            .load(I64, TRUSTED, base, offset + layout::VALUE_TAG as i32);
        let is_heap = self.is_heap(tag);
        self.only_if(is_heap, true, |this| {
            let register = this.b.ins().iadd_imm_s(base, i64::from(offset));
            this.call_cold(&host::VACATE, &[register]);
        });
        None
    }

    fn call_at(&mut self, signature: Signature, address: Value, args: &[Value]) -> Option<Value> {
        let known = self
            .signatures
            .entry(signature)
            .or_insert_with_key(|it| self.b.import_signature(it.clone()));
        let call = self.b.ins().call_indirect(*known, address, args);
        self.b.inst_results(call).first().copied()
    }

    pub(super) fn call_host(&mut self, function: &HostFunction, args: &[Value]) -> Value {
        assert_eq!(args.len(), function.arity, "{}", function.name);
        let mut signature = signature(self.target.isa.default_call_conv(), function.arity, 1);
        if function.on_floats {
            for param in signature.params.iter_mut().chain(&mut signature.returns) {
                *param = AbiParam::new(F64);
            }
        }
        let address = self.word((function.address)().addr() as i64);
        self.call_at(signature, address, args)
            .expect("it has a result")
    }

    /// The call goes through code that saves every register, so the hot code around it need save
    /// none.
    pub(super) fn call_cold(&mut self, function: &HostFunction, args: &[Value]) -> Value {
        assert!(
            args.len() == function.arity && function.arity <= COLD_ARGUMENTS,
            "{}",
            function.name
        );
        let caller = self.word(self.target.cold_call_stub);
        let address = self.word((function.address)().addr() as i64);
        let mut padded = [address; COLD_ARGUMENTS + 1];
        padded[1..=args.len()].copy_from_slice(args);
        self.call_at(
            signature(CallConv::PreserveAll, padded.len(), 0),
            caller,
            &padded,
        );
        let result = self.word(address_of(&self.target.context.cold_result));
        self.b.ins().load(I64, TRUSTED, result, 0)
    }

    pub(super) fn call_region(&mut self, args: &[Value]) -> Value {
        if let &[frame, depth, code] = args {
            return self
                .call_at(region_signature(self.target.isa), code, &[frame, depth])
                .expect("it has results");
        }
        let call = self.b.ins().call(self.target.itself, args);
        self.b.inst_results(call)[0]
    }
}
