//! Blocks, and the ways out of them.
//!
//! Invariant: however a `for` is left, it lets go of its array, and puts back the state of any
//! earlier walk by the same loop that a recursive call has interrupted.

use std::vec::IntoIter;

use quintet_runtime::rules::path::Access;
use quintet_runtime::rules::{BinaryOp, Comparison, Order, Relation, UnaryOp};

use super::Lowering;
use crate::dialect::tofu::functions::Functions;
use crate::dialect::tofu::syntax::{Condition, Escape, Name};
use crate::ir::{Builder, FunctionId, Label, Op, Reg};
use crate::source::Span;

/// The hidden registers of one `for`.
#[derive(Clone, Copy)]
struct Walk {
    items: Reg,
    len: Reg,
    index: Reg,
    /// Where they are kept while the loop runs again inside itself, if it can.
    stacks: Option<Stacks>,
}

/// One for each type, so that neither list needs tags for the other's sake.
#[derive(Clone, Copy)]
struct Stacks {
    arrays: Reg,
    integers: Reg,
}

impl Walk {
    /// Each register that must be kept, with its stack.
    fn saved(self) -> impl DoubleEndedIterator<Item = (Reg, Reg)> {
        let pairs = move |Stacks { arrays, integers }| {
            [
                (self.items, arrays),
                (self.len, integers),
                (self.index, integers),
            ]
        };
        self.stacks.into_iter().flat_map(pairs)
    }

    fn release(self, builder: &mut Builder) {
        if self.stacks.is_none() {
            builder.emit(Op::Clear { dst: self.items });
        }
        for (dst, list) in self.saved().rev() {
            builder.emit(Op::Pop { dst, list });
        }
    }
}

struct ForLoop {
    walk: Walk,
    span: Span,
    top: Label,
    done: Label,
    /// For each way out that passes through this loop, where it releases the loop before it goes
    /// on.
    passing: Vec<(Escape, Label)>,
}

enum Block {
    If { done: Label },
    While { top: Label, done: Label },
    For(ForLoop),
    Function { outer: FunctionId },
    Malformed,
}

pub(super) struct Control {
    open: Vec<Block>,
    /// Of the loops and functions that are still to come.
    walks: IntoIter<Walk>,
    definitions: IntoIter<FunctionId>,
}

impl Control {
    /// Emits what must be set before a loop's registers are saved for the first time.
    pub fn new(functions: &Functions, builder: &mut Builder) -> Self {
        let empty_list = |builder: &mut Builder, dst| {
            builder.emit(Op::NewList {
                dst,
                items: [].into(),
            })
        };
        let stacks = functions.reentrant_loops.contains(&true).then(|| {
            let stacks = Stacks {
                arrays: builder.hidden(),
                integers: builder.hidden(),
            };
            empty_list(builder, stacks.arrays);
            empty_list(builder, stacks.integers);
            stacks
        });
        let walk = |&is_reentrant: &bool| {
            let [items, len, index] = std::array::from_fn(|_| builder.hidden());
            if is_reentrant {
                let zero = builder.int(0);
                empty_list(builder, items);
                builder.copy(len, zero);
                builder.copy(index, zero);
            }
            Walk {
                items,
                len,
                index,
                stacks: stacks.filter(|_| is_reentrant),
            }
        };
        let walks: Vec<Walk> = functions.reentrant_loops.iter().map(walk).collect();
        Self {
            open: Vec::new(),
            walks: walks.into_iter(),
            definitions: functions.definitions.clone().into_iter(),
        }
    }
}

