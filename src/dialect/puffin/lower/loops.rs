//! Lowers `while` and `for`.

use quintet_runtime::Number;
use quintet_runtime::rules::{BinaryOp, Relation, UnaryOp, hundredths};

use super::super::syntax::{Expr, For};
use super::value::Place;
use super::{Block, Content, Lowering};
use crate::ir::{Label, Op, Operand, Reg};
use crate::source::Span;

/// The least number from which 1 can be taken.
const LEAST_WITH_PREDECESSOR: Number = Number::Hundredths(-i64::MAX + hundredths::SCALE);

impl<'s> Lowering<'s> {
    /// The conditions stand both before the block and after it, so that a round takes one jump.
    pub(super) fn open_while(&mut self, conditions: &'s [Expr]) {
        let top = self.builder.label();
        let exit = self.builder.label();
        for condition in conditions.iter() {
            self.jump_when(false, condition, exit);
        }
        self.builder.bind(top);
        self.loop_exits.push(exit);
        self.enter(Block::While { conditions, top });
    }

    /// A round is `step: counter += 1; block; if counter < END - 1 jump step`. So the counter never
    /// passes the last value: it cannot overflow, and it can be the loop's own variable.
    pub(super) fn open_for(&mut self, header: &For) {
        let step = self.builder.label();
        let block = self.builder.label();
        let exit = self.builder.label();
        let variable = self.registers[header.variable];
        let counter = if header.block_assigns_variable {
            self.builder.hidden()
        } else {
            variable
        };
        let span = header.start.span.to(header.end.span);

        let start = if header.end.prints {
            self.settled(&header.start)
        } else {
            self.value(&header.start)
        };
        let end = self.value(&header.end);
        let start = self.checked_bound(start, &header.start);
        let end = self.checked_bound(end, &header.end);
        self.builder.at(span);
        self.jump_on_comparison(false, Relation::Lt, [start, end], exit);
        let before_start = self.predecessor(start);
        let last = self.last_bound(end, before_start.is_some());
        let first = self.operand(before_start.map_or(start, Place::Number));
        self.builder.copy(counter, first);
        self.release(&[start, end]);
        if before_start.is_none() {
            self.builder.jump(block);
        }
        self.builder.bind(step);
        let one = self.builder.int(1);
        self.builder.emit(Op::Binary {
            op: BinaryOp::HundredthsAdd,
            dst: counter,
            lhs: counter.into(),
            rhs: one,
        });
        if before_start.is_none() {
            self.builder.bind(block);
        }
        if counter != variable {
            self.builder.copy(variable, counter);
        }
        self.builder.at(span);
        self.builder.trace_assignment(variable);

        self.loop_exits.push(exit);
        self.enter(Block::For {
            counter,
            last,
            step,
            span,
        });
        if counter == variable || self.script.variables[header.variable].only_numbers {
            self.learn(header.variable, Content::AnyNumber);
        }
    }

    fn checked_bound(&mut self, place: Place, bound: &Expr) -> Place {
        if bound.is_plainly_a_number() || self.is_known_number(bound) {
            return place;
        }
        self.builder.at(bound.span);
        self.unary(None, UnaryOp::ToHundredths, place)
    }

    /// `end - 1`, or the least number where that is out of range, which it is not if the start has
    /// a predecessor.
    fn last_bound(&mut self, end: Place, is_in_range: bool) -> Operand {
        if let Some(last) = self.predecessor(end) {
            return self.builder.number(last);
        }
        let last = self.builder.hidden();
        let one = self.builder.int(1);
        let mut end = self.operand(end);
        if !is_in_range {
            let least = self.builder.number(LEAST_WITH_PREDECESSOR);
            let fits = self.builder.label();
            self.builder.copy(last, end);
            end = last.into();
            self.builder.emit(Op::Branch {
                when: true,
                comparison: self.comparison(Relation::Ge),
                lhs: end,
                rhs: least,
                to: fits,
            });
            self.builder.copy(last, least);
            self.builder.bind(fits);
        }
        self.builder.emit(Op::Binary {
            op: BinaryOp::HundredthsSub,
            dst: last,
            lhs: end,
            rhs: one,
        });
        last.into()
    }

    pub(super) fn close_while(&mut self, conditions: &[Expr], top: Label) {
        let exit = self.loop_exits.pop().expect("each open loop has an exit");
        let (last, others) = conditions.split_last().expect("a `while` has a condition");
        self.builder.at(last.span);
        self.builder.trace_line(false);
        for condition in others {
            self.jump_when(false, condition, exit);
        }
        self.jump_when(true, last, top);
        self.builder.bind(exit);
    }

    pub(super) fn close_for(&mut self, counter: Reg, last: Operand, step: Label, span: Span) {
        let exit = self.loop_exits.pop().expect("each open loop has an exit");
        let comparison = self.comparison(Relation::Lt);
        self.builder.at(span);
        self.builder.trace_line(true);
        self.builder.emit(Op::Branch {
            when: true,
            comparison,
            lhs: counter.into(),
            rhs: last,
            to: step,
        });
        self.builder.bind(exit);
    }

    /// One less than a constant, if that is in range.
    fn predecessor(&self, place: Place) -> Option<Number> {
        self.fold(
            BinaryOp::HundredthsSub,
            place,
            Place::Number(Number::Int(1)),
        )
    }
}
