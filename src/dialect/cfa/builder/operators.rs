//! What Lua's operators do to the builder's variables and expressions.

use std::rc::Rc;

use mlua::{Lua, MetaMethod, UserDataMethods, UserDataRegistry, Value, Variadic};
use quintet_runtime::rules::BinaryOp;

use super::Session;
use super::relations::RELATIONS;
use super::step::{Comparison, Expression, Step, incomplete_comparison, step};
use crate::dialect::cfa::model::{Node, Operator};

const OPERATORS: [(MetaMethod, Operator); 8] = [
    (MetaMethod::Add, Operator::Arithmetic(BinaryOp::LuaAdd)),
    (MetaMethod::Sub, Operator::Arithmetic(BinaryOp::LuaSub)),
    (MetaMethod::Mul, Operator::Arithmetic(BinaryOp::LuaMul)),
    (MetaMethod::Div, Operator::Arithmetic(BinaryOp::LuaDiv)),
    (
        MetaMethod::IDiv,
        Operator::Arithmetic(BinaryOp::LuaFloorDiv),
    ),
    (MetaMethod::Mod, Operator::Arithmetic(BinaryOp::LuaMod)),
    (MetaMethod::Pow, Operator::POWER),
    (MetaMethod::Concat, Operator::Concat),
];

pub(super) fn register(lua: &Lua, session: &Rc<Session>) -> mlua::Result<()> {
    lua.register_userdata_type(|methods| add_to_expression(methods, session))?;
    lua.register_userdata_type(|methods| add_to_comparison(methods, session))
}

fn add_to_expression(methods: &mut UserDataRegistry<Expression>, session: &Rc<Session>) {
    for (name, operator) in OPERATORS {
        methods.add_meta_function(
            name,
            step(session, move |step, (lhs, rhs)| {
                step.binary(operator, lhs, rhs)
            }),
        );
    }
    let negate = |step: &mut Step, operand| {
        let operand = step.operand(operand)?;
        step.new_expression(Node::Negate(operand))
    };
    methods.add_meta_function(MetaMethod::Unm, step(session, negate));
    let assign =
        |step: &mut Step, (target, _, value): (_, Value, _)| step.assign_by_field(target, value);
    methods.add_meta_function(MetaMethod::NewIndex, step(session, assign));
    let call =
        |step: &mut Step, (callee, arguments): (_, Variadic<Value>)| step.call(callee, arguments);
    methods.add_meta_function(MetaMethod::Call, step(session, call));
    methods.add_meta_method(MetaMethod::Index, |lua, lhs, key: Value| {
        let relation = RELATIONS
            .iter()
            .find(|(name, _)| key.as_string().is_some_and(|key| key == *name));
        relation
            .map(|&(_, relation)| {
                lua.create_any_userdata(Comparison {
                    relation,
                    lhs: lhs.node,
                })
            })
            .transpose()
    });
    for name in [MetaMethod::Lt, MetaMethod::Le] {
        let refusal = "Lua would compare now, while building: write `a.lt + b`, and likewise `le`, `gt` or `ge`";
        methods.add_meta_function(name, move |_, ()| {
            Err::<(), _>(mlua::Error::runtime(refusal))
        });
    }
}

fn add_to_comparison(methods: &mut UserDataRegistry<Comparison>, session: &Rc<Session>) {
    let complete = |step: &mut Step, (lhs, rhs): (Value, Value)| {
        let comparison = lhs
            .as_userdata()
            .and_then(|data| data.borrow::<Comparison>().ok());
        step.compare(*comparison.ok_or_else(incomplete_comparison)?, rhs)
    };
    methods.add_meta_function(MetaMethod::Add, step(session, complete));
    let others = OPERATORS
        .into_iter()
        .map(|(name, _)| name)
        .filter(|name| *name != MetaMethod::Add);
    for name in others.chain([MetaMethod::Unm]) {
        methods.add_meta_function(name, |_, ()| {
            Err::<(), _>(mlua::Error::runtime(incomplete_comparison()))
        });
    }
}
