//! Cranelift's set-up, and the memory that compiled code lives in.

use cranelift::codegen::ir::Function;
use cranelift::codegen::isa::{self, OwnedTargetIsa};
use cranelift::codegen::{self, CompiledCode};
use cranelift::prelude::{Configurable, FunctionBuilderContext, Signature, settings};
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::{FuncId, Linkage, Module, default_libcall_names};
use memmap2::MmapMut;
use quintet_runtime::fault::cause;
use quintet_runtime::heap::system;
use target_lexicon::{Architecture, Triple};

use super::emit::{self, Output};

/// A module scans all of its functions to add one, so each takes only this many.
const FUNCTIONS_PER_MODULE: usize = 256;
const MODULE_BYTES: usize = 64 << 20;
const MIN_MODULE_BYTES: usize = 1 << 20;
/// What Cranelift may need to compile one region.
const WORKING_BYTES: usize = 8 << 20;

pub(super) struct Backend {
    isa: OwnedTargetIsa,
    modules: Vec<JITModule>,
    functions: usize,
    context: codegen::Context,
    scratch: FunctionBuilderContext,
    /// Where cold calls leave their result.
    cold_result: i64,
    /// That of the last module. Each has its own, which its code can call directly.
    cold_call_stub: Option<FuncId>,
}

/// The error says why nothing can be compiled on this host.
pub(super) fn check_host(host: &Triple) -> Result<(), String> {
    // On these two, a region returns its pair of results as a C function returns a struct of two
    // words.
    if !matches!(
        host.architecture,
        Architecture::X86_64 | Architecture::Aarch64(_)
    ) {
        return Err(format!(
            "the compiler does not support {}",
            host.architecture
        ));
    }
    // A hardened system does not let written memory be run, and `cranelift-jit` would panic on
    // finding that out.
    match MmapMut::map_anon(1).and_then(MmapMut::make_exec) {
        Ok(_) => Ok(()),
        Err(error) => Err(format!(
            "the system refuses executable memory ({})",
            cause(&error)
        )),
    }
}

impl Backend {
    /// For a host that has passed [`check_host`]. Cold calls leave their result at `cold_result`.
    pub fn new(cold_result: i64) -> Result<Self, String> {
        let isa = cranelift_native::builder()?
            .finish(flags()?)
            .map_err(|error| error.to_string())?;
        let mut backend = Self {
            isa,
            modules: Vec::new(),
            functions: 0,
            context: codegen::Context::new(),
            scratch: FunctionBuilderContext::new(),
            cold_result,
            cold_call_stub: None,
        };
        backend.make_room()?;
        Ok(backend)
    }

    /// Compiles the function that `fill` writes, and gives the address of its code.
    pub fn define_region(
        &mut self,
        name: &str,
        fill: impl FnOnce(&mut Output),
    ) -> Result<usize, String> {
        self.make_room()?;
        let (_, address) = self.define(name, emit::region_signature(&*self.isa), fill)?;
        Ok(address)
    }

    /// For one more function.
    fn make_room(&mut self) -> Result<(), String> {
        // Cranelift cannot go on from a refused allocation, and the script can do without it.
        if !system::has_room(WORKING_BYTES) {
            return Err("the system has no memory for the compiler".to_owned());
        }
        if self.cold_call_stub.is_none() || self.functions.is_multiple_of(FUNCTIONS_PER_MODULE) {
            self.add_module()?;
        }
        Ok(())
    }

    fn define(
        &mut self,
        name: &str,
        signature: Signature,
        fill: impl FnOnce(&mut Output),
    ) -> Result<(FuncId, usize), String> {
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
        // Only the stub itself is defined before there is one.
        let stub = self.cold_call_stub.unwrap_or(id);
        let cold_call_stub = module.declare_func_in_func(stub, &mut self.context.func);
        fill(&mut Output {
            isa: &*self.isa,
            function: &mut self.context.func,
            scratch: &mut self.scratch,
            itself,
            cold_call_stub,
        });
        module
            .define_function(id, &mut self.context)
            .map_err(|error| format!("{error:?}"))?;
        module
            .finalize_definitions()
            .map_err(|error| error.to_string())?;
        Ok((id, module.get_finalized_function(id).expose_provenance()))
    }

    fn add_module(&mut self) -> Result<(), String> {
        let size = system::share_of_room(MODULE_BYTES, MIN_MODULE_BYTES, 16);
        let memory = ArenaMemoryProvider::new_with_size(size).map_err(|error| error.to_string())?;
        let mut builder = JITBuilder::with_isa(self.isa.clone(), default_libcall_names());
        builder.memory_provider(Box::new(memory));
        self.modules.push(JITModule::new(builder));
        self.cold_call_stub = None;
        let cold_result = self.cold_result;
        let (stub, _) = self.define("cold call", emit::cold_call_signature(), |output| {
            emit::cold_call_stub(cold_result, output)
        })?;
        self.cold_call_stub = Some(stub);
        Ok(())
    }

    /// What is known of the function that was defined last.
    pub fn last_compiled(&self) -> &CompiledCode {
        self.context
            .compiled_code()
            .expect("a function has been defined")
    }
}

impl Drop for Backend {
    fn drop(&mut self) {
        for module in self.modules.drain(..) {
            // SAFETY: code runs only inside `Compiler::run`, which borrows the compiler. A backend
            // is dropped with that compiler, or by its worker after the compiler has hung up.
            unsafe { module.free_memory() };
        }
    }
}

fn flags() -> Result<settings::Flags, String> {
    let mut flags = settings::builder();
    let verifies = cfg!(debug_assertions).to_string();
    for (name, value) in [
        ("opt_level", "speed"),
        ("is_pic", "false"),
        ("unwind_info", "false"),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("log2_min_function_alignment", "6"),
        ("enable_verifier", &verifies),
    ] {
        flags.set(name, value).map_err(|error| error.to_string())?;
    }
    Ok(settings::Flags::new(flags))
}

/// Compiles a copy of the function for AArch64. Only a build for the tests has that back end beside
/// the host's.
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
        let assembly = code.vcode.as_deref().unwrap_or_default();
        Ok(format!(
            "; AArch64: {} bytes\n{assembly}",
            code.code_buffer().len()
        ))
    };
    compile().unwrap_or_else(|error| format!("; AArch64 failed: {error}"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_cold_call_stub_compiles_for_aarch64() {
        let backend = super::Backend::new(8).unwrap();
        let listing = super::list_for_aarch64(&backend.context.func);
        assert!(listing.contains("blr"), "{listing}");
    }

    #[test]
    fn a_host_that_is_not_supported_is_refused_with_its_name() {
        let refusal = super::check_host(&"powerpc64-unknown-linux-gnu".parse().unwrap());
        assert_eq!(
            refusal.unwrap_err(),
            "the compiler does not support powerpc64"
        );
    }
}
