//! Expressions, as values and as conditions.
//!
//! An expression assigns nothing, so a variable can be read where it is, however late. A
//! destination is written only by the last op on each path, since the expression may read it.

use quintet_runtime::rules::{Comparison, Order, Predicate, UnaryOp};
use quintet_runtime::{Style, Tag, Tags};

use super::fold::FoldedValue;
use super::{Held, Home, Lowering, operands};
use crate::dialect::cfa::model::{Node, NodeId, Operator, VariableId};
use crate::ir::{Constant, Label, Op, Operand, Reg};

/// A piece of a text that is joined or printed.
pub(super) enum Part {
    Text(&'static [u8]),
    Node(NodeId),
}

impl Lowering<'_, '_> {
    pub(super) fn hold(&mut self, id: NodeId) -> Held {
        self.direct(id).map(Held::from).unwrap_or_else(|| {
            let reg = self.builder.temporary();
            self.compute(id, reg);
            Held::temporary(reg)
        })
    }

    /// An operand that the very next op reads.
    pub(super) fn read(&mut self, id: NodeId) -> Operand {
        let held = self.hold(id);
        self.release([held]);
        held.operand
    }

    /// Emits an op whose faults mark this node.
    fn emit_for(&mut self, id: NodeId, op: Op) {
        self.builder.at(self
            .model
            .node_spans
            .get(id as usize)
            .copied()
            .unwrap_or(self.span));
        self.builder.emit(op);
    }

    /// The tags that a node's value can have.
    pub(super) fn tags(&self, id: NodeId) -> Tags {
        match (self.folded.get(id), self.model.node(id)) {
            (Some(known), _) => known.value().tag().into(),
            (_, Node::Constant(Constant::Text(_)) | Node::Binary(Operator::Concat, ..)) => {
                Tag::Text.into()
            }
            (_, Node::Negate(_) | Node::Binary(Operator::Arithmetic(_), ..)) => {
                Tag::Int | Tag::Float
            }
            (_, Node::Not(_) | Node::Binary(Operator::Compare(_), ..)) => Tag::Bool.into(),
            _ => Tags::ANY,
        }
    }

    pub(super) fn compute(&mut self, id: NodeId, dst: Reg) {
        if let Some(constant) = self.constant(id) {
            let constant = self.builder.constant(constant);
            return self.builder.copy(dst, constant);
        }
        with_stack(|| match *self.model.node(id) {
            Node::Constant(_) => {}
            Node::Variable(variable) => self.load(variable, dst),
            Node::Closure(function) => self.closure(function, dst),
            Node::Negate(operand) => self.unary(id, UnaryOp::LuaNeg, operand, dst),
            Node::Not(operand) => self.unary(id, UnaryOp::LuaNot, operand, dst),
            Node::Binary(Operator::Concat, ..) => self.concat(id, dst),
            Node::Binary(operator @ (Operator::And | Operator::Or), ..) => {
                self.choose(id, operator, dst)
            }
            Node::Binary(Operator::Arithmetic(_) | Operator::Compare(_), ..) => {
                self.calculate(id, dst)
            }
        });
    }

    fn unary(&mut self, id: NodeId, op: UnaryOp, operand: NodeId, dst: Reg) {
        let src = self.read(operand);
        self.emit_for(id, Op::Unary { op, dst, src });
    }

    /// Arithmetic and comparisons. A flat chain leans to the left, so that side is a loop.
    fn calculate(&mut self, root: NodeId, dst: Reg) {
        let mut steps = Vec::new();
        let mut first = root;
        while let &Node::Binary(
            operator @ (Operator::Arithmetic(_) | Operator::Compare(_)),
            lhs,
            rhs,
        ) = self.model.node(first)
            && self.folded.get(first).is_none()
        {
            steps.push((first, operator, rhs));
            first = lhs;
        }
        let mut so_far = self.hold(first);
        for (id, operator, rhs) in steps.into_iter().rev() {
            let lhs = so_far.operand;
            let rhs = self.read(rhs);
            self.release([so_far]);
            if id != root {
                so_far = Held::temporary(self.builder.temporary());
            }
            let dst = so_far.temporary.filter(|_| id != root).unwrap_or(dst);
            let op = match operator {
                Operator::Arithmetic(op) => Op::Binary { op, dst, lhs, rhs },
                Operator::Compare(relation) => Op::Compare {
                    comparison: Comparison::new(Order::Lua, relation),
                    dst,
                    lhs,
                    rhs,
                },
                Operator::Concat | Operator::And | Operator::Or => {
                    unreachable!("no other operator is a step")
                }
            };
            self.emit_for(id, op);
        }
    }

    /// The operands of a chain of `operator`, however it is grouped, from left to right.
    pub(super) fn chain(&self, root: NodeId, operator: Operator) -> Vec<NodeId> {
        let mut pending = vec![root];
        let mut operands = Vec::new();
        while let Some(id) = pending.pop() {
            match *self.model.node(id) {
                Node::Binary(found, lhs, rhs) if found == operator => pending.extend([rhs, lhs]),
                _ => operands.push(id),
            }
        }
        operands
    }

    /// Works out the parts. Those that are constant strings or numbers are joined with their like.
    pub(super) fn hold_parts(&mut self, parts: impl IntoIterator<Item = Part>) -> Vec<Held> {
        let mut held = Vec::new();
        let mut text = None::<Vec<u8>>;
        for part in parts {
            match part {
                Part::Text(bytes) => text.get_or_insert_default().extend(bytes),
                Part::Node(id) => match (self.model.node(id), self.folded.get(id)) {
                    (Node::Constant(Constant::Text(bytes)), _) => {
                        text.get_or_insert_default().extend(bytes)
                    }
                    (_, Some(FoldedValue::Number(number))) => text
                        .get_or_insert_default()
                        .extend(Style::Lua.show(&number.into()).bytes()),
                    _ => {
                        held.extend(text.take().map(|text| Held::from(self.builder.text(&text))));
                        held.push(self.hold(id));
                    }
                },
            }
        }
        held.extend(text.map(|text| Held::from(self.builder.text(&text))));
        held
    }

