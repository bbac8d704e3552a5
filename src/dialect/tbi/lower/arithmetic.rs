//! Lowers `ng` and `mr`.
//!
//! An expression is plain arithmetic on registers. Each that may hold words is tested first, and if
//! it does, a slow path pastes the expression.

use std::ops::Range;
use std::sync::Arc;

use quintet_runtime::rules::{BinaryOp, Predicate, UnaryOp, finite};
use quintet_runtime::{Number, Result, Value};

use super::super::expression::{TOO_LARGE, Term};
use super::super::paste::Paste;
use super::super::services::Outside;
use super::super::step::{Action, Formula, SlotId};
use super::{Lowering, SlowPath};
use crate::ir::{Op, Operand, Reg};
use crate::source::Span;

/// Where a value is to be found.
#[derive(Clone, Copy)]
enum Place {
    Number(Number),
    /// A register of the script, which may also be empty or hold a number's text.
    Register(Reg),
    /// It is free again after its one use.
    Temporary(Reg),
    /// The register that was asked for.
    Written(Reg),
}

type Terms = [(Term, Range<usize>)];

/// The result of a rule on constants, unless it is a fault.
fn folded(result: Result<Value>) -> Option<Place> {
    finite::narrowed(finite::float(result.ok()?.as_number()?))
        .ok()
        .map(Place::Number)
}

fn pop(stack: &mut Vec<Place>) -> Place {
    stack
        .pop()
        .expect("the parser gives an operator after its operands")
}

fn pop_two(stack: &mut Vec<Place>) -> [Place; 2] {
    let rhs = pop(stack);
    [pop(stack), rhs]
}