impl Lowering<'_, '_, '_> {
    pub(super) fn open_if(&mut self, condition: Condition) {
        let done = self.builder.label();
        self.jump_unless(condition, done);
        self.control.open.push(Block::If { done });
    }

    pub(super) fn open_while(&mut self, condition: Condition) {
        let top = self.builder.label();
        let done = self.builder.label();
        self.builder.bind(top);
        self.builder.trace_line(false);
        self.jump_unless(condition, done);
        self.control.open.push(Block::While { top, done });
    }

    pub(super) fn open_for(&mut self, item: Name, array: Name) {
        let walk = self
            .control
            .walks
            .next()
            .expect("every loop was given registers");
        let Walk {
            items, len, index, ..
        } = walk;
        self.builder.trace_line(true);
        let dst = self.assigned(item);
        let array = self.required(array).reg;
        let builder = &mut self.builder;
        let top = builder.label();
        let done = builder.label();
        let zero = builder.int(0);
        let one = builder.int(1);
        for (value, base) in walk.saved() {
            builder.emit(Op::Push {
                access: Access::Array,
                base,
                path: [].into(),
                value: value.into(),
            });
        }
        builder.emit(Op::Unary {
            op: UnaryOp::ArrayLength,
            dst: len,
            src: array.into(),
        });
        builder.copy(items, array);
        builder.copy(index, zero);
        builder.bind(top);
        let comparison = Comparison::new(Order::Textual, Relation::Lt);
        builder.emit(Op::Branch {
            when: false,
            comparison,
            lhs: index.into(),
            rhs: len.into(),
            to: done,
        });
        builder.emit(Op::Get {
            access: Access::Array,
            dst,
            base: items.into(),
            path: [index.into()].into(),
        });
        builder.emit(Op::Binary {
            op: BinaryOp::IntAdd,
            dst: index,
            lhs: index.into(),
            rhs: one,
        });
        builder.trace_assignment(dst);
        self.control.open.push(Block::For(ForLoop {
            walk,
            span: self.line,
            top,
            done,
            passing: Vec::new(),
        }));
    }

    pub(super) fn open_function(&mut self) {
        let function = self
            .control
            .definitions
            .next()
            .expect("every function was declared");
        self.control.open.push(Block::Function {
            outer: self.builder.switch_to(function),
        });
    }

    pub(super) fn open_malformed(&mut self) {
        self.control.open.push(Block::Malformed);
    }

    pub(super) fn close_block(&mut self) {
        match self.control.open.pop() {
            Some(Block::If { done }) => self.builder.bind(done),
            Some(Block::While { top, done }) => {
                self.builder.jump(top);
                self.builder.bind(done);
            }
            Some(Block::For(for_loop)) => self.close_for(for_loop),
            Some(Block::Function { outer }) => _ = self.builder.switch_to(outer),
            Some(Block::Malformed) | None => {}
        }
    }

    fn close_for(
        &mut self,
        ForLoop {
            walk,
            span,
            top,
            done,
            passing,
        }: ForLoop,
    ) {
        self.builder.at(span);
        self.builder.trace_line(true);
        self.builder.jump(top);
        for (escape, label) in passing {
            self.builder.bind(label);
            walk.release(&mut self.builder);
            self.escape(escape);
        }
        self.builder.bind(done);
        walk.release(&mut self.builder);
    }

    pub(super) fn escape(&mut self, escape: Escape) {
        for block in self.control.open.iter_mut().rev() {
            match (block, escape) {
                (Block::While { done, .. }, Escape::While)
                | (Block::For(ForLoop { done, .. }), Escape::For) => {
                    return self.builder.jump(*done);
                }
                (Block::For(ForLoop { passing, .. }), _) => {
                    let known = passing
                        .iter()
                        .find(|(other, _)| *other == escape)
                        .map(|&(_, label)| label);
                    let label = known.unwrap_or_else(|| {
                        let label = self.builder.label();
                        passing.push((escape, label));
                        label
                    });
                    return self.builder.jump(label);
                }
                (Block::Function { .. }, _) => return self.builder.emit(Op::ReturnSub {}),
                (Block::If { .. } | Block::While { .. } | Block::Malformed, _) => {}
            }
        }
    }
}
