//! Translates an optimised graph to Cranelift's IR, one instruction at a time.

mod arithmetic;
mod branches;
mod calls;
mod exits;
mod free;
mod lua;
mod memory;
mod text;
mod vector;

pub(super) use calls::{cold_call_signature, cold_call_stub, region_signature};
use cranelift::codegen::ir::{BlockArg, FuncRef, Function, SigRef, SourceLoc};
use cranelift::codegen::isa::TargetIsa;
use cranelift::prelude as clif;
use cranelift::prelude::types::{F64, I64};
use cranelift::prelude::{
    FunctionBuilder, FunctionBuilderContext, InstBuilder, IntCC, MemFlagsData, Signature,
};
use cranelift_entity::SecondaryMap;
pub(super) use exits::{EXITED, EmittedExit};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::context::Addresses;
use super::exit::RegionId;
use super::mir::{Block, BlockData, Graph, Kind, Terminator, Value};
use crate::ir::Pc;

/// No access traps. None is taken to be aligned, since a string's bytes are written a word at a time.
const TRUSTED: MemFlagsData = MemFlagsData::new().with_notrap();

/// The run that the code is for.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub region: RegionId,
    pub addresses: Addresses,
    /// Whether guards are made to fail at random.
    pub forces_exits: bool,
}

/// The empty function that the backend gives to be filled.
pub(super) struct Output<'a> {
    pub isa: &'a dyn TargetIsa,
    pub function: &'a mut Function,
    pub scratch: &'a mut FunctionBuilderContext,
    /// For recursive calls.
    pub itself: FuncRef,
    /// The code through which cold calls go.
    pub cold_call_stub: FuncRef,
}

struct Emitter<'a> {
    graph: &'a Graph,
    target: Target,
    isa: &'a dyn TargetIsa,
    itself: FuncRef,
    cold_call_stub: FuncRef,
    b: FunctionBuilder<'a>,
    values: SecondaryMap<Value, Option<clif::Value>>,
    /// Each is made when something first leads to it.
    blocks: SecondaryMap<Block, Option<clif::Block>>,
    signatures: FxHashMap<Signature, SigRef>,
    /// The guards so far, each with the block that it goes to when it fails.
    guards: Vec<(Value, clif::Block)>,
    /// Those of the latest vector loop.
    vector_results: Vec<clif::Value>,
}

/// Fills the function, and gives its exits in the order of their indexes.
pub(super) fn emit(graph: &Graph, target: Target, output: &mut Output) -> Vec<EmittedExit> {
    let mut emitter = Emitter {
        graph,
        target,
        isa: output.isa,
        itself: output.itself,
        cold_call_stub: output.cold_call_stub,
        b: FunctionBuilder::new(output.function, output.scratch),
        values: SecondaryMap::with_capacity(graph.insts.len()),
        blocks: SecondaryMap::with_capacity(graph.blocks.len()),
        signatures: FxHashMap::default(),
        guards: Vec::new(),
        vector_results: Vec::new(),
    };
    emitter.block(Graph::ENTRY);
    for block in graph.block_ids() {
        emitter.fill(block);
    }
    let exits = emitter.emit_exits();
    emitter.b.seal_all_blocks();
    emitter.b.finalize(output.isa.frontend_config());
    exits
}

