//! One call of the builder: from Lua's values to nodes, variables and instructions.

use std::rc::Rc;

use mlua::{AnyUserData, Function, Lua, LuaString, Value};
use quintet_runtime::lua::Vm;
use quintet_runtime::rules::lua::type_name;
use quintet_runtime::rules::{BinaryOp, Relation};
use quintet_runtime::{Fault, Result};

use super::Session;
use super::building::Building;
use super::conditions::CallSite;
use super::warnings::{Mistake, Warnings};
use crate::dialect::cfa::model::{
    Action, ExternId, LuaResult, Node, NodeId, Operator, Start, VariableId,
};
use crate::ir::Constant;
use crate::source::Span;

/// A variable or an expression, as Lua holds it.
pub(super) struct Expression {
    pub node: NodeId,
}

impl mlua::IntoLua for Expression {
    fn into_lua(self, lua: &Lua) -> mlua::Result<Value> {
        lua.create_any_userdata(self).map(Value::UserData)
    }
}

/// `a.lt`, which waits for its `+ b`.
#[derive(Clone, Copy)]
pub(super) struct Comparison {
    pub relation: Relation,
    pub lhs: NodeId,
}

pub(super) fn incomplete_comparison() -> Fault {
    Fault::error(
        "a comparison needs its right side, as in `a.lt + b`; put a side that has an operator in brackets, \
         as in `(a + 1).lt + (-b)`",
    )
}

pub(super) struct Step<'a> {
    pub lua: &'a Lua,
    pub session: &'a Session,
    pub vm: &'a Vm,
    pub building: &'a mut Building,
    pub warnings: &'a mut Warnings,
    /// The place of an unused comparison among this step's operands. An expression that is made of
    /// it is unused in turn.
    pub unused_comparison: Option<Span>,
}

