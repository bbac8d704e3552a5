//! Translates an optimised graph to Cranelift's IR, one instruction at a time.

mod arithmetic;
mod branches;
mod exits;
mod lua;
mod memory;

use cranelift::codegen::ir::{BlockArg, FuncRef, Function, SigRef, SourceLoc};
use cranelift::codegen::isa::{CallConv, TargetIsa};
use cranelift::prelude as clif;
use cranelift::prelude::types::{F64, I64};
use cranelift::prelude::{
    AbiParam, FunctionBuilder, FunctionBuilderContext, InstBuilder, Signature,
};
use rustc_hash::FxHashMap;

use super::context::Context;
use super::mir::{Block, EVEN_ODDS, Graph, Kind, Terminator, Value};
use crate::ir::Pc;

/// The tag that a region gives when it has exited, instead of returning a value.
pub(super) const EXITED: i64 = -1;
/// A rare call passes so many words, beside the function's address.
pub(super) const COLD_ARGUMENTS: usize = 4;

pub(super) struct Target<'a> {
    pub context: &'a Context<'a>,
    pub isa: &'a dyn TargetIsa,
    /// The function that is being made.
    pub itself: FuncRef,
    /// The code through which rare calls go.
    pub cold_call_stub: i64,
    /// Whether guards are made to fail at random.
    pub forces_exits: bool,
}

struct Emitter<'a> {
    graph: &'a Graph,
    target: Target<'a>,
    b: FunctionBuilder<'a>,
    values: Vec<Option<clif::Value>>,
    /// Made when something first leads to them.
    blocks: Vec<Option<clif::Block>>,
    signatures: FxHashMap<Signature, SigRef>,
    pending_exits: Vec<exits::Pending>,
}

/// Takes words, and gives words.
pub(super) fn signature(convention: CallConv, arguments: usize, results: usize) -> Signature {
    let words = |count| vec![AbiParam::new(I64); count];
    Signature {
        params: words(arguments),
        returns: words(results),
        call_conv: convention,
    }
}

/// That of every region: from a frame and a depth to a tag and a payload.
pub(super) fn region_signature(isa: &dyn TargetIsa) -> Signature {
    signature(isa.default_call_conv(), 2, 2)
}

/// Fills `function`, and adds its exits to the context.
pub(super) fn emit(
    graph: &Graph,
    target: Target,
    function: &mut Function,
    scratch: &mut FunctionBuilderContext,
) {
    let frontend = target.isa.frontend_config();
    let mut emitter = Emitter {
        graph,
        target,
        b: FunctionBuilder::new(function, scratch),
        values: vec![None; graph.insts.len()],
        blocks: vec![None; graph.blocks.len()],
        signatures: FxHashMap::default(),
        pending_exits: Vec::new(),
    };
    emitter.block(Graph::ENTRY);
    for block in graph.block_ids() {
        emitter.fill(block);
    }
    emitter.emit_exits();
    emitter.b.seal_all_blocks();
    emitter.b.finalize(frontend);
}

impl Emitter<'_> {
    fn block(&mut self, block: Block) -> clif::Block {
        *self.blocks[block.0 as usize].get_or_insert_with(|| {
            let made = self.b.create_block();
            for &param in &self.graph[block].params {
                let kind = if self.graph.is_float(param) { F64 } else { I64 };
                self.values[param.0 as usize] = Some(self.b.append_block_param(made, kind));
            }
            if self.graph[block].cold {
                self.b.set_cold_block(made);
            }
            made
        })
    }

    /// A block for more of what the present one does.
    fn next_block(&mut self) -> clif::Block {
        let block = self.b.create_block();
        let present = self.b.current_block();
        if present.is_some_and(|present| self.b.func.layout.is_cold(present)) {
            self.b.set_cold_block(block);
        }
        block
    }

    fn cold_block(&mut self) -> clif::Block {
        let block = self.b.create_block();
        self.b.set_cold_block(block);
        block
    }

    fn value(&mut self, value: Value) -> clif::Value {
        match self.graph[value].kind {
            Kind::Int(int) => self.word(int),
            Kind::Float(bits) => self.b.ins().f64const(f64::from_bits(bits)),
            _ => self.values[value.0 as usize].expect("a value is defined before its uses"),
        }
    }

    fn word(&mut self, word: i64) -> clif::Value {
        self.b.ins().iconst(I64, word)
    }

    fn fill(&mut self, block: Block) {
        let Some(made) = self.blocks[block.0 as usize] else {
            return;
        };
        self.b.switch_to_block(made);
        let mut last_pc = None;
        for &value in &self.graph[block].insts {
            let pc = self.graph[value].pc;
            if last_pc.replace(pc) != Some(pc) {
                self.begin_op(pc);
            }
            let result = self.inst(value);
            self.values[value.0 as usize] = result;
        }
        self.end(&self.graph[block].end);
    }

    fn begin_op(&mut self, pc: Pc) {
        self.b.set_srcloc(SourceLoc::new(pc));
        if let Some(current_op) = self.target.context.interpreter.current_op {
            let address = self.word(super::context::address_of(current_op));
            let mark = self.word(i64::from(pc) << 1 | 1);
            self.b.ins().istore32(memory::TRUSTED, mark, address, 0);
        }
    }

    fn inst(&mut self, value: Value) -> Option<clif::Value> {
        let inst = &self.graph[value];
        match inst.kind {
            Kind::Guard
            | Kind::GuardRange(_)
            | Kind::Checked(_)
            | Kind::GuardFinite
            | Kind::Poll
            | Kind::Exit => {
                return self.guard(value);
            }
            Kind::Anchor | Kind::Invalidate(_) => return Some(self.word(0)),
            Kind::Retain | Kind::Release => {
                return self.count_owner(inst.kind, inst.args[0], inst.args[1]);
            }
            _ => {}
        }
        let args: smallvec::SmallVec<[clif::Value; 4]> =
            inst.args.iter().map(|&arg| self.value(arg)).collect();
        Some(match inst.kind {
            Kind::Load(access) => self.load(access, args[0]),
            Kind::Store(access) => return self.store(access, args[0], args[1]),
            Kind::FindField => self.find_field(args[0], args[1], args[2]),
            Kind::ReleaseRegister { offset } => return self.vacate(args[0], offset),
            Kind::PureCall(function, _)
            | Kind::HostCall {
                function,
                cold: false,
            } => self.call_host(function, &args),
            Kind::HostCall {
                function,
                cold: true,
            } => self.call_cold(function, &args),
            Kind::Call => self.call_region(&args),
            Kind::Payload => {
                let call = self.b.func.dfg.value_def(args[0]).unwrap_inst();
                self.b.inst_results(call)[1]
            }
            pure => self.arithmetic(
                pure,
                &args,
                inst.args.get(1).and_then(|&arg| self.graph.as_int(arg)),
            ),
        })
    }

    fn end(&mut self, end: &Terminator) {
        match end {
            Terminator::Exited => {}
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
                let blocks = targets.map(|target| self.block(target));
                let next = usize::from(weights.0[1] >= weights.0[0]);
                self.branch(
                    *condition,
                    blocks,
                    next,
                    (0..2).any(|arm| weights.is_below_one_in(EVEN_ODDS, arm)),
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
