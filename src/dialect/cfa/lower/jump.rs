//! Jumps. A constant offset is a plain jump, and a computed one picks its instruction in a
//! `Switch`.

use quintet_runtime::Tag;
use quintet_runtime::rules::{BinaryOp, Comparison, Order, Predicate, Relation};

use super::{Lowering, services};
use crate::dialect::cfa::model::{Action, NodeId};
use crate::ir::{Label, Op, Reg};

/// A `Switch` is as long as its function, so past this many computed jumps they all share one.
const MAX_SWITCHES: usize = 8;

/// The jumps of the function that is being lowered.
#[derive(Default)]
pub(super) struct Jumps {
    /// The label of each instruction that is jumped to, and of the place after the last.
    labels: Vec<Option<Label>>,
    /// The shared `Switch`, and the register that it reads.
    shared: Option<(Label, Reg)>,
}

impl Jumps {
    pub fn is_target(&self, index: usize) -> bool {
        self.labels[index].is_some()
    }

    pub fn has_shared_switch(&self) -> bool {
        self.shared.is_some()
    }
}

impl Lowering<'_, '_> {
    pub(super) fn plan_jumps(&mut self) {
        let instructions = &self.model.functions[self.function].instructions;
        self.jumps = Jumps {
            labels: vec![None; instructions.len() + 1],
            shared: None,
        };
        let mut computed = 0;
        for (index, instruction) in instructions.iter().enumerate() {
            let Action::Jump { offset, .. } = instruction.action else {
                continue;
            };
            match self.known_target(offset, index) {
                Some(Ok(target)) => _ = self.label_of(target),
                Some(Err(_)) => {}
                None => computed += 1,
            }
        }
        if computed > 0 {
            self.all_labels();
        }
        if computed > MAX_SWITCHES {
            self.jumps.shared = Some((self.builder.label(), self.builder.hidden()));
        }
    }

    fn last_place(&self) -> usize {
        self.jumps.labels.len() - 1
    }

    fn known_target(&self, offset: NodeId, from: usize) -> Option<quintet_runtime::Result<usize>> {
        self.folded
            .get(offset)
            .map(|offset| services::jump_target(&offset.value(), from, self.last_place()))
    }

    pub(super) fn label_of(&mut self, index: usize) -> Label {
        *self.jumps.labels[index].get_or_insert_with(|| self.builder.label())
    }

    fn all_labels(&mut self) -> Box<[Label]> {
        (0..=self.last_place())
            .map(|index| self.label_of(index))
            .collect()
    }

    pub(super) fn bind_instruction(&mut self, index: usize) {
        if let Some(label) = self.jumps.labels[index] {
            self.builder.bind(label);
        }
    }

    pub(super) fn jump(&mut self, offset: NodeId, condition: Option<(bool, NodeId)>) {
        let known = self.known_target(offset, self.index);
        if let Some(Ok(target)) = known {
            let to = self.label_of(target);
            return match condition {
                Some((when, condition)) => self.branch(condition, when, to),
                None => self.builder.jump(to),
            };
        }
        if let Some((when, condition)) = condition {
            let next = self.label_of(self.index + 1);
            self.branch(condition, !when, next);
        }
        match known {
            Some(Err(fault)) => self.emit(Op::Fail {
                message: fault.message().into(),
            }),
            _ => self.computed_jump(offset),
        }
    }

    /// An integer that leads inside the function goes straight to the `Switch`. A service does the
    /// rest, and the faults.
    fn computed_jump(&mut self, offset: NodeId) {
        let offset = self.hold(offset);
        let index = self
            .jumps
            .shared
            .map(|(_, index)| index)
            .unwrap_or_else(|| self.scratch());
        let slow = self.builder.label();
        self.emit(Op::Test {
            when: false,
            predicate: Predicate::Is(Tag::Int.into()),
            src: offset.operand,
            to: slow,
        });
        let here = self.builder.int(self.index as i64);
        self.emit(Op::Binary {
            op: BinaryOp::LuaAdd,
            dst: index,
            lhs: offset.operand,
            rhs: here,
        });
        let switch = match self.jumps.shared {
            Some((switch, _)) => {
                for (relation, bound, to) in [
                    (Relation::Lt, 0, slow),
                    (Relation::Le, self.last_place() as i64, switch),
                ] {
                    let comparison = Comparison::new(Order::Lua, relation);
                    let rhs = self.builder.int(bound);
                    self.emit(Op::Branch {
                        when: true,
                        comparison,
                        lhs: index.into(),
                        rhs,
                        to,
                    });
                }
                switch
            }
            None => {
                let switch = self.builder.label();
                self.emit_switch(switch, index);
                switch
            }
        };
        self.builder.bind(slow);
        let service = services::jump_target_service(self.index, self.last_place());
        self.emit(Op::Service {
            service,
            dst: index,
            arguments: [offset.operand].into(),
        });
        self.builder.jump(switch);
        self.release([offset]);
    }

    fn emit_switch(&mut self, label: Label, index: Reg) {
        self.builder.bind(label);
        let targets = self.all_labels();
        self.emit(Op::Switch {
            index: index.into(),
            targets,
        });
    }

    pub(super) fn emit_shared_switch(&mut self) {
        if let Some((label, index)) = self.jumps.shared {
            self.emit_switch(label, index);
        }
    }
}
