//! From the model to the IR: functions, and the instructions that need no Lua.
//!
//! Between two instructions no temporary is in use.

mod expression;
mod fold;
mod forms;
mod homes;
mod jump;
mod lua_call;
mod lua_form;
mod services;

use quintet_runtime::{Style, Value};
use rustc_hash::FxHashMap;

use super::layout::Layout;
use super::model::{Action, FunctionId, MAIN, Model, Node, NodeId, Start, VariableId};
use super::translate::{self, Constants, Surroundings, Translations};
use crate::ir::{
    self, Builder, Constant, Conventions, Label, Linkage, Op, Operand, Pc, Program, Reg,
};
use crate::source::Span;
use fold::Folded;
use homes::Home;
use jump::Jumps;
pub(super) use lua_call::Bindings;
use lua_call::SlowCall;
use lua_form::LuaSide;

pub(super) struct Lowered {
    pub program: Program,
    pub map: FrameMap,
}

/// How the IR's frames stand for the program's calls.
#[derive(Default)]
pub(super) struct FrameMap {
    /// The register of each variable that is not shared.
    pub variables: Vec<Option<Reg>>,
    pub scopes: Vec<ScopeRegisters>,
    /// Each place where a frame can stand at a checkpoint, in the order of the ops. Empty without
    /// checkpoints.
    pub pauses: Vec<Pause<Pc>>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct ScopeRegisters {
    /// The scope that the closure holds.
    pub outer: Option<Reg>,
    pub own: Option<Reg>,
}

/// A `call`, `call_more` or `call_less`.
pub(super) struct Pause<Place> {
    pub function: FunctionId,
    pub instruction: usize,
    /// Its `Call` or `Checkpoint`.
    pub at: Place,
    /// Where a resumed frame stands: in the `Call`, or at the next instruction.
    pub resume: Place,
}

/// What a program that works on Lua's heap is lowered with.
pub(super) struct LuaAccess<'a, 'b> {
    pub constants: &'a mut Constants<'b>,
    /// Absent if no Lua function is to be translated.
    pub translation: Option<&'a dyn Surroundings>,
}

pub(super) fn lower(
    model: &Model,
    layout: &Layout,
    bindings: &Bindings,
    checkpoints: bool,
    faithful: bool,
    lua: Option<LuaAccess>,
) -> Lowered {
    let span = model.functions[MAIN].span;
    let mut lowering = Lowering {
        model,
        layout,
        bindings,
        folded: if faithful {
            Folded::literals(model)
        } else {
            Folded::of(model)
        },
        builder: Builder::new(
            Conventions {
                style: Style::Lua,
                wide_number: None,
                starts_nil: true,
            },
            span,
        )
        .faithful(faithful),
        map: FrameMap {
            variables: vec![None; model.variables.len()],
            ..FrameMap::default()
        },
        pauses: checkpoints.then(Vec::new),
        function: MAIN,
        index: 0,
        span,
        jumps: Jumps::default(),
        slow_calls: Vec::new(),
        lua: None,
    };
    for id in 0..model.functions.len() {
        lowering.declare(id);
    }
    lowering.lua = lua.map(|access| lowering.prepare_lua(access));
    for id in 0..model.functions.len() {
        lowering.function(id);
    }
    let Lowering {
        builder,
        mut map,
        pauses,
        ..
    } = lowering;
    let program = builder.finish();
    map.pauses.extend(pauses.into_iter().flatten().map(
        |Pause {
             function,
             instruction,
             at,
             resume,
         }| Pause {
            function,
            instruction,
            at: program.pc_of(at),
            resume: program.pc_of(resume),
        },
    ));
    Lowered { program, map }
}

struct Lowering<'a, 'b> {
    model: &'a Model,
    layout: &'a Layout,
    bindings: &'a Bindings,
    folded: Folded,
    builder: Builder,
    map: FrameMap,
    /// Absent if there are no checkpoints.
    pauses: Option<Vec<Pause<Label>>>,
    /// The instruction that is being lowered.
    function: FunctionId,
    index: usize,
    span: Span,
    jumps: Jumps,
    slow_calls: Vec<SlowCall>,
    lua: Option<LuaSide<'a, 'b>>,
}

/// An operand, and the temporary to free once it has been read.
#[derive(Clone, Copy)]
struct Held {
    operand: Operand,
    temporary: Option<Reg>,
}

impl From<Operand> for Held {
    fn from(operand: Operand) -> Self {
        Self {
            operand,
            temporary: None,
        }
    }
}

impl Held {
    fn temporary(reg: Reg) -> Self {
        Self {
            operand: reg.into(),
            temporary: Some(reg),
        }
    }
}

fn operands(held: &[Held]) -> Box<[Operand]> {
    held.iter().map(|held| held.operand).collect()
}

impl<'a, 'b> Lowering<'a, 'b> {
    /// Translates the Lua functions, which come after the program's own, and picks each variable's
    /// form.
    fn prepare_lua(
        &mut self,
        LuaAccess {
            constants,
            translation,
        }: LuaAccess<'a, 'b>,
    ) -> LuaSide<'a, 'b> {
        let Some(surroundings) = translation else {
            return LuaSide {
                constants,
                translations: Translations::default(),
                in_lua_form: Vec::new(),
            };
        };
        let mut roots = Vec::new();
        for (id, named) in (0..).zip(&self.model.externs) {
            if let Value::Foreign(foreign) = constants.extern_value(id) {
                roots.extend(foreign.reference().map(|reference| (reference, named.span)));
            }
        }
        let translations = translate::translate(
            roots.into_iter(),
            &mut self.builder,
            constants,
            surroundings,
        );
        // A checkpoint saves variables, and a weak table or a finalizer could tell when a dead one
        // is let go of.
        let may_hold_references =
            self.pauses.is_none() && constants.bridge.census().obstacle().is_none();
        let in_lua_form = if may_hold_references {
            forms::in_lua_form(self.model, self.bindings, &self.map)
        } else {
            Vec::new()
        };
        LuaSide {
            constants,
            translations,
            in_lua_form,
        }
    }

