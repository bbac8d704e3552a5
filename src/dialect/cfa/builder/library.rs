//! The functions that a Lua program builds with.

use std::rc::Rc;

use mlua::{FromLuaMulti, Function, IntoLuaMulti, Lua, LuaString, Table, Value, Variadic};
use quintet_runtime::Result;

use super::step::{Step, step};
use super::{Session, disassemble, operators, raise, saver};
use crate::dialect::cfa::LANGUAGE;
use crate::dialect::cfa::lua_files::{NEW_TABLE, new_table_function};
use crate::dialect::cfa::model::{Action, FunctionId, LuaResult, Node, Operator};
use crate::ir::Constant;

/// The builder's name, Lua's own function, and how many arguments that takes.
const TABLE_ACCESSES: [(&str, &str, usize); 3] = [
    ("get", "rawget", 2),
    ("set", "rawset", 3),
    ("len", "rawlen", 1),
];

/// A table of Rust functions, for `cfa.lua`.
struct Natives<'a> {
    lua: &'a Lua,
    session: &'a Rc<Session>,
    table: Table,
}

impl<'a> Natives<'a> {
    fn new(lua: &'a Lua, session: &'a Rc<Session>) -> mlua::Result<Self> {
        Ok(Self {
            lua,
            session,
            table: lua.create_table()?,
        })
    }

    fn add<A: FromLuaMulti, R: IntoLuaMulti>(
        &self,
        name: &str,
        work: impl Fn(&mut Step, A) -> Result<R> + 'static,
    ) -> mlua::Result<()> {
        self.table
            .set(name, self.lua.create_function(step(self.session, work))?)
    }

    fn add_variables(&self) -> mlua::Result<()> {
        self.add("var", |step, value| {
            let value = step.operand(value)?;
            step.assigned_variable(None, value)
        })?;
        self.add("named_var", |step, (name, value)| {
            let value = step.operand(value)?;
            step.assigned_variable(name, value)
        })?;
        self.add("var_no_init", |step, name| {
            let variable = step.new_variable(name)?;
            step.variable(variable)
        })?;
        self.add("arg", |step, ()| {
            let parameter = step.building.parameter()?;
            step.variable(parameter)
        })?;
        self.add("assign", |step, (target, value)| {
            step.assign(target, value).map(drop)
        })
    }

    fn add_logic(&self) -> mlua::Result<()> {
        for (name, operator) in [("and_", Operator::And), ("or_", Operator::Or)] {
            self.add(name, move |step, operands: Variadic<Value>| {
                step.chain(name, operator, operands.into())
            })?;
        }
        self.add("not_", |step, operand| {
            let operand = step.conditions("not_", None, vec![operand])?[0];
            step.new_expression(Node::Not(operand))
        })
    }

    fn add_control(&self) -> mlua::Result<()> {
        self.add("break_", |step, ()| step.building.break_loop())?;
        self.add("exit", |step, code: Variadic<Value>| {
            let code = step.operand(code.into_iter().next().unwrap_or(Value::Integer(0)))?;
            step.building.add(Action::Exit { code }).map(drop)
        })
    }

    fn add_lua_calls(&self) -> mlua::Result<()> {
        for (name, result) in [
            ("call_once_or_more", LuaResult::Saved as fn(_) -> _),
            ("call_lua", LuaResult::Assigned),
        ] {
            self.add(
                name,
                move |step, (function, arguments): (_, Variadic<Value>)| {
                    let function = step.lua_function(function)?;
                    let variable = step.call_lua(result, function, arguments)?;
                    step.variable(variable)
                },
            )?;
        }
        self.add(
            "call_once_or_less",
            |step, (function, arguments): (_, Variadic<Value>)| {
                let function = step.lua_function(function)?;
                let arguments = step.operands(arguments)?;
                step.building
                    .add(Action::CallLua {
                        result: LuaResult::Dropped,
                        function,
                        arguments,
                    })
                    .map(drop)
            },
        )
    }

