//! Which variables hold their values in Lua's form.
//!
//! A value in *Lua's form* refers straight into Lua's heap; one in the program's *own form* is
//! reference counted. A string or a table that comes out of Lua and goes back in need not be
//! converted twice. Either form is right for any variable that has a register, since each read and
//! write converts where it must. So the choice is only one of speed.

use quintet_runtime::rules::Relation;

use super::{Bindings, FrameMap};
use crate::dialect::cfa::model::{Action, Model, Node, NodeId, Operator, Start, VariableId};
use crate::ir::Constant;

/// For each variable, whether it is to be in Lua's form: Lua gives it a value, and nothing wants it
/// in the other.
pub(super) fn in_lua_form(model: &Model, bindings: &Bindings, map: &FrameMap) -> Vec<bool> {
    let is_candidate = |(id, register): (usize, &Option<_>)| {
        register.is_some() && model.variables[id].start == Start::Nil
    };
    let mut survey = Survey {
        model,
        suits: map.variables.iter().enumerate().map(is_candidate).collect(),
        from_lua: Vec::new(),
        flows: vec![Vec::new(); model.variables.len()],
    };
    for instruction in model
        .functions
        .iter()
        .flat_map(|function| &function.instructions)
    {
        survey.action(&instruction.action, bindings);
    }
    let mut chosen = vec![false; model.variables.len()];
    while let Some(variable) = survey.from_lua.pop() {
        let index = variable as usize;
        if survey.suits[index] && !std::mem::replace(&mut chosen[index], true) {
            survey.from_lua.append(&mut survey.flows[index]);
        }
    }
    chosen
}

struct Survey<'a> {
    model: &'a Model,
    /// For each variable, whether all of its uses so far take Lua's form.
    suits: Vec<bool>,
    /// The variables that are given values in Lua's form.
    from_lua: Vec<VariableId>,
    /// For each variable, the others that get values in Lua's form if it has that form.
    flows: Vec<Vec<VariableId>>,
}

impl Survey<'_> {
    fn action(&mut self, action: &Action, bindings: &Bindings) {
        match *action {
            Action::Assign { to, value } => match *self.model.node(value) {
                Node::Variable(from) => self.flows[from as usize].push(to),
                Node::Constant(Constant::Extern(_)) => self.from_lua.push(to),
                Node::Constant(_) => {}
                _ => {
                    self.suits[to as usize] = false;
                    self.needs_own_form(value);
                }
            },
            Action::CallLua {
                result,
                function,
                ref arguments,
            } => {
                let intrinsic = bindings.intrinsics[function as usize];
                let follows_arguments = intrinsic.is_some_and(|it| !it.needs_lua_form());
                for &argument in arguments {
                    match *self.model.node(argument) {
                        _ if intrinsic.is_some_and(|it| it.uses_streams()) => {
                            self.needs_own_form(argument)
                        }
                        Node::Variable(from) if follows_arguments => {
                            self.flows[from as usize].extend(result.variable())
                        }
                        _ => self.takes_either_form(argument),
                    }
                }
                self.from_lua
                    .extend(result.variable().filter(|_| !follows_arguments));
            }
            Action::Jump {
                offset,
                condition: Some((_, condition)),
            } => {
                self.needs_own_form(offset);
                self.condition(condition);
            }
            _ => {
                if let Some(target) = action.target() {
                    self.suits[target as usize] = false;
                }
                for expression in action.expressions() {
                    self.needs_own_form(expression);
                }
            }
        }
    }

    fn condition(&mut self, root: NodeId) {
        let mut pending = vec![root];
        while let Some(id) = pending.pop() {
            match *self.model.node(id) {
                Node::Not(operand) => pending.push(operand),
                Node::Binary(Operator::And | Operator::Or, lhs, rhs) => pending.extend([lhs, rhs]),
                Node::Binary(Operator::Compare(Relation::Eq | Relation::Ne), lhs, rhs)
                    if [lhs, rhs].iter().all(|&side| self.is_leaf(side)) => {}
                _ => self.takes_either_form(id),
            }
        }
    }

    fn is_leaf(&self, id: NodeId) -> bool {
        matches!(self.model.node(id), Node::Variable(_) | Node::Constant(_))
    }

    fn takes_either_form(&mut self, id: NodeId) {
        if !self.is_leaf(id) {
            self.needs_own_form(id);
        }
    }

    fn needs_own_form(&mut self, root: NodeId) {
        for node in self.model.walk(root) {
            if let Node::Variable(variable) = *node {
                self.suits[variable as usize] = false;
            }
        }
    }
}
