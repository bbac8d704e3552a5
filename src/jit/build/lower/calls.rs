//! Calls and returns.
//!
//! An inlined call has its frame where a real call would. So an exit inside it moves no register,
//! and only adds the call to the interpreter's stack.

use quintet_runtime::layout::{CLOSURE_FUNCTION, CLOSURE_SCOPE};
use quintet_runtime::rules::Relation;
use quintet_runtime::{Tag, Tags};

use super::{Lowered, Lowerer, NoFastPath, require};
use crate::RegionKind;
use crate::interp::Callee;
use crate::ir::{FunctionId, Op, Operand, Passing, Pc, Reg};
use crate::jit::build::frame::Ownership;
use crate::jit::build::ssa::{DEFINED, Typed};
use crate::jit::mir::{
    Graph, IntOp, Interval, Kind, Location, SlotId, Terminator, Value, Weights, Width,
};
use crate::jit::plan::{ActivationId, CallTarget, Point};
use crate::jit::register::Address;
use crate::jit::{ExitReason, host};
use crate::machine::Offset;

/// A `Call` op, with its callee already read.
#[derive(Clone, Copy)]
struct CallSite<'a> {
    passing: Passing,
    dst: Reg,
    closure: Typed,
    arguments: &'a [Operand],
}

/// A register of a callee's frame, and the value that it starts with.
struct Initialiser {
    slot: SlotId,
    value: Typed,
    ownership: Ownership,
}

/// The native code that a call runs.
#[derive(Clone, Copy)]
enum Code {
    ThisRegion,
    At(Value),
}

