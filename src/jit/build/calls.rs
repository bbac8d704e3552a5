//! Calls and returns. An inlined call has the frame that a real one would, so an exit inside it
//! only adds to the stack.

use quintet_runtime::layout::{CLOSURE_FUNCTION, CLOSURE_SCOPE};
use quintet_runtime::rules::Relation;
use quintet_runtime::{Tag, Tags};

use super::Builder;
use super::registers::{Slot, SlotId};
use super::typed::{DEFINED, HEAP, Typed};
use crate::RegionKind;
use crate::analysis::Sharing;
use crate::interp::Callee;
use crate::ir::{FunctionId, Op, Operand, Passing, Pc, Reg};
use crate::jit::context::address_of;
use crate::jit::exit::Address;
use crate::jit::exit_reason::Variable;
use crate::jit::mir::{
    Access, Graph, IntOp, Interval, Kind, Location, Terminator, Value, Weights, Width,
};
use crate::jit::plan::Point;
use crate::jit::{ExitReason, host};
use crate::machine::Offset;

/// A slot of a callee's frame, and what it starts with.
struct Filled {
    slot: SlotId,
    value: Typed,
    /// The value has been moved out of a register that owned it.
    is_owned: bool,
}

impl Builder<'_> {
    /// One check at the entry covers every call in the region. Recursion needs no loop to last, so
    /// it also polls.
    pub(super) fn check_room_for_calls(&mut self) {
        let plan = self.request.plan;
        let calls = |pc: Pc| matches!(self.program.op(pc), Op::Call { .. } | Op::CallSub { .. });
        let callers = plan.nodes.iter().filter(|node| calls(node.end - 1));
        let Some(deepest) = callers
            .map(|node| plan.activations[node.start.activation].calls.len() + 1)
            .max()
        else {
            return;
        };
        let limit = self.int(address_of(&self.request.context.depth_limit));
        let limit = self.load(limit, 0, Location::Volatile);
        let depth = self.depth(deepest);
        let fits = self.relate(Relation::Le, depth, limit);
        self.guard(fits, ExitReason::Depth);
        self.check(Kind::Poll, &[], ExitReason::Stop);
    }

    /// The depth so many calls below the present op.
    pub(super) fn depth(&mut self, more: usize) -> Value {
        self.apply_to(
            IntOp::Add,
            Graph::DEPTH,
            (self.activation().calls.len() + more) as i64,
        )
    }

    /// Makes memory hold all that a checkpoint or Lua's collector reads. `call` is one that is
    /// about to begin.
    pub(super) fn show_call_stack(&mut self, call: Option<Pc>) {
        self.flush_where(|_, _, _| true);
        let calls = self.int(address_of(&*self.request.context.interpreter.machine.calls));
        let distance = self.apply_to(IntOp::Mul, Graph::DEPTH, size_of::<Pc>() as i64);
        let place = self.apply(IntOp::Add, calls, distance);
        for (index, pc) in self
            .activation()
            .calls
            .iter()
            .copied()
            .chain(call)
            .enumerate()
        {
            let access = Access {
                width: Width::Half,
                offset: (index * size_of::<Pc>()) as i32,
                location: Location::Volatile,
            };
            let pc = self.int(pc.into());
            self.emit(Kind::Store(access), &[place, pc]);
        }
    }

    fn callee_frame(&self) -> Offset {
        self.activation().frame + self.request.context.interpreter.machine.window(self.at.pc)
    }

    fn enter_inlined(&mut self, function: FunctionId, activation: usize) {
        self.go_to(Point {
            activation,
            pc: self.program.function(function).ops.start,
        });
    }

    pub(super) fn call_subroutine(&mut self) -> Option<()> {
        match *self.request.plan.callees(self.at).first()? {
            (function, Some(activation)) => self.enter_inlined(function, activation),
            (function, None) => {
                let code = self.code_of(function);
                self.hand_over();
                self.call_code(code);
            }
        }
        Some(())
    }

    pub(super) fn call(
        &mut self,
        passing: Passing,
        dst: Reg,
        callee: Operand,
        arguments: &[Operand],
    ) -> Option<()> {
        let interpreter = self.request.context.interpreter;
        let case = |&(function, activation): &(FunctionId, Option<usize>)| {
            let callee = interpreter
                .callee(function.0)
                .filter(|it| it.filled() + it.cleared.len() <= self.budgets().frame_registers)?;
            Some((function.0.into(), (function, callee, activation)))
        };
        let cases = self
            .request
            .plan
            .callees(self.at)
            .iter()
            .map(case)
            .collect::<Option<Vec<_>>>()?;
        let (_, (first, ..)) = cases.first()?;
        let tag = if self.program.function(*first).is_translated {
            Tag::LuaFunction
        } else {
            Tag::Closure
        };
        let closure = self.read_as(callee, tag.into(), tag)?;
        let function = match self.program.constant_function(callee) {
            Some(function) => self.int(function.0.into()),
            None if tag == Tag::LuaFunction => self.translation_of(closure),
            None => self.load(closure.payload, CLOSURE_FUNCTION, Location::Fixed),
        };
        self.for_each_case(
            function,
            &cases,
            ExitReason::Callee,
            |this, (function, callee, activation), _| {
                let mut filling = this.filling(callee, closure, arguments);
                let code = if activation.is_none() {
                    this.code_of(function)
                } else {
                    None
                };
                // The last guard has been passed, so the arguments can leave their registers.
                if passing == Passing::Move {
                    for (filled, argument) in filling.iter_mut().zip(arguments) {
                        filled.is_owned = argument.reg().is_some_and(|reg| this.give_up(reg));
                    }
                }
                let Some(activation) = activation else {
                    return this.call_directly(dst, code, filling);
                };
                for Filled {
                    slot,
                    value,
                    is_owned,
                } in filling
                {
                    this.write(slot, value, is_owned);
                }
                this.enter_inlined(function, activation);
            },
        )
    }

    /// The slots of the callee's frame that it may read, with their values.
    fn filling(&mut self, callee: &Callee, closure: Typed, arguments: &[Operand]) -> Vec<Filled> {
        let mut values = Vec::new();
        for index in 0..callee.parameters as usize {
            let argument = arguments
                .get(index)
                .and_then(|&argument| self.read_as_it_is(argument));
            values.push(argument.unwrap_or_else(|| self.only(Tag::Nil)));
        }
        if closure.is(Tag::LuaFunction) {
            values.push(closure);
        } else if callee.takes_scope {
            let words = self.load_words(closure.payload, CLOSURE_SCOPE, |_| Location::Fixed);
            let scope = self.unpack(DEFINED, words, None);
            values.push(self.expect(scope, Tag::Scope));
        }
        let blank = self.only(callee.blank().tag());
        let frame = self.callee_frame();
        let filled = (0..)
            .map(Offset::register)
            .zip(values)
            .chain(callee.cleared.iter().map(|&local| (local, blank)));
        filled
            .map(|(offset, value)| Filled {
                slot: self.slot_at(Address::Frame(frame + offset)),
                value,
                is_owned: false,
            })
            .collect()
    }

    pub(super) fn read_as_it_is(&mut self, operand: Operand) -> Option<Typed> {
        match operand {
            Operand::Reg(_) | Operand::Global(_) => self.slot_of(operand).map(|id| self.hold(id)),
            Operand::Const(_) | Operand::RegOr(..) => self.read(operand, DEFINED),
        }
    }

    /// `None` for the region itself.
    fn code_of(&mut self, function: FunctionId) -> Option<Value> {
        let plan = self.request.plan;
        if plan.kind == RegionKind::Function && plan.activations[0].function == function {
            return None;
        }
        let entry = self.int(address_of(
            &self.request.context.entries[function.0 as usize],
        ));
        let code = self.load(entry, 0, Location::Volatile);
        Some(self.within(code, Interval::POSITIVE, ExitReason::Uncompiled))
    }

    fn call_directly(&mut self, dst: Reg, code: Option<Value>, filling: Vec<Filled>) {
        self.hand_over();
        for Filled {
            slot,
            value,
            is_owned,
        } in filling
        {
            self.write(slot, value, is_owned);
            self.flush(slot);
            // The callee releases its own frame.
            self.state.slots[slot] = Slot::Vacant;
        }
        let result = self.call_code(code);
        self.take_result(dst, result);
    }

    /// For a call whose operands are in memory.
    pub(super) fn call_any(&mut self, passing: Passing, dst: Reg, arguments: &[Operand]) {
        self.hand_over();
        let args = [
            self.int(self.at.pc.into()),
            self.frame_at(self.activation().frame),
            self.depth(0),
        ];
        let code = self.host(&host::PREPARE_CALL, &args);
        // A branch and not a guard: where there is code, the frame has been filled, and no exit
        // would undo that.
        let is_uncompiled = self.relate_to(Relation::Eq, code, 0);
        let compiled = self.fork(is_uncompiled, Weights([0, 1]));
        self.exit(ExitReason::Uncompiled);
        self.resume(compiled);
        if passing == Passing::Move {
            for reg in arguments.iter().filter_map(|argument| argument.reg()) {
                let id = self.slot(reg);
                self.state.slots[id] = Slot::Held {
                    value: self.only(Tag::Unset),
                    is_stored: true,
                };
            }
        }
        let result = self.call_code(Some(code));
        self.take_result(dst, result);
    }

    fn take_result(&mut self, dst: Reg, words: [Value; 2]) {
        let is_translated =
            |&(function, _): &(FunctionId, _)| self.program.function(function).is_translated;
        let calls_lua = self.program.is_translated_at(self.at.pc)
            || self.request.plan.callees(self.at).iter().any(is_translated);
        let tags = if calls_lua {
            Tags::LUA_FORM | Tag::LuaResults
        } else {
            DEFINED
        };
        let id = self.slot(dst);
        let result = self.unpack(tags, words, None);
        self.write(id, result, true);
    }

    fn sharing(&self, id: SlotId) -> Sharing {
        match self.variable(id) {
            Some((Variable(FunctionId::MAIN, reg), _)) => self.request.analysis.sharing(reg),
            _ => Sharing::Private,
        }
    }

    /// Stores what a callee could read or free, and drops what is not needed after it.
    fn hand_over(&mut self) {
        if self.program.has_checkpoints || self.uses_lua_heap() {
            self.show_call_stack(Some(self.at.pc));
        }
        self.flush_where(|this, id, value| {
            value.may_be_freed() || this.sharing(id) != Sharing::Private
        });
        for id in self.slot_ids() {
            if self.state.slots[id].unstored().is_some() && !self.is_live_afterwards(id) {
                self.state.slots[id] = Slot::Vacant;
            }
        }
    }

    fn call_code(&mut self, code: Option<Value>) -> [Value; 2] {
        let args = [self.frame_at(self.callee_frame()), self.depth(1)];
        let tag = self.emit(Kind::Call, &[&args, code.as_slice()].concat());
        let payload = self.emit(Kind::Payload, &[tag]);
        self.forget(Location::Everything);
        for id in self.slot_ids() {
            // A subroutine that only reads a register may still take or release its value, once
            // nothing else needs that.
            let may_be_changed = match self.sharing(id) {
                Sharing::Private => false,
                Sharing::Read => self.state.slots[id].may_own() && !self.is_live_afterwards(id),
                Sharing::Written => true,
            };
            if may_be_changed {
                self.state.slots[id] = Slot::InMemory {
                    tags: Tags::ANY,
                    likely: self.state.slots[id].likely(),
                };
            }
        }
        [
            self.within(tag, Interval::NOT_NEGATIVE, ExitReason::Unwind),
            payload,
        ]
    }

    pub(super) fn return_from_subroutine(&mut self) -> Option<()> {
        match self.activation().caller {
            Some(call) => self.go_to(call.at(call.pc + 1)),
            None => {
                let nil = self.only(Tag::Nil);
                self.leave_with(nil);
            }
        }
        Some(())
    }

    fn leave_with(&mut self, value: Typed) {
        self.flush_where(|_, _, _| true);
        let words = self.words(value);
        self.end(Terminator::Return(words));
    }

    pub(super) fn return_value(&mut self, operand: Operand) -> Option<()> {
        let value = self.read_as_it_is(operand)?;
        let activation = self.activation();
        let size = self.program.frame_size(activation.function);
        let frame: Vec<SlotId> = match size <= self.budgets().frame_registers {
            true => (0..size as u32)
                .map(|index| self.slot(Reg(index)))
                .collect(),
            false => self
                .slot_ids()
                .filter(|&id| self.variable(id).is_some_and(|it| it.1 == Some(self.at)))
                .collect(),
        };
        let frees = frame.iter().any(|&id| self.state.slots[id].may_own());
        let is_owned =
            value.may_be_heap() && (activation.caller.is_none() || frees && value.may_be_freed());
        if is_owned {
            self.own(operand, value, |_, id| frame.contains(&id));
        }
        // The borrowed ones go first, or releasing another would store them.
        let (owning, others): (Vec<SlotId>, _) = frame
            .iter()
            .partition(|&&id| self.state.slots[id].may_own());
        for id in others.into_iter().chain(owning) {
            self.vacate(id);
        }
        if size > self.budgets().frame_registers {
            self.secure(HEAP);
            let args = [self.frame_at(activation.frame), self.int(size as i64)];
            self.emit(
                Kind::HostCall {
                    function: &host::VACATE_FRAME,
                    cold: false,
                },
                &args,
            );
        }
        let Some(call) = activation.caller else {
            self.leave_with(value);
            return Some(());
        };
        let Op::Call { dst, .. } = *self.program.op(call.pc) else {
            unreachable!("only a call makes a frame")
        };
        let from = std::mem::replace(&mut self.at, call);
        let id = self.slot(dst);
        self.write(id, value, is_owned);
        self.go_to(call.at(call.pc + 1));
        self.at = from;
        Some(())
    }
}