impl Step<'_> {
    fn value(&self, value: Value) -> Result<quintet_runtime::Value> {
        self.vm.enter(|_| self.vm.to_value(value))
    }

    fn warn(&mut self, mistake: Mistake) -> Result<()> {
        self.warnings.give(mistake, self.building.span)
    }

    /// Any Lua value is an expression: a constant, if it is not one of ours.
    pub fn operand(&mut self, value: Value) -> Result<NodeId> {
        if let Some(data) = value.as_userdata() {
            if data.is::<Comparison>() {
                return Err(incomplete_comparison());
            }
            if let Ok(expression) = data.borrow::<Expression>() {
                self.note_use(expression.node);
                return Ok(expression.node);
            }
        }
        self.building.constant(self.value(value)?)
    }

    pub fn operands(&mut self, values: impl IntoIterator<Item = Value>) -> Result<Box<[NodeId]>> {
        values
            .into_iter()
            .map(|value| self.operand(value))
            .collect()
    }

    fn note_use(&mut self, node: NodeId) {
        let comparison = self.warnings.unused_comparisons.remove(&node);
        self.unused_comparison = self.unused_comparison.or(comparison);
    }

    /// The operands of the builder's `function`, which only asks whether they hold.
    pub fn conditions(
        &mut self,
        function: &'static str,
        body: Option<&Function>,
        values: Vec<Value>,
    ) -> Result<Box<[NodeId]>> {
        let booleans: Vec<usize> = (0..values.len())
            .filter(|&position| values[position].is_boolean())
            .collect();
        let site = CallSite {
            lua: self.lua,
            function,
            body,
            line: self.building.span,
            booleans: &booleans,
        };
        if let Some(span) = self.warnings.conditions.plain_test(self.session, &site) {
            self.warnings.give(Mistake::PlainCondition, span)?;
        }
        self.operands(values)
    }

    /// Hands an expression to Lua.
    pub fn expression(&mut self, node: NodeId) -> Expression {
        if let Some(span) = self.unused_comparison.take() {
            self.warnings.unused_comparisons.insert(node, span);
        }
        Expression { node }
    }

    pub fn new_expression(&mut self, node: Node) -> Result<Expression> {
        let node = self.building.node(node)?;
        Ok(self.expression(node))
    }

    pub fn binary(&mut self, operator: Operator, lhs: Value, rhs: Value) -> Result<Expression> {
        let lhs = self.operand(lhs)?;
        let rhs = self.operand(rhs)?;
        let binds_no_tighter_than_plus = matches!(
            operator,
            Operator::Concat | Operator::Arithmetic(BinaryOp::LuaAdd | BinaryOp::LuaSub)
        );
        let follows_comparison = matches!(
            self.building.model.node(lhs),
            Node::Binary(Operator::Compare(_), ..)
        );
        if binds_no_tighter_than_plus && follows_comparison {
            self.warn(Mistake::ComparisonAsOperand)?;
        }
        self.new_expression(Node::Binary(operator, lhs, rhs))
    }

    pub fn compare(
        &mut self,
        Comparison { relation, lhs }: Comparison,
        rhs: Value,
    ) -> Result<Expression> {
        self.note_use(lhs);
        let rhs = self.operand(rhs)?;
        self.warnings.check_for_short_cut(self.building.span)?;
        self.unused_comparison = Some(self.building.span);
        self.new_expression(Node::Binary(Operator::Compare(relation), lhs, rhs))
    }

    /// `cfa.and_` or `cfa.or_`.
    pub fn chain(
        &mut self,
        function: &'static str,
        operator: Operator,
        values: Vec<Value>,
    ) -> Result<Expression> {
        let operands = self.conditions(function, None, values)?;
        let Some((&first, rest)) = operands.split_first() else {
            return Err(Fault::error(format_args!(
                "`cfa.{function}` needs at least one operand"
            )));
        };
        let mut chain = first;
        for &operand in rest {
            chain = self.building.node(Node::Binary(operator, chain, operand))?;
        }
        Ok(self.expression(chain))
    }

    pub fn new_variable(&mut self, name: Option<LuaString>) -> Result<VariableId> {
        self.building
            .variable(name.map(|name| name.to_string_lossy()), Start::Nil)
    }

    /// Hands a variable to Lua.
    pub fn variable(&mut self, variable: VariableId) -> Result<Expression> {
        let node = self.building.node(Node::Variable(variable))?;
        Ok(Expression { node })
    }

    pub fn assigned_variable(
        &mut self,
        name: Option<LuaString>,
        value: NodeId,
    ) -> Result<Expression> {
        let to = self.new_variable(name)?;
        self.building.add(Action::Assign { to, value })?;
        if self.is_made_from_table(value) {
            self.warnings.table_variables.insert(to);
        }
        self.variable(to)
    }

    fn is_made_from_table(&self, node: NodeId) -> bool {
        match *self.building.model.node(node) {
            Node::Constant(Constant::Extern(id)) => {
                type_name(&self.building.externs[id as usize]) == "table"
            }
            Node::Variable(variable) => self.warnings.table_variables.contains(&variable),
            _ => false,
        }
    }

    pub fn assign(&mut self, target: Value, value: Value) -> Result<VariableId> {
        let target = self.operand(target)?;
        let value = self.operand(value)?;
        let Node::Variable(to) = *self.building.model.node(target) else {
            return Err(Fault::error(
                "only a variable of the builder can be assigned",
            ));
        };
        self.building.add(Action::Assign { to, value })?;
        Ok(to)
    }

    /// `v.anything = e`.
    pub fn assign_by_field(&mut self, target: Value, value: Value) -> Result<()> {
        let variable = self.assign(target, value)?;
        if self.warnings.table_variables.contains(&variable) {
            self.warn(Mistake::FieldOfTable)?;
        }
        Ok(())
    }

    pub fn call(
        &mut self,
        callee: Value,
        arguments: impl IntoIterator<Item = Value>,
    ) -> Result<Expression> {
        let callee = self.operand(callee)?;
        let arguments = self.operands(arguments)?;
        let result = self.new_variable(None)?;
        self.building.add(Action::Call {
            result,
            callee,
            arguments,
        })?;
        self.variable(result)
    }

    pub fn lua_function(&mut self, function: Value) -> Result<ExternId> {
        if !function.is_function() {
            let is_ours = function
                .as_userdata()
                .is_some_and(AnyUserData::is::<Expression>);
            let found = if is_ours { "CFA" } else { function.type_name() };
            return Err(Fault::error(format_args!(
                "expected a Lua function to call, found a {found} value"
            )));
        }
        Ok(self.building.extern_of(self.value(function)?))
    }

    /// Adds a call into Lua whose result goes to a new variable.
    pub fn call_lua(
        &mut self,
        result: fn(VariableId) -> LuaResult,
        function: ExternId,
        arguments: impl IntoIterator<Item = Value>,
    ) -> Result<VariableId> {
        let arguments = self.operands(arguments)?;
        let variable = self.new_variable(None)?;
        self.building.add(Action::CallLua {
            result: result(variable),
            function,
            arguments,
        })?;
        Ok(variable)
    }
}

/// The Lua function for one kind of step.
pub(super) fn step<A, R>(
    session: &Rc<Session>,
    work: impl Fn(&mut Step, A) -> Result<R> + 'static,
) -> impl Fn(&Lua, A) -> mlua::Result<R> + 'static {
    let session = session.clone();
    move |lua, arguments| session.build(lua, |step| work(step, arguments))
}