impl Lowering<'_> {
    pub(super) fn evaluate(&mut self, dst: SlotId, formula: &Formula) {
        if self.branch_on_comparison(dst, formula) {
            return;
        }
        match self.formula(self.registers[dst], formula) {
            Some(number) => self.set_number(dst, number),
            None => self.number_since[dst] = Some(self.stretch),
        }
    }

    pub(super) fn random(&mut self, dst: SlotId, bounds: &[Formula; 2], span: Span) {
        let temporaries = [self.builder.temporary(), self.builder.temporary()];
        let arguments =
            [0, 1].map(
                |index| match self.formula(temporaries[index], &bounds[index]) {
                    Some(number) => self.builder.number(number),
                    None => temporaries[index].into(),
                },
            );
        self.builder.at(span);
        self.outside(Outside::Random, Some(dst), &arguments);
        self.number_since[dst] = Some(self.stretch);
        for temporary in temporaries {
            self.builder.free(temporary);
        }
    }

    /// `if` knows only equality, so a script orders two numbers with `ng` and tests the answer
    /// against 1 or 0. If nothing else reads the answer, this lowers both steps to one branch.
    fn branch_on_comparison(&mut self, answer: SlotId, formula: &Formula) -> bool {
        let Some([sides @ .., (Term::Compare(comparison), _)]) = formula.terms.as_deref() else {
            return false;
        };
        let Some(&Action::JumpUnlessEqual { lhs, rhs, to }) = self.upcoming(0) else {
            return false;
        };
        let other = if lhs == answer { rhs } else { lhs };
        let Some(Number::Int(wanted @ (0 | 1))) = self.constants[other] else {
            return false;
        };
        if (lhs != answer && rhs != answer)
            || formula.reads().any(|slot| self.may_hold_words(slot))
            || !self.liveness.is_dead_after(self.next, answer)
        {
            return false;
        }
        let sides = pop_two(&mut self.terms(None, formula, sides));
        let [lhs, rhs] = sides.map(|side| self.use_up(side));
        self.take();
        self.builder.emit(Op::Branch {
            when: wanted == 0,
            comparison: *comparison,
            lhs,
            rhs,
            to: self.label(to),
        });
        true
    }

    fn may_hold_words(&self, slot: SlotId) -> bool {
        self.usage.may_hold_words[slot]
            && self.constants[slot].is_none()
            && self.number_since[slot] != Some(self.stretch)
    }

    /// Writes the value to `dst`, or gives it if it is a constant.
    fn formula(&mut self, dst: Reg, formula: &Formula) -> Option<Number> {
        let span = self.loader.file.span(formula.text);
        self.builder.at(span);
        let Some(terms) = &formula.terms else {
            self.builder.emit(self.paste(dst, formula));
            return None;
        };
        let mut doubtful: Vec<_> = formula
            .reads()
            .filter(|&slot| self.may_hold_words(slot))
            .collect();
        if doubtful.is_empty() {
            return self.arithmetic(dst, formula, terms);
        }
        doubtful.sort_unstable();
        doubtful.dedup();
        let entry = self.builder.label();
        let resume = self.builder.label();
        for slot in doubtful {
            let src = self.registers[slot].into();
            self.builder.emit(Op::Test {
                when: false,
                predicate: Predicate::FiniteOperand,
                src,
                to: entry,
            });
        }
        let constant = self.arithmetic(dst, formula, terms);
        debug_assert!(constant.is_none(), "a doubtful register is no constant");
        self.builder.bind(resume);
        self.slow_paths.push(SlowPath {
            entry,
            op: self.paste(dst, formula),
            resume: Some(resume),
            span,
        });
        None
    }

    fn paste(&self, dst: Reg, formula: &Formula) -> Op {
        let arguments = formula
            .reads()
            .map(|slot| self.registers[slot].into())
            .collect();
        Op::Service {
            service: Arc::new(Paste::new(formula)),
            dst,
            arguments,
        }
    }

    fn arithmetic(&mut self, dst: Reg, formula: &Formula, terms: &Terms) -> Option<Number> {
        match pop(&mut self.terms(Some(dst), formula, terms)) {
            Place::Number(number) => return Some(number),
            Place::Written(_) => {}
            lone => _ = self.unary(Some(dst), UnaryOp::ToFinite, lone),
        }
        None
    }

    /// Gives the values that the terms leave. If the last term takes an op, that writes to `dst`.
    fn terms(&mut self, dst: Option<Reg>, formula: &Formula, terms: &Terms) -> Vec<Place> {
        let mut stack = Vec::new();
        let mut terms = terms.iter().peekable();
        while let Some((term, place)) = terms.next() {
            let span = self.loader.file.span(&formula.text[place.clone()]);
            self.builder.at(span);
            let is_floored = *term == Term::Binary(BinaryOp::FiniteDiv)
                && !self.builder.is_faithful()
                && terms
                    .next_if(|(next, _)| *next == Term::Unary(UnaryOp::FiniteFloor))
                    .is_some();
            let dst = dst.filter(|_| terms.peek().is_none());
            let value = match *term {
                Term::Number(number) => Place::Number(number),
                Term::TooLarge => {
                    self.builder.fail(TOO_LARGE);
                    Place::Number(Number::Int(0))
                }
                Term::Register(index) => {
                    let (slot, _) = formula.registers[index];
                    self.note_if_folded(slot, span);
                    self.constants[slot]
                        .map_or(Place::Register(self.registers[slot]), Place::Number)
                }
                Term::Unary(op) => self.unary(dst, op, pop(&mut stack)),
                Term::Binary(_) if is_floored => {
                    self.binary(dst, BinaryOp::FiniteFloorDiv, pop_two(&mut stack))
                }
                Term::Binary(op) => self.binary(dst, op, pop_two(&mut stack)),
                Term::Compare(comparison) => match pop_two(&mut stack) {
                    [Place::Number(lhs), Place::Number(rhs)] if !self.builder.is_faithful() => {
                        Place::Number(Number::Int(
                            comparison.relation.holds_for_numbers(lhs, rhs).into(),
                        ))
                    }
                    sides => self.compute(dst, sides, |dst, [lhs, rhs]| Op::Compare {
                        comparison,
                        dst,
                        lhs,
                        rhs,
                    }),
                },
            };
            stack.push(value);
        }
        stack
    }

    fn unary(&mut self, dst: Option<Reg>, op: UnaryOp, input: Place) -> Place {
        if let Place::Number(number) = input
            && !self.builder.is_faithful()
            && let Some(constant) = folded(op.apply(&number.into()))
        {
            return constant;
        }
        self.compute(dst, [input], |dst, [src]| Op::Unary { op, dst, src })
    }

    fn binary(&mut self, dst: Option<Reg>, op: BinaryOp, sides: [Place; 2]) -> Place {
        if let [Place::Number(lhs), Place::Number(rhs)] = sides
            && !self.builder.is_faithful()
            && let Some(constant) = folded(op.apply(&lhs.into(), &rhs.into()))
        {
            return constant;
        }
        self.compute(dst, sides, |dst, [lhs, rhs]| Op::Binary {
            op,
            dst,
            lhs,
            rhs,
        })
    }

    fn compute<const N: usize>(
        &mut self,
        dst: Option<Reg>,
        inputs: [Place; N],
        op: impl FnOnce(Reg, [Operand; N]) -> Op,
    ) -> Place {
        let operands = inputs.map(|input| self.use_up(input));
        let reg = dst.unwrap_or_else(|| self.builder.temporary());
        self.builder.emit(op(reg, operands));
        if dst.is_some() {
            Place::Written(reg)
        } else {
            Place::Temporary(reg)
        }
    }

    fn use_up(&mut self, place: Place) -> Operand {
        match place {
            Place::Number(number) => self.builder.number(number),
            Place::Register(reg) | Place::Written(reg) => reg.into(),
            Place::Temporary(reg) => {
                self.builder.free(reg);
                reg.into()
            }
        }
    }
}