    fn concat(&mut self, id: NodeId, dst: Reg) {
        let held = self.hold_parts(self.chain(id, Operator::Concat).into_iter().map(Part::Node));
        match held[..] {
            [joined] => self.builder.copy(dst, joined.operand),
            _ => self.emit_for(
                id,
                Op::Concat {
                    dst,
                    parts: operands(&held),
                },
            ),
        }
        self.release(held);
    }

    /// Whether this is `s .. x` for an `s` that is in no register of ours, and that no other part
    /// is.
    pub(super) fn appends_to(&self, variable: VariableId, id: NodeId) -> bool {
        let is_it = |id: &NodeId| matches!(self.model.node(*id), Node::Variable(found) if *found == variable);
        !matches!(self.home(variable), Home::Register(_))
            && matches!(&self.chain(id, Operator::Concat)[..], [first, rest @ ..] if is_it(first) && !rest.is_empty() && !rest.iter().any(is_it))
    }

    /// Takes the string out of its variable while it grows, so that it has one owner and is not
    /// copied.
    pub(super) fn append(&mut self, variable: VariableId, id: NodeId) {
        let dst = self.builder.temporary();
        let rest = self.hold_parts(
            self.chain(id, Operator::Concat)
                .into_iter()
                .skip(1)
                .map(Part::Node),
        );
        self.load(variable, dst);
        let nil = self.builder.nil();
        self.store(variable, nil);
        let parts = std::iter::once(dst.into()).chain(operands(&rest)).collect();
        self.emit_for(id, Op::Concat { dst, parts });
        self.store(variable, dst.into());
        self.builder.emit(Op::Clear { dst });
        self.release(rest);
        self.builder.free(dst);
    }

    /// `and` and `or` as values: the first operand whose truth decides, else the last.
    fn choose(&mut self, root: NodeId, operator: Operator, dst: Reg) {
        let deciding = operator == Operator::Or;
        let end = self.builder.label();
        let mut operands = self.chain(root, operator);
        let last = operands.pop().unwrap_or(root);
        for mut operand in operands {
            let next = self.builder.label();
            // In `c and a or b`, a false `c` is never the result.
            if deciding
                && let &Node::Binary(Operator::And, condition, value) = self.model.node(operand)
            {
                self.branch(condition, false, next);
                operand = value;
            }
            if self.truth(operand) == Some(deciding) {
                self.compute(operand, dst);
            } else if self.tags(operand) == Tag::Bool.into() {
                self.branch(operand, !deciding, next);
                let truth = self.builder.constant(Constant::Bool(deciding));
                self.builder.copy(dst, truth);
            } else {
                let src = self.read(operand);
                self.builder.emit(Op::Test {
                    when: !deciding,
                    predicate: Predicate::Truthy,
                    src,
                    to: next,
                });
                self.builder.copy(dst, src);
            }
            self.builder.jump(end);
            self.builder.bind(next);
        }
        self.compute(last, dst);
        self.builder.bind(end);
    }

    /// Whether a node is true, if that is known before it is worked out.
    fn truth(&self, id: NodeId) -> Option<bool> {
        let is_never_false = self.tags(id).is_within(Tag::Int | Tag::Float | Tag::Text);
        self.folded
            .get(id)
            .map(FoldedValue::is_true)
            .or(is_never_false.then_some(true))
    }

    /// Jumps if the node's truth is `when`.
    pub(super) fn branch(&mut self, id: NodeId, when: bool, to: Label) {
        if let Some(known) = self.folded.get(id) {
            if known.is_true() == when {
                self.builder.jump(to);
            }
            return;
        }
        with_stack(|| match *self.model.node(id) {
            Node::Not(operand) => self.branch(operand, !when, to),
            Node::Binary(Operator::Compare(relation), lhs, rhs) => {
                if self.branch_in_lua_form(relation, [lhs, rhs], when, to) {
                    return;
                }
                let lhs = self.hold(lhs);
                let rhs = self.read(rhs);
                let comparison = Comparison::new(Order::Lua, relation);
                self.emit_for(
                    id,
                    Op::Branch {
                        when,
                        comparison,
                        lhs: lhs.operand,
                        rhs,
                        to,
                    },
                );
                self.release([lhs]);
            }
            Node::Binary(operator @ (Operator::And | Operator::Or), ..) => {
                let deciding = operator == Operator::Or;
                let decided = if deciding == when {
                    to
                } else {
                    self.builder.label()
                };
                let mut operands = self.chain(id, operator);
                let last = operands.pop().unwrap_or(id);
                for operand in operands {
                    self.branch(operand, deciding, decided);
                }
                self.branch(last, when, to);
                if decided != to {
                    self.builder.bind(decided);
                }
            }
            _ => {
                let src = self.lua_form_register(id).unwrap_or_else(|| self.read(id));
                self.emit_for(
                    id,
                    Op::Test {
                        when,
                        predicate: Predicate::Truthy,
                        src,
                        to,
                    },
                );
            }
        });
    }
}

/// The builder can nest expressions to any depth.
fn with_stack(work: impl FnOnce()) {
    const RED_ZONE: usize = 256 << 10;
    const SEGMENT: usize = 4 << 20;
    if stacker::remaining_stack().is_some_and(|remaining| remaining >= RED_ZONE) {
        return work();
    }
    quintet_runtime::heap::system::demand_room(2 * SEGMENT);
    stacker::grow(SEGMENT, work);
}
