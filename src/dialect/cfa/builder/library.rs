//! The functions and operators that a Lua program builds with.

use std::rc::Rc;

use mlua::{
    AnyUserData, FromLuaMulti, IntoLuaMulti, Lua, LuaString, MetaMethod, Table, UserDataMethods, Value, Variadic,
};
use quintet_runtime::lua::Vm;
use quintet_runtime::rules::{BinaryOp, Relation};
use quintet_runtime::{Fault, Result};

use super::building::Building;
use super::{Session, disassemble, raise, saver};
use crate::dialect::cfa::model::{Action, FunctionId, LuaResult, Node, NodeId, Operator, Start, VariableId};
use crate::ir::Constant;

/// A variable or an expression, as Lua holds it.
struct Expression(NodeId);

/// `a.lt`, which waits for its `+ b`.
struct Comparison(Relation, NodeId);

const OPERATORS: [(MetaMethod, Operator); 7] = [
    (MetaMethod::Add, Operator::Arithmetic(BinaryOp::LuaAdd)),
    (MetaMethod::Sub, Operator::Arithmetic(BinaryOp::LuaSub)),
    (MetaMethod::Mul, Operator::Arithmetic(BinaryOp::LuaMul)),
    (MetaMethod::Div, Operator::Arithmetic(BinaryOp::LuaDiv)),
    (MetaMethod::Mod, Operator::Arithmetic(BinaryOp::LuaMod)),
    (MetaMethod::Pow, Operator::POWER),
    (MetaMethod::Concat, Operator::Concat),
];

const RELATIONS: [(&str, Relation); 5] =
    [("lt", Relation::Lt), ("le", Relation::Le), ("gt", Relation::Gt), ("ge", Relation::Ge), ("eq", Relation::Eq)];

/// One call of the builder.
struct Step<'a> {
    building: &'a mut Building,
    vm: &'a Vm,
}

impl Step<'_> {
    fn value(&self, value: Value) -> Result<quintet_runtime::Value> {
        self.vm.enter(|_| self.vm.to_value(value))
    }

    /// Any Lua value is an expression: a constant, if it is not one of ours.
    fn expression(&mut self, value: Value) -> Result<NodeId> {
        match value.as_userdata() {
            Some(data) if data.is::<Comparison>() => {
                Err(Fault::error("a comparison needs its right side, as in `a.lt + b`"))
            }
            data => match data.and_then(|data| data.borrow::<Expression>().ok()) {
                Some(expression) => Ok(expression.0),
                None => self.building.constant(self.value(value)?),
            },
        }
    }

    fn expressions(&mut self, values: Variadic<Value>) -> Result<Box<[NodeId]>> {
        values.into_iter().map(|value| self.expression(value)).collect()
    }

    fn binary(&mut self, operator: Operator, lhs: NodeId, rhs: Value) -> Result<Made> {
        let rhs = self.expression(rhs)?;
        self.building.node(Node::Binary(operator, lhs, rhs)).map(Made)
    }

    /// A new variable, and the instruction that gives it its value, if there is one.
    fn variable(&mut self, name: Option<LuaString>, action: impl FnOnce(VariableId) -> Option<Action>) -> Result<Made> {
        let variable = self.building.variable(name.map(|name| name.to_string_lossy()), Start::Nil)?;
        action(variable).map(|action| self.building.add(action)).transpose()?;
        self.building.node(Node::Variable(variable)).map(Made)
    }

    fn assigned_variable(&mut self, name: Option<LuaString>, value: NodeId) -> Result<Made> {
        self.variable(name, |to| Some(Action::Assign { to, value }))
    }

    fn assign(&mut self, target: Value, value: Value) -> Result<()> {
        let (target, value) = (self.expression(target)?, self.expression(value)?);
        match *self.building.model.node(target) {
            Node::Variable(to) => self.building.add(Action::Assign { to, value }).map(drop),
            _ => Err(Fault::error("only a variable of the builder can be assigned")),
        }
    }

    fn lua_call(
        &mut self,
        function: Value,
        arguments: Variadic<Value>,
    ) -> Result<impl FnOnce(LuaResult) -> Action + use<>> {
        if !function.is_function() {
            let found = if function.as_userdata().is_some_and(AnyUserData::is::<Expression>) {
                "CFA"
            } else {
                function.type_name()
            };
            return Err(Fault::error(format_args!("expected a Lua function to call, found a {found} value")));
        }
        let function = self.building.extern_of(self.value(function)?);
        let arguments = self.expressions(arguments)?;
        Ok(move |result| Action::CallLua { result, function, arguments })
    }
}