    /// Makes the function and its registers: the parameters, the closure's scope, its own, and the
    /// other variables.
    fn declare(&mut self, id: FunctionId) {
        let model = self.model;
        let function_layout = &self.layout.functions[id];
        if id != MAIN {
            let linkage = Linkage::Own {
                parameters: function_layout.parameters,
                takes_scope: function_layout.outer.is_some(),
            };
            let function = self.builder.function(model.title(id), linkage);
            self.builder.switch_to(function);
        }
        let by_position: FxHashMap<Reg, VariableId> = function_layout
            .locals
            .iter()
            .filter_map(|&variable| Some((self.parameter(variable)?, variable)))
            .collect();
        for reg in (0..function_layout.parameters).map(Reg) {
            match by_position.get(&reg) {
                Some(&variable) => self.add_register(variable),
                None => _ = self.builder.hidden(),
            }
        }
        // These have names so that they are exact at a checkpoint.
        let outer = function_layout
            .outer
            .map(|_| self.builder.variable("(outer scope)"));
        let own = (!function_layout.shared.is_empty()).then(|| self.builder.variable("(scope)"));
        self.map.scopes.push(ScopeRegisters { outer, own });
        for &variable in &function_layout.locals {
            if self.parameter(variable).is_none() {
                self.add_register(variable);
            }
        }
    }

    fn add_register(&mut self, variable: VariableId) {
        self.map.variables[variable as usize] =
            Some(self.builder.variable(&self.model.variable(variable).name));
    }

    /// The register in which a variable's argument arrives.
    fn parameter(&self, variable: VariableId) -> Option<Reg> {
        let variable = self.model.variable(variable);
        let Start::Argument(position) = variable.start else {
            return None;
        };
        (position <= self.layout.functions[variable.owner].parameters).then(|| Reg(position - 1))
    }

