//! Cranelift's set-up, and the memory that compiled code lives in.

use cranelift::codegen::ir::{FuncRef, Function};
use cranelift::codegen::isa::{self, CallConv, OwnedTargetIsa};
use cranelift::codegen::{self, CompiledCode};
use cranelift::prelude::types::I64;
use cranelift::prelude::{
    Configurable, FunctionBuilder, FunctionBuilderContext, InstBuilder, MemFlagsData, Signature,
    settings,
};
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::{Linkage, Module, default_libcall_names};
use memmap2::MmapMut;
use quintet_runtime::fault::cause;
use quintet_runtime::heap::system;
use target_lexicon::{Architecture, Triple};

use super::emit::{COLD_ARGUMENTS, signature};

/// A module scans all of its functions to add one, so each takes only so many.
const FUNCTIONS_PER_MODULE: usize = 256;
const MODULE_BYTES: usize = 64 << 20;
const MIN_MODULE_BYTES: usize = 1 << 20;
/// What Cranelift may need to compile one region.
const WORKING_BYTES: usize = 8 << 20;

pub(super) struct Backend {
    pub isa: OwnedTargetIsa,
    modules: Vec<JITModule>,
    functions: usize,
    context: codegen::Context,
    scratch: FunctionBuilderContext,
}

impl Backend {
    /// The error says why Cranelift cannot compile for the host.
    pub fn new(host: Triple) -> Result<Self, String> {
        // On these two a region's pair of results comes back as a C function's struct of two words
        // does.
        if !matches!(
            host.architecture,
            Architecture::X86_64 | Architecture::Aarch64(_)
        ) {
            return Err(format!(
                "the compiler does not support {}",
                host.architecture
            ));
        }
        probe_executable_memory()?;
        let mut isa = isa::lookup(host).map_err(|error| error.to_string())?;
        cranelift_native::infer_native_flags(&mut isa)?;
        let isa = isa.finish(flags()?).map_err(|error| error.to_string())?;
        let context = codegen::Context::new();
        let scratch = FunctionBuilderContext::new();
        Ok(Self {
            isa,
            modules: Vec::new(),
            functions: 0,
            context,
            scratch,
        })
    }

    /// Compiles the function that `fill` writes, which is given a reference to itself. Gives its
    /// code's address.
    pub fn define(
        &mut self,
        name: &str,
        signature: Signature,
        fill: impl FnOnce(&mut Function, &mut FunctionBuilderContext, FuncRef),
    ) -> Result<*const u8, String> {
        // Cranelift cannot go on from a refusal, and the interpreter can do without it.
        if !system::has_room(WORKING_BYTES) {
            return Err("the system has no memory for the compiler".to_owned());
        }
        if self.functions.is_multiple_of(FUNCTIONS_PER_MODULE) {
            let size = system::share_of_room(MODULE_BYTES, MIN_MODULE_BYTES, 16);
            let memory =
                ArenaMemoryProvider::new_with_size(size).map_err(|error| error.to_string())?;
            let mut builder = JITBuilder::with_isa(self.isa.clone(), default_libcall_names());
            builder.memory_provider(Box::new(memory));
            self.modules.push(JITModule::new(builder));
        }
        self.functions += 1;
        let module = self
            .modules
            .last_mut()
            .expect("one was made for the first function");
        let name = format!("{name} #{}", self.functions);
        let id = module
            .declare_function(&name, Linkage::Local, &signature)
            .map_err(|error| error.to_string())?;
        self.context.clear();
        self.context.func.signature = signature;
        let itself = module.declare_func_in_func(id, &mut self.context.func);
        fill(&mut self.context.func, &mut self.scratch, itself);
        module
            .define_function(id, &mut self.context)
            .map_err(|error| format!("{error:?}"))?;
        module
            .finalize_definitions()
            .map_err(|error| error.to_string())?;
        Ok(module.get_finalized_function(id))
    }

