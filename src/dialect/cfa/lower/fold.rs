//! Works out the expressions that hold only constants, by the runtime's own rules. One that would
//! fault is left to do so.

use quintet_runtime::rules::{Comparison, Order, UnaryOp};
use quintet_runtime::{Number, Value};

use crate::dialect::cfa::model::{Model, Node, NodeId, Operator};
use crate::dialect::cfa::number_constant;
use crate::ir::Constant;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum FoldedValue {
    Nil,
    Bool(bool),
    Number(Number),
}

impl FoldedValue {
    pub fn constant(self) -> Constant {
        match self {
            Self::Nil => Constant::Nil,
            Self::Bool(truth) => Constant::Bool(truth),
            Self::Number(number) => number_constant(number),
        }
    }

    pub fn value(self) -> Value {
        match self {
            Self::Nil => Value::Nil,
            Self::Bool(truth) => truth.into(),
            Self::Number(number) => number.into(),
        }
    }

    pub fn is_true(self) -> bool {
        !matches!(self, Self::Nil | Self::Bool(false))
    }
}

/// The value of each node that has a known one.
pub(super) struct Folded(Vec<Option<FoldedValue>>);

impl Folded {
    pub fn of(model: &Model) -> Self {
        let mut folded = Self(Vec::with_capacity(model.nodes.len()));
        for node in &model.nodes {
            folded.0.push(folded.fold(node));
        }
        folded
    }

    /// Only the literals are known, and a `-` before a number counts as part of that.
    pub fn literals(model: &Model) -> Self {
        let mut folded = Self(Vec::with_capacity(model.nodes.len()));
        for node in &model.nodes {
            let is_literal = match *node {
                Node::Negate(operand) => matches!(model.node(operand), Node::Constant(_)),
                _ => matches!(node, Node::Constant(_)),
            };
            folded.0.push(folded.fold(node).filter(|_| is_literal));
        }
        folded
    }

    pub fn get(&self, id: NodeId) -> Option<FoldedValue> {
        self.0[id as usize]
    }

    fn fold(&self, node: &Node) -> Option<FoldedValue> {
        let value = |id| self.get(id).map(FoldedValue::value);
        let number = |result: quintet_runtime::Result<Value>| {
            result.ok()?.as_number().map(FoldedValue::Number)
        };
        match *node {
            Node::Constant(Constant::Nil) => Some(FoldedValue::Nil),
            Node::Constant(Constant::Bool(truth)) => Some(FoldedValue::Bool(truth)),
            Node::Constant(Constant::Int(int)) => Some(FoldedValue::Number(Number::Int(int))),
            Node::Constant(Constant::Float(bits)) => {
                Some(FoldedValue::Number(Number::Float(f64::from_bits(bits))))
            }
            Node::Negate(operand) => number(UnaryOp::LuaNeg.apply(&value(operand)?)),
            Node::Not(operand) => Some(FoldedValue::Bool(!self.get(operand)?.is_true())),
            Node::Binary(Operator::Arithmetic(op), lhs, rhs) => {
                number(op.apply(&value(lhs)?, &value(rhs)?))
            }
            Node::Binary(Operator::Compare(relation), lhs, rhs) => {
                Comparison::new(Order::Lua, relation)
                    .holds(&value(lhs)?, &value(rhs)?)
                    .ok()
                    .map(FoldedValue::Bool)
            }
            Node::Binary(operator @ (Operator::And | Operator::Or), lhs, rhs) => {
                self.get(if self.get(lhs)?.is_true() == (operator == Operator::Or) {
                    lhs
                } else {
                    rhs
                })
            }
            Node::Binary(Operator::Concat, ..)
            | Node::Constant(_)
            | Node::Variable(_)
            | Node::Closure(_) => None,
        }
    }
}
