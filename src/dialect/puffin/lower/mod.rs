//! Lowers instructions and blocks.
//!
//! Invariant: between two instructions no temporary holds a list or an object, so one that a single variable owns is
//! changed in place.

mod condition;
mod loans;
mod sharers;
mod steps;
mod value;

use bstr::ByteSlice;
use quintet_runtime::rules::path::Access;
use quintet_runtime::rules::{BinaryOp, Comparison, Order, Relation, UnaryOp, hundredths};
use quintet_runtime::{Number, Style, Tag};
use value::Place;

use super::syntax::{Expr, For, Literal, Script, Statement, VariableId};
use crate::ir::{Builder, Conventions, Label, Op, Operand, Program, Reg};
use crate::source::Span;

const CONVENTIONS: Conventions =
    Conventions { style: Style::Literal, wide_number: Some(Tag::Hundredths), starts_nil: false };

/// The least number from which 1 can be taken.
const LEAST_WITH_PREDECESSOR: Number = Number::Hundredths(-i64::MAX + hundredths::SCALE);

/// What a variable holds at the present place, however control came there.
#[derive(Clone, Copy)]
enum Known {
    Nothing,
    AnyNumber,
    Number(Number),
}

enum Block<'s> {
    /// `otherwise` is where a false condition of the present branch leads, and `end` where earlier branches go on.
    If {
        otherwise: Label,
        end: Option<Label>,
    },
    While {
        conditions: &'s [Expr],
        top: Label,
    },
    For {
        counter: Reg,
        last: Operand,
        step: Label,
        span: Span,
    },
}

struct Lowering<'s> {
    builder: Builder,
    script: &'s Script<'s>,
    /// By [`VariableId`], as is `known`.
    registers: Vec<Reg>,
    known: Vec<Known>,
    /// What was known before each change, to go back to when its block ends.
    superseded: Vec<(VariableId, Known)>,
    /// Each with the length that `superseded` had when it began.
    blocks: Vec<(Block<'s>, usize)>,
    loop_exits: Vec<Label>,
}

pub(super) fn program(script: &Script, start: Span) -> Program {
    let mut builder = Builder::new(CONVENTIONS, start);
    let registers = script.variables.iter().map(|variable| builder.variable(&variable.name.to_str_lossy())).collect();
    let known = vec![Known::Nothing; script.variables.len()];
    let (superseded, blocks, loop_exits) = Default::default();
    let mut lowering = Lowering { builder, script, registers, known, superseded, blocks, loop_exits };
    let mut loans = loans::find(&script.statements).into_iter().peekable();
    let mut sharers = sharers::find(&script.statements).into_iter().peekable();
    for (index, statement) in script.statements.iter().enumerate() {
        while let Some((_, loan)) = loans.next_if(|&(start, _)| start == index) {
            let null = Expr::literal(Literal::Null, loan.target);
            lowering.assign_inside(loan.lender, loan.path, &null, loan.target, &[]);
        }
        let unread: Vec<_> = std::iter::from_fn(|| sharers.next_if(|&(at, _)| at == index)).map(|it| it.1).collect();
        lowering.statement(statement, &unread);
    }
    lowering.builder.finish()
}

impl<'s> Lowering<'s> {
    /// `unread` are the variables to clear before the statement changes a collection.
    fn statement(&mut self, statement: &'s Statement, unread: &[VariableId]) {
        match statement {
            Statement::Set { variable, path, value, .. } if path.is_empty() => self.assign(*variable, value),
            Statement::Set { variable, path, value, target } => {
                self.assign_inside(*variable, path, value, *target, unread)
            }
            Statement::Do(value) => {
                let place = self.settled(value);
                self.release(&[place]);
            }
            Statement::If(conditions) => self.open_branch(conditions, None),
            Statement::ElseIf(conditions, span) => self.next_branch(conditions, *span),
            Statement::While(conditions) => self.open_while(conditions),
            Statement::For(header) => self.open_for(header),
            Statement::Break(span) => {
                self.builder.at(*span);
                self.builder.jump(*self.loop_exits.last().expect("the parser refuses a stray `break`"));
            }
            Statement::End => self.close(),
        }
    }

    fn assign(&mut self, variable: VariableId, value: &Expr) {
        let dst = self.registers[variable];
        let place = self.value_into(Some(dst), value);
        if !matches!(place, Place::Written(_)) {
            let src = self.operand(place);
            self.builder.at(value.span);
            self.builder.copy(dst, src);
        }
        let facts = &self.script.variables[variable];
        match place {
            Place::Number(number) if facts.assignments == 1 => self.learn(variable, Known::Number(number)),
            _ if facts.only_numbers => self.learn(variable, Known::AnyNumber),
            _ => {}
        }
    }

    fn assign_inside(
        &mut self,
        variable: VariableId,
        path: &[Expr],
        value: &Expr,
        target: Span,
        unread: &[VariableId],
    ) {
        let mut places = self.values_before(path, value.prints);
        let path = self.operands(&places);
        let item = self.value(value);
        let value = self.operand(item);
        self.builder.at(target);
        for dst in unread.iter().map(|&variable| self.registers[variable]) {
            if path.iter().chain([&value]).all(|operand| operand.reg() != Some(dst)) {
                self.builder.emit(Op::Clear { dst });
            }
        }
        self.builder.emit(Op::Set { access: Access::Collection, base: self.registers[variable], path, value });
        places.iter_mut().for_each(|index| *index = index.proved_plain());
        places.push(item);
        self.release(&places);
    }

    /// It must hold until the present block ends, whatever that assigns.
    fn learn(&mut self, variable: VariableId, known: Known) {
        self.superseded.push((variable, std::mem::replace(&mut self.known[variable], known)));
    }