/// An expression on its way to Lua.
struct Made(NodeId);

impl mlua::IntoLua for Made {
    fn into_lua(self, lua: &Lua) -> mlua::Result<Value> {
        lua.create_any_userdata(Expression(self.0)).map(Value::UserData)
    }
}

/// The Lua function for one kind of step.
fn step<A, R>(
    session: &Rc<Session>,
    work: impl Fn(&mut Step, A) -> Result<R> + 'static,
) -> impl Fn(&Lua, A) -> mlua::Result<R> + 'static {
    let session = session.clone();
    move |lua, arguments| session.build(lua, |building, vm| work(&mut Step { building, vm }, arguments))
}

/// The Rust half of the library, which `cfa.lua` is given.
struct Natives<'a> {
    lua: &'a Lua,
    session: &'a Rc<Session>,
    table: Table,
}

impl Natives<'_> {
    fn add<A: FromLuaMulti, R: IntoLuaMulti>(
        &self,
        name: &str,
        work: impl Fn(&mut Step, A) -> Result<R> + 'static,
    ) -> mlua::Result<()> {
        self.table.set(name, self.lua.create_function(step(self.session, work))?)
    }

    fn add_instructions(&self) -> mlua::Result<()> {
        self.add("var", |step, value| step.expression(value).and_then(|value| step.assigned_variable(None, value)))?;
        self.add("named_var", |step, (name, value)| {
            step.expression(value).and_then(|value| step.assigned_variable(name, value))
        })?;
        self.add("var_no_init", |step, name| step.variable(name, |_| None))?;
        self.add("arg", |step, ()| {
            step.building.parameter().and_then(|it| step.building.node(Node::Variable(it))).map(Made)
        })?;
        self.add("assign", |step, (target, value)| step.assign(target, value))?;
        self.add("call_once_or_more", |step, (function, arguments)| {
            let call = step.lua_call(function, arguments)?;
            step.variable(None, |result| Some(call(LuaResult::Saved(result))))
        })?;
        self.add("call_lua", |step, (function, arguments)| {
            let call = step.lua_call(function, arguments)?;
            step.variable(None, |result| Some(call(LuaResult::Assigned(result))))
        })?;
        self.add("call_once_or_less", |step, (function, arguments)| {
            let call = step.lua_call(function, arguments)?;
            step.building.add(call(LuaResult::Dropped)).map(drop)
        })?;
        self.add("exit", |step, code: Variadic<Value>| {
            let code = step.expression(code.into_iter().next().unwrap_or(Value::Integer(0)))?;
            step.building.add(Action::Exit { code }).map(drop)
        })
    }

    /// Only `cfa.lua` can call these.
    fn add_block_parts(&self) -> mlua::Result<()> {
        self.add("null", |step, ()| step.building.node(Node::Constant(Constant::Nil)).map(Made))?;
        self.add("enter_block", |step, ()| step.building.enter_block())?;
        self.add("leave_block", |step, ()| {
            step.building.leave_block();
            Ok(())
        })?;
        self.add("begin_function", |step, name: Option<LuaString>| {
            step.building.begin_function(name.map(|it| it.to_string_lossy()))
        })?;
        self.add("end_function", |step, id: FunctionId| {
            step.building.end_function(id);
            Ok(())
        })?;
        self.add("closure_var", |step, (name, id)| {
            step.building.closure(id).and_then(|it| step.assigned_variable(name, it))
        })?;
        self.add("jump", |step, target| step.building.jump(target, None))?;
        self.add("jump_unless", |step, test| {
            step.expression(test).and_then(|it| step.building.jump(None, Some((false, it))))
        })?;
        self.add("land", |step, index| {
            step.building.land(index);
            Ok(())
        })?;
        self.add("give", |step, value| {
            step.expression(value).and_then(|value| step.building.add(Action::Return { value }))
        })
    }

    fn add_whole_program_functions(&self) -> mlua::Result<()> {
        let session = self.session.clone();
        self.table.set("run", self.lua.create_function(move |lua, (name, saver)| session.run(lua, name, saver))?)?;
        let session = self.session.clone();
        let disassemble = move |lua: &Lua, id: FunctionId| {
            let vm = session.vm()?;
            // A running program may list itself, with the names that are known by then.
            if let Ok(mut building) = session.building.try_borrow_mut() {
                building.name_functions(&vm).map_err(|fault| raise(&vm, fault))?;
            }
            let building = session.building.try_borrow().map_err(mlua::Error::runtime)?;
            lua.create_string(&*disassemble::function(&building, id).map_err(|fault| raise(&vm, fault))?)
        };
        self.table.set("disassemble", self.lua.create_function(disassemble)?)
    }
}

