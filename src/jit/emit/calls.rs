//! Calls of host functions and of other regions.
//!
//! Cranelift spills around a call even if that stands in a cold block. So a *cold call* goes through
//! a stub that saves every machine register itself, and the hot code around it need save none.

use cranelift::codegen::isa::{CallConv, TargetIsa};
use cranelift::prelude::types::{F64, I64};
use cranelift::prelude::{
    AbiParam, FunctionBuilder, InstBuilder, MemFlagsData, Signature, Type, Value,
};

use super::{Emitter, Output, TRUSTED};
use crate::jit::host::HostFunction;

/// A cold call passes this many words, after the function's address.
const COLD_ARGUMENTS: usize = 5;

fn signature(call_conv: CallConv, of_all: Type, arguments: usize, results: usize) -> Signature {
    Signature {
        params: vec![AbiParam::new(of_all); arguments],
        returns: vec![AbiParam::new(of_all); results],
        call_conv,
    }
}

/// Every region goes from a frame and a depth to a tag and a payload.
pub(in crate::jit) fn region_signature(isa: &dyn TargetIsa) -> Signature {
    signature(isa.default_call_conv(), I64, 2, 2)
}

pub(in crate::jit) fn cold_call_signature() -> Signature {
    signature(CallConv::PreserveAll, I64, 1 + COLD_ARGUMENTS, 0)
}

/// Fills the function with the stub. It can return nothing in a register, so it stores the host
/// function's result at `result_address`.
pub(in crate::jit) fn cold_call_stub(result_address: i64, output: &mut Output) {
    let mut b = FunctionBuilder::new(output.function, output.scratch);
    let entry = b.create_block();
    b.append_block_params_for_function_params(entry);
    b.switch_to_block(entry);
    let callee = b.import_signature(signature(
        output.isa.default_call_conv(),
        I64,
        COLD_ARGUMENTS,
        1,
    ));
    let params = b.block_params(entry).to_vec();
    let call = b.ins().call_indirect(callee, params[0], &params[1..]);
    let result = b.inst_results(call)[0];
    let address = b.ins().iconst(I64, result_address);
    b.ins().store(MemFlagsData::trusted(), result, address, 0);
    b.ins().return_(&[]);
    b.seal_all_blocks();
    b.finalize(output.isa.frontend_config());
}

impl Emitter<'_> {
    /// Gives the call's results.
    fn call_indirect(&mut self, signature: Signature, address: Value, args: &[Value]) -> &[Value] {
        let imported = self
            .signatures
            .entry(signature)
            .or_insert_with_key(|signature| self.b.import_signature(signature.clone()));
        let call = self.b.ins().call_indirect(*imported, address, args);
        self.b.inst_results(call)
    }

    fn address_of_host(&mut self, function: &HostFunction) -> Value {
        self.word((function.address)().addr() as i64)
    }

    pub(super) fn call_host(&mut self, function: &HostFunction, args: &[Value]) -> Value {
        assert_eq!(args.len(), function.arity, "{}", function.name);
        let of_all = if function.on_floats { F64 } else { I64 };
        let signature = signature(self.isa.default_call_conv(), of_all, function.arity, 1);
        let address = self.address_of_host(function);
        self.call_indirect(signature, address, args)[0]
    }

    pub(super) fn call_cold(&mut self, function: &HostFunction, args: &[Value]) -> Value {
        assert_eq!(args.len(), function.arity, "{}", function.name);
        let address = self.address_of_host(function);
        // Any value will do for the arguments that the function does not take.
        let mut padded = [address; 1 + COLD_ARGUMENTS];
        padded[1..=args.len()].copy_from_slice(args);
        self.b.ins().call(self.cold_call_stub, &padded);
        let result = self.word(self.target.addresses.cold_result);
        self.b.ins().load(I64, TRUSTED, result, 0)
    }

    /// Gives the tag of the result.
    pub(super) fn call_region(&mut self, args: &[Value]) -> Value {
        if let &[frame, depth, code] = args {
            return self.call_indirect(region_signature(self.isa), code, &[frame, depth])[0];
        }
        let call = self.b.ins().call(self.itself, args);
        self.b.inst_results(call)[0]
    }
}
