//! Lua's two `for` loops.
//!
//! A numeric loop's three hidden registers hold its counter, stop and step. A generic loop's four
//! hold its iterator, state, control value and closing value. The last of those is nil, or else it
//! is the position of a [`Walk`].

use quintet_runtime::lua::{Instruction, Intrinsic, LuaOp, LuaTest, Opcode, Wanted};
use quintet_runtime::rules::{BinaryOp, Comparison, Order, Predicate, Relation};
use quintet_runtime::{Tag, Value};

use super::Translator;
use super::calls::Call;
use crate::ir::{Label, Op, Operand};

pub(super) struct NumericLoop {
    /// The first of its hidden registers.
    pub first: usize,
    /// The register that counts: the loop's variable itself, unless the body assigns that.
    pub counter: usize,
    step: Operand,
    top: Label,
}

/// A loop over `ipairs` or `pairs` of a table, which calls no iterator.
#[derive(Clone, Copy)]
pub(super) enum Walk {
    Items,
    Entries,
}

impl Translator<'_, '_> {
    pub(super) fn open_numeric_loop(&mut self, Instruction { a: first, bx, .. }: Instruction) {
        let before = self.code[self.pc - 1];
        let has_known_step = before.opcode == Opcode::LoadI
            && before.a == first + 2
            && !self.is_jump_target(self.pc);
        let known_step = has_known_step.then_some(before.signed_bx);
        let exit = self.label(self.pc + bx + 2);
        match known_step {
            Some(step @ (1 | -1)) => self.prepare_unit_loop(first, step, exit),
            _ => self.prepare_any_loop(first, exit),
        }

        let variable = first + 3;
        let assigns_variable = |instruction: &Instruction| match instruction.opcode {
            Opcode::LoadNil => (instruction.a..=instruction.a + instruction.b).contains(&variable),
            _ => instruction.sets_a && instruction.a == variable,
        };
        let is_assigned = self.code[self.pc + 1..=self.pc + bx]
            .iter()
            .any(assigns_variable);
        let top = self.builder.label();
        if is_assigned {
            self.builder.bind(top);
        }
        self.builder.copy(self.reg(variable), self.reg(first));
        if !is_assigned {
            self.builder.bind(top);
        }
        let step = match known_step {
            Some(step) => self.builder.int(step),
            None => self.read(first + 2),
        };
        self.loops.push(NumericLoop {
            first,
            counter: if is_assigned { first } else { variable },
            step,
            top,
        });
    }

    /// Integers that go up or down by one need no division to find their stop.
    fn prepare_unit_loop(&mut self, first: usize, step: i64, exit: Label) {
        let prepared = self.builder.label();
        let other = self.later(move |this| {
            this.prepare_any_loop(first, exit);
            this.builder.jump(prepared);
        });
        let start = self.read(first);
        let limit = self.read(first + 1);
        self.branch_on_tags(false, start, Tag::Int, other);
        self.branch_on_tags(false, limit, Tag::Int, other);
        let comparison = Comparison::new(
            Order::Lua,
            if step > 0 { Relation::Gt } else { Relation::Lt },
        );
        self.builder.emit(Op::Branch {
            when: true,
            comparison,
            lhs: start,
            rhs: limit,
            to: exit,
        });
        let step = self.builder.int(step);
        self.builder.emit(Op::Binary {
            op: BinaryOp::LuaAdd,
            dst: self.reg(first + 1),
            lhs: limit,
            rhs: step,
        });
        self.builder.bind(prepared);
    }

    fn prepare_any_loop(&mut self, first: usize, exit: Label) {
        self.emit(
            LuaOp::PrepareLoop,
            Some(self.scratch),
            self.read_all(first..first + 3),
        );
        self.take_results([first, first + 1, first + 2], exit);
    }

    /// Spreads the results of the last op over the registers, or jumps to `if_none`.
    fn take_results<const N: usize>(&mut self, registers: [usize; N], if_none: Label) {
        let none = self.value(&Value::LuaResults(0));
        self.branch(
            true,
            LuaTest::RawEqual,
            [self.scratch.into(), none],
            if_none,
        );
        for (index, register) in (0..).zip(registers) {
            self.emit(
                LuaOp::Result(index),
                Some(self.reg(register)),
                [self.scratch.into()],
            );
        }
    }

    pub(super) fn close_numeric_loop(&mut self) {
        let NumericLoop {
            first,
            counter,
            step,
            top,
        } = self.loops.pop().expect("a loop's end follows its start");
        self.builder.emit(Op::Binary {
            op: BinaryOp::LuaAdd,
            dst: self.reg(counter),
            lhs: self.read(counter),
            rhs: step,
        });
        self.branch(
            true,
            LuaTest::LoopGoesOn,
            [self.read(counter), self.read(first + 1), step],
            top,
        );
    }