fn register_operators(lua: &Lua, session: &Rc<Session>) -> mlua::Result<()> {
    lua.register_userdata_type::<Expression>(|methods| {
        for (name, operator) in OPERATORS {
            let apply =
                move |step: &mut Step, (lhs, rhs)| step.expression(lhs).and_then(|lhs| step.binary(operator, lhs, rhs));
            methods.add_meta_function(name, step(session, apply));
        }
        let negate = |step: &mut Step, operand| {
            step.expression(operand).and_then(|it| step.building.node(Node::Negate(it))).map(Made)
        };
        methods.add_meta_function(MetaMethod::Unm, step(session, negate));
        let assign = |step: &mut Step, (target, _, value): (_, Value, _)| step.assign(target, value);
        methods.add_meta_function(MetaMethod::NewIndex, step(session, assign));
        let call = |step: &mut Step, (callee, arguments)| {
            let (callee, arguments) = (step.expression(callee)?, step.expressions(arguments)?);
            step.variable(None, |result| Some(Action::Call { result, callee, arguments }))
        };
        methods.add_meta_function(MetaMethod::Call, step(session, call));
        methods.add_meta_method(MetaMethod::Index, |lua, lhs, key: Value| {
            let relation = RELATIONS.iter().find(|(name, _)| key.as_string().is_some_and(|key| key == *name));
            relation.map(|&(_, relation)| lua.create_any_userdata(Comparison(relation, lhs.0))).transpose()
        });
        for name in [MetaMethod::Lt, MetaMethod::Le] {
            let refusal = "Lua would compare now, while building: write `a.lt + b`, and likewise `le`, `gt` or `ge`";
            methods.add_meta_function(name, move |_, ()| Err::<(), _>(mlua::Error::runtime(refusal)));
        }
    })?;
    lua.register_userdata_type::<Comparison>(|methods| {
        let complete = |step: &mut Step, (lhs, rhs): (Value, Value)| match lhs
            .as_userdata()
            .and_then(|it| it.borrow::<Comparison>().ok())
        {
            Some(comparison) => step.binary(Operator::Compare(comparison.0), comparison.1, rhs),
            None => step.expression(rhs).map(Made),
        };
        methods.add_meta_function(MetaMethod::Add, step(session, complete));
    })
}

/// Makes the builder and the savers modules that `require` finds.
pub(super) fn install(lua: &Lua, session: &Rc<Session>) -> mlua::Result<()> {
    register_operators(lua, session)?;
    let natives = Natives { lua, session, table: lua.create_table()? };
    natives.add_instructions()?;
    natives.add_block_parts()?;
    natives.add_whole_program_functions()?;
    lua.load(include_str!("cfa.lua")).set_name("=cfa").call((natives.table, saver::basic_lua(lua, session)?))
}