    fn add_tables(&self) -> mlua::Result<()> {
        let new_table = Value::Function(new_table_function(self.lua)?);
        self.add("table", move |step, ()| {
            let function = step.lua_function(new_table.clone())?;
            step.building.model.externs[function as usize].name = Some(NEW_TABLE.into());
            let variable = step.call_lua(LuaResult::Assigned, function, [])?;
            step.warnings.table_variables.insert(variable);
            step.variable(variable)
        })?;
        for (name, global, argument_count) in TABLE_ACCESSES {
            let access: Value = self.lua.globals().get(global)?;
            self.add(name, move |step, arguments: Variadic<Value>| {
                let function = step.lua_function(access.clone())?;
                let arguments = arguments
                    .into_iter()
                    .chain(std::iter::repeat(Value::Nil))
                    .take(argument_count);
                let variable = step.call_lua(LuaResult::Assigned, function, arguments)?;
                step.variable(variable)
            })?;
        }
        Ok(())
    }

    fn add_block_parts(&self) -> mlua::Result<()> {
        self.add("null", |step, ()| {
            step.new_expression(Node::Constant(Constant::Nil))
        })?;
        self.add("enter_block", |step, ()| step.building.enter_block())?;
        self.add("leave_block", |step, ()| {
            step.building.leave_block();
            Ok(())
        })?;
        self.add("begin_function", |step, name: Option<LuaString>| {
            step.building
                .begin_function(name.map(|it| it.to_string_lossy()))
        })?;
        self.add("end_function", |step, id: FunctionId| {
            step.building.end_function(id);
            Ok(())
        })?;
        self.add("closure_var", |step, (name, id)| {
            let closure = step.building.closure(id)?;
            step.assigned_variable(name, closure)
        })?;
        self.add("give", |step, value| {
            let value = step.operand(value)?;
            step.building.add(Action::Return { value })
        })
    }

    fn add_jumps(&self) -> mlua::Result<()> {
        self.add("jump", |step, target| step.building.jump(target, None))?;
        for (name, function) in [
            ("skip_branch_unless", "if_"),
            ("leave_loop_unless", "while_"),
        ] {
            self.add(name, move |step, (test, body): (Value, Function)| {
                let test = step.conditions(function, Some(&body), vec![test])?[0];
                step.building.jump(None, Some((false, test)))
            })?;
        }
        self.add("land", |step, index| {
            step.building.land(index);
            Ok(())
        })?;
        self.add("begin_loop", |step, ()| Ok(step.building.begin_loop()))?;
        self.add("end_loop", |step, depth| {
            step.building.end_loop(depth);
            Ok(())
        })
    }

    fn add_whole_program_functions(&self) -> mlua::Result<()> {
        let session = self.session.clone();
        self.table.set(
            "run",
            self.lua
                .create_function(move |lua, (name, saver)| session.run(lua, name, saver))?,
        )?;
        let session = self.session.clone();
        let disassemble = move |lua: &Lua, id: FunctionId| {
            let vm = session.vm()?;
            // A running program may list itself, with the names that are known by then.
            if let Ok(mut building) = session.building.try_borrow_mut() {
                building
                    .name_functions(&vm)
                    .map_err(|fault| raise(&vm, fault))?;
                building.first_unrun = None;
            }
            let building = session
                .building
                .try_borrow()
                .map_err(mlua::Error::runtime)?;
            lua.create_string(
                &*disassemble::function(&building, id).map_err(|fault| raise(&vm, fault))?,
            )
        };
        self.table
            .set("disassemble", self.lua.create_function(disassemble)?)
    }
}

/// Makes the builder and the savers modules that `require` finds.
pub(super) fn install(lua: &Lua, session: &Rc<Session>) -> mlua::Result<()> {
    operators::register(lua, session)?;
    let public = Natives::new(lua, session)?;
    public.add_variables()?;
    public.add_logic()?;
    public.add_control()?;
    public.add_lua_calls()?;
    public.add_tables()?;
    let private = Natives::new(lua, session)?;
    private.add_block_parts()?;
    private.add_jumps()?;
    private.add_whole_program_functions()?;
    let basic_lua = saver::basic_lua(lua, session)?;
    lua.load(include_str!("cfa.lua"))
        .set_name(LANGUAGE.library_chunk)
        .call((public.table, private.table, basic_lua))
}