    fn function(&mut self, id: FunctionId) {
        let function = &self.model.functions[id];
        self.builder.switch_to(ir::FunctionId(id as u32));
        self.function = id;
        self.span = function
            .instructions
            .first()
            .map_or(function.span, |first| first.span);
        self.builder.at(self.span);
        self.plan_jumps();
        let done = if id == MAIN {
            self.name_closures()
        } else {
            self.open_scope()
        };
        for (index, instruction) in function.instructions.iter().enumerate().skip(done) {
            self.index = index;
            self.span = instruction.span;
            self.bind_instruction(index);
            self.builder.at(self.span);
            self.traced_instruction(&instruction.action);
        }
        self.bind_instruction(function.instructions.len());
        if !self.slow_calls.is_empty() || self.jumps.has_shared_switch() {
            let nil = self.builder.nil();
            self.leave(nil);
            self.emit_slow_calls();
            self.emit_shared_switch();
        }
    }

    /// Makes the closures that names stand for. Gives how many instructions that has done, as
    /// `open_scope` does.
    fn name_closures(&mut self) -> usize {
        for &variable in &self.layout.functions[MAIN].locals {
            if let Start::Closure(function) = self.model.variable(variable).start {
                self.assign_with(variable, |this, dst| this.closure(function, dst));
            }
        }
        0
    }

    /// Makes the call's scope. The first instructions often only fill it, so those are done here:
    /// gives how many.
    fn open_scope(&mut self) -> usize {
        let function_layout = &self.layout.functions[self.function];
        let registers = self.map.scopes[self.function];
        let Some(dst) = registers.own else { return 0 };
        let nil = self.builder.nil();
        let link = registers
            .outer
            .filter(|_| function_layout.links)
            .map(Operand::Reg);
        let starts = function_layout
            .shared
            .iter()
            .map(|&variable| self.parameter(variable).map_or(nil, Operand::Reg));
        let mut values: Box<[Operand]> = link.into_iter().chain(starts).collect();
        let mut done = 0;
        for instruction in &self.model.functions[self.function].instructions {
            if self.builder.is_faithful() {
                break;
            }
            let Action::Assign { to, value } = instruction.action else {
                break;
            };
            let Home::Scope { owner, slot } = self.home(to) else {
                break;
            };
            match self.direct(value) {
                Some(value) if owner == self.function && !self.jumps.is_target(done) => {
                    values[slot as usize] = value
                }
                _ => break,
            }
            done += 1;
        }
        self.builder.emit(Op::NewScope { dst, values });
        done
    }

    fn traced_instruction(&mut self, action: &Action) {
        let target = action.target();
        self.builder.trace_line(target.is_some());
        self.instruction(action);
        if let Some(variable) = target.filter(|_| self.builder.is_faithful()) {
            self.builder.at(self.span);
            let value = self.register_of(variable).unwrap_or_else(|| {
                let copy = self.scratch();
                self.load(variable, copy);
                copy.into()
            });
            self.builder
                .trace_named_assignment(&self.model.variable(variable).name, value);
        }
    }

    fn instruction(&mut self, action: &Action) {
        match *action {
            Action::Assign { to, value } => self.assign(to, value),
            Action::Call {
                result,
                callee,
                ref arguments,
            } => self.call(result, callee, arguments),
            Action::Return { value } => {
                let value = self.read(value);
                self.leave(value);
            }
            Action::Jump { offset, condition } => self.jump(offset, condition),
            Action::CallLua {
                result,
                function,
                ref arguments,
            } => self.call_lua(result, function, arguments),
            Action::Exit { code } => {
                let held = self.hold(code);
                self.exit(
                    held.operand,
                    services::known_exit_status(self.folded.get(code)),
                );
                self.release([held]);
            }
            Action::EndOfRun => {
                let zero = self.builder.int(0);
                self.exit(zero, Some(0));
            }
        }
    }