impl Emitter<'_> {
    fn block(&mut self, block: Block) -> clif::Block {
        if let Some(made) = self.blocks[block] {
            return made;
        }
        let made = self.b.create_block();
        for &param in &self.graph[block].params {
            let param_type = if self.graph.is_float(param) { F64 } else { I64 };
            self.values[param] = Some(self.b.append_block_param(made, param_type));
        }
        if self.graph[block].is_cold {
            self.b.set_cold_block(made);
        }
        self.blocks[block] = Some(made);
        made
    }

    /// A block that continues the present one, and is cold if that is.
    fn next_block(&mut self) -> clif::Block {
        let present = self.b.current_block();
        if present.is_some_and(|present| self.b.func.layout.is_cold(present)) {
            self.cold_block()
        } else {
            self.b.create_block()
        }
    }

    fn cold_block(&mut self) -> clif::Block {
        let block = self.b.create_block();
        self.b.set_cold_block(block);
        block
    }

    /// A constant is emitted anew at each use.
    fn value(&mut self, value: Value) -> clif::Value {
        match self.graph[value].kind {
            Kind::Int(int) => self.word(int),
            Kind::Float(bits) => self.b.ins().f64const(f64::from_bits(bits)),
            _ => self.values[value].expect("a value is defined before its uses"),
        }
    }

    fn word(&mut self, word: i64) -> clif::Value {
        self.b.ins().iconst(I64, word)
    }

    /// Does nothing for a block that nothing leads to.
    fn fill(&mut self, block: Block) {
        let Some(made) = self.blocks[block] else {
            return;
        };
        self.b.switch_to_block(made);
        let mut last_pc = None;
        for &value in &self.graph[block].insts {
            let pc = self.graph[value].pc;
            if last_pc.replace(pc) != Some(pc) {
                self.begin_op(pc);
            }
            self.values[value] = self.inst(value);
        }
        self.terminator(&self.graph[block]);
    }

    fn begin_op(&mut self, pc: Pc) {
        self.b.set_srcloc(SourceLoc::new(pc));
        if let Some(current_op) = self.target.addresses.current_op {
            let address = self.word(current_op);
            // The low bit tells the profiler that the op runs compiled.
            let mark = self.word(i64::from(pc) << 1 | 1);
            self.b.ins().istore32(TRUSTED, mark, address, 0);
        }
    }

    /// `None` for an instruction that gives no value.
    fn inst(&mut self, value: Value) -> Option<clif::Value> {
        let inst = &self.graph[value];
        if inst.kind.can_exit() {
            return self.guard(value);
        }
        let args: SmallVec<[clif::Value; 4]> =
            inst.args.iter().map(|&arg| self.value(arg)).collect();
        let constant_arg = |index: usize| self.graph.as_int(inst.args[index]);
        Some(match inst.kind {
            Kind::Arithmetic(op) => self.int_op(op, args[0], args[1], constant_arg(1)),
            Kind::FloatArithmetic(op) => self.float_op(op, &args),
            Kind::Compare(relation) => {
                self.compare_words(arithmetic::int_condition(relation), &args)
            }
            Kind::Below => self.compare_words(IntCC::UnsignedLessThan, &args),
            Kind::FloatCompare(relation) => self.compare_floats(relation, &args),
            Kind::Select { .. } => self.b.ins().select(args[0], args[1], args[2]),
            Kind::ToFloat => self.b.ins().fcvt_from_sint(F64, args[0]),
            Kind::ToInt => self.b.ins().fcvt_to_sint_sat(I64, args[0]),
            Kind::Bits => self.b.ins().bitcast(I64, MemFlagsData::new(), args[0]),
            Kind::FromBits => self.b.ins().bitcast(F64, MemFlagsData::new(), args[0]),
            Kind::Refine(_) => args[0],
            Kind::Anchor | Kind::Invalidate(_) => self.word(0),

            Kind::Load(access) => self.load(access, args[0]),
            Kind::Fingerprint(_) => self.fingerprint(args[0], self.is_from_host(inst.args[0])),
            Kind::SameText => self.same_text([args[0], args[1]], [args[2], args[3]]),
            Kind::FindKey(_) => self.find_key(args[0], args[1], args[2]),
            Kind::Allocate { size } => self.allocate(size.into()),
            Kind::VectorLoop { id, .. } => {
                self.vector_results = self.vector_loop(&self.graph.vector_loops[id], &args);
                self.vector_results[0]
            }
            Kind::VectorSum(index) => self.vector_results[1 + index],
            Kind::FindField => self.find_field(args[0], args[1], args[2]),
            Kind::Store(access) => {
                self.store(access, args[0], args[1]);
                return None;
            }
            Kind::Retain => {
                self.if_heap(args[0], constant_arg(0), |this| this.retain(args[1]));
                return None;
            }
            Kind::Release => {
                self.if_heap(args[0], constant_arg(0), |this| {
                    this.release(args[0], constant_arg(0), args[1])
                });
                return None;
            }
            Kind::ReleaseRegister { offset } => {
                self.release_register(args[0], offset);
                return None;
            }

            Kind::HostCall {
                function,
                is_cold: true,
            } => self.call_cold(function, &args),
            Kind::HostCall { function, .. } | Kind::PureCall(function, _) => {
                self.call_host(function, &args)
            }
            Kind::Call => self.call_region(&args),
            Kind::Payload => {
                let call = self.b.func.dfg.value_def(args[0]).unwrap_inst();
                self.b.inst_results(call)[1]
            }

            Kind::Guard
            | Kind::GuardRange(_)
            | Kind::Checked(_)
            | Kind::GuardFinite
            | Kind::Poll
            | Kind::Exit => unreachable!("it can exit"),
            Kind::Int(_) | Kind::Float(_) | Kind::Virtual(_) | Kind::Param { .. } => {
                unreachable!("it is among no block's instructions")
            }
        })
    }

    /// Whether the value is what a host call has given, once that is known to be no fault.
    fn is_from_host(&self, value: Value) -> bool {
        let inst = &self.graph[value];
        matches!(inst.kind, Kind::GuardRange(_))
            && matches!(self.graph[inst.args[0]].kind, Kind::HostCall { .. })
    }

    fn terminator(&mut self, block: &BlockData) {
        match &block.terminator {
            Terminator::Unreachable => {}
            Terminator::Jump { to, args } => {
                let args: Vec<BlockArg> = args.iter().map(|&arg| self.value(arg).into()).collect();
                let to = self.block(*to);
                self.b.ins().jump(to, &args);
            }
            Terminator::Branch {
                condition,
                targets,
                weights,
            } => {
                let targets = targets.map(|target| self.block(target));
                self.branch(
                    *condition,
                    targets,
                    block.next_target.unwrap_or(weights.heavier()),
                    weights.is_predictable(),
                );
            }
            Terminator::Switch { index, targets } => self.switch(*index, targets),
            Terminator::Return(words) => {
                let words = words.map(|word| self.value(word));
                self.b.ins().return_(&words);
            }
        }
    }
}