    fn enter(&mut self, block: Block<'s>) {
        self.blocks.push((block, self.superseded.len()));
    }

    fn leave(&mut self) -> Block<'s> {
        let (block, len) = self.blocks.pop().expect("the parser ends only blocks that are open");
        for (variable, known) in self.superseded.drain(len..).rev() {
            self.known[variable] = known;
        }
        block
    }

    fn open_branch(&mut self, conditions: &[Expr], end: Option<Label>) {
        let otherwise = self.builder.label();
        conditions.iter().for_each(|condition| self.jump_when(false, condition, otherwise));
        self.enter(Block::If { otherwise, end });
    }

    fn next_branch(&mut self, conditions: &[Expr], span: Span) {
        let Block::If { otherwise, end } = self.leave() else { unreachable!("the parser refuses a stray branch") };
        let end = end.unwrap_or_else(|| self.builder.label());
        self.builder.at(span);
        self.builder.jump(end);
        self.builder.bind(otherwise);
        self.open_branch(conditions, Some(end));
    }

    /// The conditions stand both before the block and after it, so that a round takes one jump.
    fn open_while(&mut self, conditions: &'s [Expr]) {
        let (top, exit) = (self.builder.label(), self.builder.label());
        conditions.iter().for_each(|condition| self.jump_when(false, condition, exit));
        self.builder.bind(top);
        self.loop_exits.push(exit);
        self.enter(Block::While { conditions, top });
    }

    /// A round is `step: counter += 1; block; if counter < END - 1 jump step`. So the counter never passes the last
    /// value: it cannot overflow, and it can be the loop's own variable.
    fn open_for(&mut self, header: &For) {
        let (step, block, exit) = (self.builder.label(), self.builder.label(), self.builder.label());
        let variable = self.registers[header.variable];
        let counter = if header.block_assigns_variable { self.builder.hidden() } else { variable };
        let span = header.start.span.to(header.end.span);

        let start = if header.end.prints { self.settled(&header.start) } else { self.value(&header.start) };
        let end = self.value(&header.end);
        let (start, end) = (self.checked_bound(start, &header.start), self.checked_bound(end, &header.end));
        self.builder.at(span);
        self.jump_on_comparison(false, Relation::Lt, [start, end], exit);
        let before_start = predecessor(start);
        let last = self.last_bound(end, before_start.is_some());
        let first = self.operand(before_start.map_or(start, Place::Number));
        self.builder.copy(counter, first);
        self.release(&[start, end]);
        if before_start.is_none() {
            self.builder.jump(block);
        }
        self.builder.bind(step);
        let one = self.builder.int(1);
        self.builder.emit(Op::Binary { op: BinaryOp::HundredthsAdd, dst: counter, lhs: counter.into(), rhs: one });
        if before_start.is_none() {
            self.builder.bind(block);
        }
        if counter != variable {
            self.builder.copy(variable, counter);
        }

        self.loop_exits.push(exit);
        self.enter(Block::For { counter, last, step, span });
        if counter == variable || self.script.variables[header.variable].only_numbers {
            self.learn(header.variable, Known::AnyNumber);
        }
    }

    fn checked_bound(&mut self, place: Place, bound: &Expr) -> Place {
        if bound.is_plainly_a_number() || self.is_known_number(bound) {
            return place;
        }
        self.builder.at(bound.span);
        self.unary(None, UnaryOp::ToHundredths, place)
    }

    /// `end - 1`, or the least number where that is out of range, which it is not if the start has a predecessor.
    fn last_bound(&mut self, end: Place, is_in_range: bool) -> Operand {
        if let Some(last) = predecessor(end) {
            return self.builder.number(last);
        }
        let (last, one, mut end) = (self.builder.hidden(), self.builder.int(1), self.operand(end));
        if !is_in_range {
            let (least, fits) = (self.builder.number(LEAST_WITH_PREDECESSOR), self.builder.label());
            self.builder.copy(last, end);
            end = last.into();
            self.builder.emit(Op::Branch {
                when: true,
                comparison: strict(Relation::Ge),
                lhs: end,
                rhs: least,
                to: fits,
            });
            self.builder.copy(last, least);
            self.builder.bind(fits);
        }
        self.builder.emit(Op::Binary { op: BinaryOp::HundredthsSub, dst: last, lhs: end, rhs: one });
        last.into()
    }

    fn close(&mut self) {
        match self.leave() {
            Block::If { otherwise, end } => {
                self.builder.bind(otherwise);
                end.into_iter().for_each(|end| self.builder.bind(end));
            }
            Block::While { conditions, top } => self.close_loop(|lowering, exit| {
                let (last, others) = conditions.split_last().expect("a `while` has a condition");
                others.iter().for_each(|condition| lowering.jump_when(false, condition, exit));
                lowering.jump_when(true, last, top);
            }),
            Block::For { counter, last, step, span } => self.close_loop(|Self { builder, .. }, _| {
                builder.at(span);
                let comparison = strict(Relation::Lt);
                builder.emit(Op::Branch { when: true, comparison, lhs: counter.into(), rhs: last, to: step });
            }),
        }
    }

    fn close_loop(&mut self, repeat: impl FnOnce(&mut Self, Label)) {
        let exit = self.loop_exits.pop().expect("each open loop has an exit");
        repeat(self, exit);
        self.builder.bind(exit);
    }
}

fn strict(relation: Relation) -> Comparison {
    Comparison::new(Order::Strict, relation)
}

/// One less than a constant, if that is in range.
fn predecessor(place: Place) -> Option<Number> {
    value::fold(BinaryOp::HundredthsSub, place, Place::Number(Number::Int(1)))
}