    fn leave(&mut self, value: Operand) {
        let op = if self.function == MAIN {
            Op::Halt {
                status: self.builder.int(0),
            }
        } else {
            Op::Return { value }
        };
        self.emit(op);
    }

    fn exit(&mut self, code: Operand, known_status: Option<i64>) {
        let parts = [
            self.builder.text(b"Finished with code: \t"),
            code,
            self.builder.text(b"\n"),
        ]
        .into();
        self.emit(Op::Print { parts });
        let status = known_status
            .map(|status| self.builder.int(status))
            .unwrap_or_else(|| {
                let dst = self.scratch();
                self.emit(Op::Service {
                    service: services::exit_status(),
                    dst,
                    arguments: [code].into(),
                });
                dst.into()
            });
        self.emit(Op::Halt { status });
    }

    fn call(&mut self, result: VariableId, callee: NodeId, arguments: &[NodeId]) {
        let held: Vec<Held> = std::iter::once(&callee)
            .chain(arguments)
            .map(|&node| self.hold(node))
            .collect();
        self.assign_with(result, |this, dst| {
            this.pause(None);
            this.emit(Op::Call {
                passing: ir::Passing::Copy,
                dst,
                callee: held[0].operand,
                arguments: operands(&held[1..]),
            });
        });
        self.release(held);
    }

    /// If there are checkpoints, notes that a frame can stand at the next op, and says so.
    fn pause(&mut self, resume: Option<Label>) -> bool {
        let Some(pauses) = &mut self.pauses else {
            return false;
        };
        let at = self.builder.label();
        self.builder.bind(at);
        pauses.push(Pause {
            function: self.function,
            instruction: self.index,
            at,
            resume: resume.unwrap_or(at),
        });
        true
    }

    /// Emits an op whose faults mark the whole instruction.
    fn emit(&mut self, op: Op) {
        self.builder.at(self.span);
        self.builder.emit(op);
    }

    fn release(&mut self, held: impl IntoIterator<Item = Held, IntoIter: DoubleEndedIterator>) {
        for reg in held.into_iter().rev().filter_map(|held| held.temporary) {
            self.builder.free(reg);
        }
    }

    /// A register that is free again after the next few ops, which take no other.
    fn scratch(&mut self) -> Reg {
        let reg = self.builder.temporary();
        self.builder.free(reg);
        reg
    }

    fn assign(&mut self, to: VariableId, value: NodeId) {
        if self.is_in_lua_form(to) {
            let held = self
                .lua_form_register(value)
                .map_or_else(|| self.hold_in_lua_form(value), Held::from);
            self.write(to, held.operand);
            return self.release([held]);
        }
        match self.direct(value) {
            Some(operand) => self.store(to, operand),
            None if !self.builder.is_faithful() && self.appends_to(to, value) => {
                self.append(to, value)
            }
            None => self.assign_with(to, |this, dst| this.compute(value, dst)),
        }
    }

    fn closure(&mut self, function: FunctionId, dst: Reg) {
        let registers = self.map.scopes[self.function];
        let scope = self.layout.functions[function]
            .outer
            .and(registers.own.or(registers.outer));
        let scope = scope.map_or_else(|| self.builder.nil(), Operand::Reg);
        self.builder.emit(Op::NewClosure {
            dst,
            function: ir::FunctionId(function as u32),
            scope,
        });
    }

    /// The operand that a node is, if it takes no op to get at it.
    fn direct(&mut self, id: NodeId) -> Option<Operand> {
        match (self.constant(id), self.model.node(id)) {
            (Some(constant), _) => Some(self.builder.constant(constant).into()),
            (None, &Node::Variable(variable)) if !self.is_in_lua_form(variable) => {
                self.register_of(variable)
            }
            _ => None,
        }
    }

    fn constant(&self, id: NodeId) -> Option<Constant> {
        match self.model.node(id) {
            Node::Constant(constant) => Some(constant.clone()),
            _ => self.folded.get(id).map(fold::FoldedValue::constant),
        }
    }
}