    /// If this is the call of `ipairs` or `pairs` that starts a loop, emits a way into the loop
    /// that skips it.
    pub(super) fn try_walk(&mut self, call: &Call, guess: &Value) {
        let bridge = self.pool.bridge;
        let (walk, iterator, control) = match bridge.intrinsic(guess) {
            Some(Intrinsic::IPairs) => (Walk::Items, bridge.ipairs_iterator(), Value::Int(0)),
            Some(Intrinsic::Pairs) => (Walk::Entries, bridge.original(Intrinsic::Next), Value::Nil),
            _ => return,
        };
        let next = self.code[self.pc + 1];
        let starts_loop = next.opcode == Opcode::TForPrep && next.a == call.first;
        let (&[table], true) = (&call.arguments[..], starts_loop) else {
            return;
        };

        let other = self.builder.label();
        let original = self.value(guess);
        self.branch(false, LuaTest::RawEqual, [call.callee, original], other);
        self.branch_on_tags(false, table, Tag::LuaTable, other);
        if let Walk::Entries = walk {
            // It could have a `__pairs`.
            self.branch(true, LuaTest::HasMetatable, [table], other);
        }
        // The table is where the state belongs.
        self.load(call.first, &iterator);
        self.load(call.first + 2, &control);
        self.load(call.first + 3, &Value::Int(0));
        self.jump(self.pc + next.bx + 2);
        self.builder.bind(other);
        self.walks.push((call.first, walk));
    }

    pub(super) fn open_generic_loop(&mut self, Instruction { a: first, bx, .. }: Instruction) {
        let frame = self.frame_operands(first + 4);
        let must_close = self.later(|this| this.finish_in_lua(frame));
        self.builder.emit(Op::Test {
            when: true,
            predicate: Predicate::Truthy,
            src: self.read(first + 3),
            to: must_close,
        });
        self.jump(self.pc + bx + 1);
    }

    /// `TFORCALL`, and the `TFORLOOP` after it.
    pub(super) fn close_generic_loop(
        &mut self,
        Instruction {
            a: first,
            c: variables,
            ..
        }: Instruction,
    ) {
        let body = self.label(self.pc + 2 - self.code[self.pc + 1].bx);
        let exit = self.label(self.pc + 2);
        let Some((_, walk)) = self.walks.pop_if(|(walked, _)| *walked == first) else {
            return self.call_iterator(first, variables, body, exit);
        };
        let other = self.later(move |this| this.call_iterator(first, variables, body, exit));
        let [table, control, position, key, value] = [1, 2, 3, 4, 5].map(|offset| first + offset);
        self.branch_on_tags(false, self.read(position), Tag::Int, other);
        match walk {
            Walk::Items => {
                let at_end = self.later(move |this| {
                    // It could have an `__index`.
                    this.branch(true, LuaTest::HasMetatable, [this.read(table)], other);
                    this.builder.jump(exit);
                });
                let one = self.builder.int(1);
                self.builder.emit(Op::Binary {
                    op: BinaryOp::LuaAdd,
                    dst: self.reg(key),
                    lhs: self.read(control),
                    rhs: one,
                });
                let raw_get = LuaOp::Library(Intrinsic::RawGet, Wanted::First);
                self.emit(
                    raw_get,
                    Some(self.reg(value)),
                    [self.read(table), self.read(key)],
                );
                self.branch_on_tags(true, self.read(value), Tag::Nil, at_end);
            }
            Walk::Entries => {
                self.emit(
                    LuaOp::NextEntry,
                    Some(self.scratch),
                    [self.read(table), self.read(position)],
                );
                match variables {
                    1 => self.take_results([position, key], exit),
                    _ => self.take_results([position, key, value], exit),
                }
            }
        }
        for further in value + 1..key + variables {
            self.load(further, &Value::Nil);
        }
        self.builder.copy(self.reg(control), self.reg(key));
        self.builder.jump(body);
    }

    fn call_iterator(&mut self, first: usize, variables: usize, body: Label, exit: Label) {
        let key = first + 4;
        let arguments = self.read_all(first + 1..first + 3);
        self.call(
            Call {
                callee: self.read(first),
                arguments,
                is_open: false,
                first: key,
                results: Some(variables),
            },
            &Value::Nil,
        );
        self.branch_on_tags(true, self.read(key), Tag::Nil, exit);
        self.builder.copy(self.reg(first + 2), self.reg(key));
        self.builder.jump(body);
    }
}