    /// What is known of the function that was defined last.
    pub fn last_compiled(&self) -> &CompiledCode {
        self.context
            .compiled_code()
            .expect("a function has been defined")
    }

    /// Makes the code that calls a host function with every register saved, and leaves its result
    /// at `result`.
    pub fn define_cold_call_stub(&mut self, result: i64) -> Result<*const u8, String> {
        let callee = signature(self.isa.default_call_conv(), COLD_ARGUMENTS, 1);
        let frontend = self.isa.frontend_config();
        self.define(
            "cold call",
            signature(CallConv::PreserveAll, COLD_ARGUMENTS + 1, 0),
            |function, scratch, _| {
                let mut b = FunctionBuilder::new(function, scratch);
                let entry = b.create_block();
                b.append_block_params_for_function_params(entry);
                b.switch_to_block(entry);
                let callee = b.import_signature(callee);
                let params = b.block_params(entry).to_vec();
                let call = b.ins().call_indirect(callee, params[0], &params[1..]);
                let given = b.inst_results(call)[0];
                let place = b.ins().iconst(I64, result);
                b.ins().store(MemFlagsData::trusted(), given, place, 0);
                b.ins().return_(&[]);
                b.seal_all_blocks();
                b.finalize(frontend);
            },
        )
    }
}

fn flags() -> Result<settings::Flags, String> {
    let mut flags = settings::builder();
    let verifies = if cfg!(debug_assertions) {
        "true"
    } else {
        "false"
    };
    for (name, value) in [
        ("opt_level", "speed"),
        ("is_pic", "false"),
        ("unwind_info", "false"),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("log2_min_function_alignment", "6"),
        ("enable_verifier", verifies),
    ] {
        flags.set(name, value).map_err(|error| error.to_string())?;
    }
    Ok(settings::Flags::new(flags))
}

/// A hardened system does not let written memory be run, and `cranelift-jit` would panic on finding
/// that out.
fn probe_executable_memory() -> Result<(), String> {
    let probed = MmapMut::map_anon(1).and_then(MmapMut::make_exec);
    probed
        .map(drop)
        .map_err(|error| format!("the system refuses executable memory ({})", cause(&error)))
}

/// Compiles a copy of the function for AArch64, which only a build for the tests has beside the
/// host's back end.
pub(super) fn list_for_aarch64(function: &Function) -> String {
    let compile = || -> Result<String, String> {
        let isa =
            isa::lookup_by_name("aarch64-unknown-linux-gnu").map_err(|error| error.to_string())?;
        let isa = isa.finish(flags()?).map_err(|error| error.to_string())?;
        let mut context = codegen::Context::for_function(function.clone());
        context.set_disasm(true);
        let code = context
            .compile(&*isa, &mut Default::default())
            .map_err(|error| format!("{:?}", error.inner))?;
        Ok(format!(
            "; AArch64: {} bytes\n{}",
            code.code_buffer().len(),
            code.vcode.as_deref().unwrap_or_default()
        ))
    };
    compile().unwrap_or_else(|error| format!("; AArch64 failed: {error}"))
}

impl Drop for Backend {
    fn drop(&mut self) {
        for module in self.modules.drain(..) {
            // SAFETY: code runs only inside `Compiler::run`, which borrows the compiler that owns
            // this backend.
            unsafe { module.free_memory() };
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_cold_call_stub_compiles_for_aarch64() {
        let mut backend = super::Backend::new(super::Triple::host()).unwrap();
        backend.define_cold_call_stub(8).unwrap();
        let listing = super::list_for_aarch64(&backend.context.func);
        assert!(listing.contains("blr"), "{listing}");
    }

    #[test]
    fn a_host_that_is_not_supported_is_refused_with_its_name() {
        let refusal = super::Backend::new("powerpc64-unknown-linux-gnu".parse().unwrap()).err();
        assert_eq!(
            refusal.as_deref(),
            Some("the compiler does not support powerpc64")
        );
    }
}
