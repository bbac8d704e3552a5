//! Calls that take their arguments in Lua's form, and the variables that hold values in it.

use quintet_runtime::Value;
use quintet_runtime::lua::{LuaOp, LuaTest, Wanted};
use quintet_runtime::rules::Relation;

use super::{Held, Home, Lowering, operands};
use crate::dialect::cfa::model::{ExternId, MAIN, Node, NodeId, VariableId};
use crate::dialect::cfa::translate::{Constants, Translations};
use crate::ir::{Constant, Label, Op, Operand, Passing, Reg};

/// What lowering has of Lua, for a program that works on Lua's heap.
pub(super) struct LuaSide<'a, 'b> {
    pub constants: &'a mut Constants<'b>,
    pub translations: Translations,
    /// For each variable, whether it holds its values in Lua's form. Empty if none does.
    pub in_lua_form: Vec<bool>,
}

impl<'a, 'b> Lowering<'a, 'b> {
    fn lua(&mut self) -> &mut LuaSide<'a, 'b> {
        self.lua
            .as_mut()
            .expect("a program with calls in Lua's form has a bridge")
    }

    pub(super) fn is_in_lua_form(&self, variable: VariableId) -> bool {
        self.lua
            .as_ref()
            .is_some_and(|lua| lua.in_lua_form.get(variable as usize) == Some(&true))
    }

    /// The register of a node that is a variable in Lua's form.
    pub(super) fn lua_form_register(&self, id: NodeId) -> Option<Operand> {
        let Node::Variable(variable) = *self.model.node(id) else {
            return None;
        };
        self.is_in_lua_form(variable)
            .then(|| self.register_of(variable))?
    }

    pub(super) fn register_of(&self, variable: VariableId) -> Option<Operand> {
        match self.home(variable) {
            Home::Register(reg) => Some(reg.into()),
            Home::Global(reg) => Some(Operand::Global(reg)),
            Home::Scope { .. } => None,
        }
    }

    pub(super) fn convert(&mut self, op: LuaOp, dst: Reg, src: Operand) {
        self.builder.emit(Op::Lua {
            op,
            origin: None,
            dst: Some(dst),
            operands: [src].into(),
        });
    }

    fn lua_constant(&mut self, constant: Constant) -> Operand {
        let lua = self
            .lua
            .as_mut()
            .expect("a program with values in Lua's form has a bridge");
        let value = match constant {
            Constant::Text(text) => lua
                .constants
                .or_note(Value::text(&text))
                .unwrap_or(Value::Nil),
            Constant::Extern(index) => lua.constants.extern_value(index),
            same => return self.builder.constant(same).into(),
        };
        lua.constants.operand(&mut self.builder, &value)
    }

    /// A node's value in Lua's form.
    pub(super) fn hold_in_lua_form(&mut self, id: NodeId) -> Held {
        if let Some(constant) = self.constant(id) {
            return self.lua_constant(constant).into();
        }
        // Even a value that is in that form already may be a NaN, whose sign must not show.
        let held = self
            .lua_form_register(id)
            .map_or_else(|| self.hold(id), Held::from);
        let dst = held.temporary.unwrap_or_else(|| self.builder.temporary());
        self.convert(LuaOp::Import, dst, held.operand);
        Held::temporary(dst)
    }

    /// Jumps if the comparison's answer is `when`, provided that it is better made in Lua's form.
    /// Says whether it was.
    pub(super) fn branch_in_lua_form(
        &mut self,
        relation: Relation,
        sides: [NodeId; 2],
        when: bool,
        to: Label,
    ) -> bool {
        if !relation.is_equality()
            || sides
                .iter()
                .all(|&side| self.lua_form_register(side).is_none())
        {
            return false;
        }
        let held = sides.map(|side| {
            self.lua_form_register(side)
                .map_or_else(|| self.hold_in_lua_form(side), Held::from)
        });
        let when = when == (relation == Relation::Eq);
        self.emit(Op::LuaBranch {
            when,
            test: LuaTest::RawEqual,
            origin: None,
            operands: operands(&held),
            to,
        });
        self.release(held);
        true
    }

    pub(super) fn takes_lua_form(&self, function: ExternId, arguments: &[NodeId]) -> bool {
        match self.bindings.intrinsics[function as usize] {
            None => true,
            Some(intrinsic) if intrinsic.uses_streams() => false,
            Some(intrinsic) => {
                intrinsic.needs_lua_form()
                    || arguments
                        .iter()
                        .any(|&argument| self.lua_form_register(argument).is_some())
            }
        }
    }

    pub(super) fn call_in_lua_form(
        &mut self,
        result: Option<VariableId>,
        function: ExternId,
        arguments: &[Held],
    ) {
        let Some(result) = result else {
            return self.emit_call(None, function, arguments);
        };
        if self.is_in_lua_form(result) {
            return self.write_with(result, |this, dst| {
                this.emit_call(Some(dst), function, arguments)
            });
        }
        let value = self.builder.temporary();
        self.emit_call(Some(value), function, arguments);
        self.write_with(result, |this, dst| {
            this.convert(LuaOp::Export, dst, value.into())
        });
        self.builder.free(value);
    }

    fn emit_call(&mut self, dst: Option<Reg>, function: ExternId, arguments: &[Held]) {
        let arguments = operands(arguments);
        if let Some(intrinsic) = self.bindings.intrinsics[function as usize] {
            let op = LuaOp::Library(intrinsic, Wanted::First);
            return self.emit(Op::Lua {
                op,
                origin: None,
                dst,
                operands: arguments,
            });
        }
        let callee = self.lua_constant(Constant::Extern(function));
        let operands = [&[callee], &arguments[..]].concat().into();
        let in_lua = Op::Lua {
            op: LuaOp::Call(Wanted::First),
            origin: None,
            dst,
            operands,
        };
        let lua = self.lua();
        let function = lua.constants.extern_value(function);
        let closure = match lua.constants.import(&function) {
            Value::LuaFunction(closure) if closure.translation().is_some() => closure,
            _ => return self.emit(in_lua),
        };
        let gives_one_result = lua.translations.gives_one_result(closure);

        // Main is never too deep for a translated function.
        let too_deep = (self.function != MAIN).then(|| self.builder.label());
        if let Some(to) = too_deep {
            self.emit(Op::LuaBranch {
                when: false,
                test: LuaTest::IsTranslated,
                origin: None,
                operands: [callee].into(),
                to,
            });
        }
        let results = dst.unwrap_or_else(|| self.scratch());
        self.emit(Op::Call {
            passing: Passing::Copy,
            dst: results,
            callee,
            arguments,
        });
        if dst.is_some() && !gives_one_result {
            self.convert(LuaOp::Result(0), results, results.into());
        }
        if let Some(entry) = too_deep {
            self.add_slow_call(entry, in_lua);
        }
    }
}