impl Lowerer<'_> {
    /// One check at the region's entry covers every call in it. Recursion can run for long without
    /// a loop, so such a region also polls there.
    pub(super) fn check_room_for_calls(&mut self) {
        let plan = self.plan;
        let is_call = |pc: Pc| matches!(self.program.op(pc), Op::Call { .. } | Op::CallSub { .. });
        let callers = plan.nodes.values().filter(|node| is_call(node.end - 1));
        let depths = callers.map(|node| plan.activations[node.start.activation].calls.len() + 1);
        let Some(deepest) = depths.max() else { return };
        let limit = self.ssa.address(&self.request.context.depth_limit);
        let limit = self.ssa.load(limit, 0, Location::Volatile);
        let depth = self.depth(deepest);
        let fits = self.ssa.compare(Relation::Le, depth, limit);
        self.guard(fits, ExitReason::Depth);
        self.poll();
    }

    /// The call depth at the current op, plus `more`.
    pub(super) fn depth(&mut self, more: usize) -> Value {
        let inlined = self.frame.activation().calls.len();
        self.ssa
            .int_op_imm(IntOp::Add, Graph::DEPTH, (inlined + more) as i64)
    }

    /// The address of the current activation's frame.
    pub(super) fn frame_address(&mut self) -> Value {
        self.address_of_frame(self.frame.activation().frame)
    }

    fn address_of_frame(&mut self, frame: Offset) -> Value {
        self.ssa
            .int_op_imm(IntOp::Add, Graph::FRAME, frame.0.into())
    }

    fn callee_frame(&self) -> Offset {
        self.frame.activation().frame + self.request.machine().window(self.pc())
    }

    /// Stores all that a checkpoint or Lua's collector reads: the live registers, and the inlined
    /// calls. `next_call` is a real one that is about to begin.
    pub(super) fn publish_call_stack(&mut self, next_call: Option<Pc>) {
        self.frame.store_all(&mut self.ssa);
        let calls = self.ssa.address(&*self.request.machine().calls);
        let offset = self
            .ssa
            .int_op_imm(IntOp::Mul, Graph::DEPTH, size_of::<Pc>() as i64);
        let first = self.ssa.int_op(IntOp::Add, calls, offset);
        let inlined = self.frame.activation().calls.iter().copied();
        for (index, pc) in inlined.chain(next_call).enumerate() {
            let pc = self.ssa.int(pc.into());
            self.ssa.store_sized(
                Width::I32,
                first,
                index * size_of::<Pc>(),
                Location::Volatile,
                pc,
            );
        }
    }

    fn enter_inlined(&mut self, function: FunctionId, activation: ActivationId) {
        let pc = self.program.function(function).ops.start;
        self.go_to(Point { activation, pc });
    }

    pub(super) fn call_subroutine(&mut self) -> Lowered {
        let target = self
            .plan
            .call_targets(self.at())
            .first()
            .ok_or(NoFastPath)?;
        if let Some(activation) = target.inlined {
            self.enter_inlined(target.function, activation);
        } else {
            let code = self.guard_compiled(target.function);
            self.prepare_for_call();
            self.call_code(code);
        }
        Ok(())
    }

    pub(super) fn call(
        &mut self,
        passing: Passing,
        dst: Reg,
        callee: Operand,
        arguments: &[Operand],
    ) -> Lowered {
        let targets = self.plan.call_targets(self.at());
        let mut cases = Vec::new();
        for &target in targets {
            let layout = self
                .request
                .interpreter()
                .callee(target.function.0)
                .ok_or(NoFastPath)?;
            require(layout.filled() + layout.cleared.len() <= self.plan.budgets.frame_registers)?;
            cases.push((target.function.0.into(), (target, layout)));
        }
        let first = targets.first().ok_or(NoFastPath)?;
        let tag = if self.program.function(first.function).is_translated {
            Tag::LuaFunction
        } else {
            Tag::Closure
        };
        // The planned targets stand in for feedback.
        let closure = self.read_as(callee, tag, tag)?;
        let known = self.program.constant_function(callee);
        let function = match known.or_else(|| self.virtual_function(closure)) {
            Some(function) => {
                let key = function.0.into();
                if let Some(&only) = cases.iter().find(|case| case.0 == key) {
                    cases = vec![only];
                }
                self.ssa.int(key)
            }
            None if tag == Tag::LuaFunction => self.translation_of(closure),
            None => self
                .ssa
                .load(closure.payload, CLOSURE_FUNCTION, Location::Immutable),
        };
        let site = CallSite {
            passing,
            dst,
            closure,
            arguments,
        };
        self.for_each_case(
            function,
            &cases,
            ExitReason::Callee,
            |this, (target, callee), _| this.call_target(site, target, callee),
        )
    }

    fn call_target(&mut self, site: CallSite, target: CallTarget, callee: &Callee) {
        let mut initialisers = self.initialisers(site, callee);
        let parameters = &mut initialisers[..callee.parameters as usize];
        if let Some(activation) = target.inlined {
            self.move_arguments(site, parameters);
            for Initialiser {
                slot,
                value,
                ownership,
            } in initialisers
            {
                self.frame.write(&mut self.ssa, slot, value, ownership);
            }
            self.enter_inlined(target.function, activation);
        } else {
            let code = self.guard_compiled(target.function);
            self.move_arguments(site, parameters);
            self.prepare_for_call();
            for Initialiser {
                slot,
                value,
                ownership,
            } in initialisers
            {
                self.frame
                    .pass_to_callee(&mut self.ssa, slot, value, ownership);
            }
            let result = self.call_code(code);
            self.write_result(site.dst, result);
        }
    }

    /// The callee's parameters, then its scope or its Lua closure, then the locals that it could
    /// read before it writes them. All values are borrowed.
    fn initialisers(&mut self, site: CallSite, callee: &Callee) -> Vec<Initialiser> {
        let mut values = Vec::new();
        for index in 0..callee.parameters as usize {
            // A missing argument is `Nil`.
            let argument = site
                .arguments
                .get(index)
                .and_then(|&argument| self.read_unguarded(argument).ok());
            values.push(argument.unwrap_or_else(|| self.ssa.unit(Tag::Nil)));
        }
        if site.closure.is(Tag::LuaFunction) {
            values.push(site.closure);
        } else if callee.takes_scope {
            let scope = self.virtual_scope(site.closure).unwrap_or_else(|| {
                self.ssa
                    .load_value(DEFINED, site.closure.payload, CLOSURE_SCOPE, |_| {
                        Location::Immutable
                    })
            });
            values.push(self.expect(scope, Tag::Scope));
        }
        let blank = self.ssa.unit(callee.blank().tag());
        let filled = (0..).map(Offset::register).zip(values);
        let cleared = callee.cleared.iter().map(|&local| (local, blank));

        let frame = self.callee_frame();
        let mut initialisers = Vec::new();
        for (offset, value) in filled.chain(cleared) {
            let slot = self.frame.slot_at(Address::Frame(frame + offset));
            initialisers.push(Initialiser {
                slot,
                value,
                ownership: Ownership::Borrowed,
            });
        }
        initialisers
    }

    /// Empties the arguments' registers, so it must follow the op's last guard.
    fn move_arguments(&mut self, site: CallSite, parameters: &mut [Initialiser]) {
        if site.passing != Passing::Move {
            return;
        }
        for (initialiser, argument) in parameters.iter_mut().zip(site.arguments) {
            if let Some(reg) = argument.reg() {
                initialiser.ownership = self.frame.move_out(&mut self.ssa, reg);
            }
        }
    }

    /// The function's code is looked up at each call, since it may be compiled later, or again.
    fn guard_compiled(&mut self, function: FunctionId) -> Code {
        if self.plan.kind == RegionKind::Function && self.plan.root_function() == function {
            return Code::ThisRegion;
        }
        let entry = self
            .ssa
            .address(&self.request.context.entries[function.0 as usize]);
        let code = self.ssa.load(entry, 0, Location::Volatile);
        Code::At(self.guard_range(code, Interval::POSITIVE, ExitReason::Uncompiled))
    }

    /// The slow path of a `Call`: the host finds the callee and fills its frame.
    pub(super) fn call_any_function(&mut self, passing: Passing, dst: Reg, arguments: &[Operand]) {
        self.prepare_for_call();
        let args = [
            self.ssa.int(self.pc().into()),
            self.frame_address(),
            self.depth(0),
        ];
        let code = self.ssa.host_call(&host::PREPARE_CALL, &args);
        // This must not be a guard, since the tests force guards to fail. Where there is code, the host
        // has already moved the arguments, and an exit would repeat the call without them.
        let is_uncompiled = self.ssa.compare_imm(Relation::Eq, code, 0);
        let compiled = self.fork(is_uncompiled, Weights::UNLIKELY);
        self.exit(ExitReason::Uncompiled);
        self.resume(compiled);
        if passing == Passing::Move {
            for reg in arguments.iter().filter_map(|argument| argument.reg()) {
                self.frame.note_moved_by_host(&mut self.ssa, reg);
            }
        }
        let result = self.call_code(Code::At(code));
        self.write_result(dst, result);
    }

    fn prepare_for_call(&mut self) {
        self.let_all_escape();
        if self.program.has_checkpoints || self.uses_lua_heap() {
            self.publish_call_stack(Some(self.pc()));
        }
        self.frame.prepare_for_call(&mut self.ssa);
    }

    /// Gives the two words of the result.
    fn call_code(&mut self, code: Code) -> [Value; 2] {
        let frame = self.address_of_frame(self.callee_frame());
        let depth = self.depth(1);
        let tag = match code {
            Code::ThisRegion => self.ssa.emit(Kind::Call, &[frame, depth]),
            Code::At(address) => self.ssa.emit(Kind::Call, &[frame, depth, address]),
        };
        let payload = self.ssa.emit(Kind::Payload, &[tag]);
        self.ssa.invalidate(Location::Everything);
        self.frame.note_call_returned();
        // A callee that has exited gives a negative tag, and its callers must then exit too.
        [
            self.guard_range(tag, Interval::NOT_NEGATIVE, ExitReason::Unwind),
            payload,
        ]
    }

    fn write_result(&mut self, dst: Reg, words: [Value; 2]) {
        let is_translated =
            |target: &CallTarget| self.program.function(target.function).is_translated;
        let calls_lua = self.program.is_translated_at(self.pc())
            || self.plan.call_targets(self.at()).iter().any(is_translated);
        let tags = if calls_lua {
            Tags::LUA_FORM | Tag::LuaResults
        } else {
            DEFINED
        };
        let result = self.ssa.unpack(tags, words, None);
        self.write(dst, result, Ownership::Owned);
    }

    pub(super) fn return_from_subroutine(&mut self) {
        if let Some(call) = self.frame.activation().caller {
            self.go_to(call.next());
        } else {
            let nil = self.ssa.unit(Tag::Nil);
            self.return_from_region(nil);
        }
    }

    pub(super) fn return_value(&mut self, operand: Operand) -> Lowered {
        let value = self.read_unguarded(operand)?;
        let ownership = self.frame.release_frame(&mut self.ssa, operand, value);
        let Some(call) = self.frame.activation().caller else {
            self.return_from_region(value);
            return Ok(());
        };
        let Op::Call { dst, .. } = *self.program.op(call.pc) else {
            unreachable!("only a call makes a frame")
        };
        self.standing_at(call, |this| this.write(dst, value, ownership));
        self.go_to(call.next());
        Ok(())
    }

    fn return_from_region(&mut self, value: Typed) {
        self.frame.release_fields(&mut self.ssa, |_| true);
        self.frame.store_all(&mut self.ssa);
        let words = self.ssa.words(value);
        self.ssa.terminate(Terminator::Return(words));
    }
}
