//! Turns steps into ops. Neighbouring lines become one op wherever a fault would still name the
//! right one.

use std::sync::Arc;

use quintet_runtime::rules::{BinaryOp, Comparison, Order, Relation, UnaryOp};
use rustc_hash::FxHashMap;

use super::bodies::Position;
use super::canvas::CANVAS;
use super::expand::{MissingTags, Step, Target, no_such_tag};
use super::known::DefiniteAssignment;
use super::live::{Show, VIEW};
use super::services::Request;
use super::symbols::Symbols;
use super::syntax::{Instruction, Line, Source, Type};
use crate::dialect::Loader;
use crate::ir::{Builder, Constant, Label, Note, Op, Operand, Program, Reg, ServiceRef};

/// If `keeps_positions`, the program knows which step each op came from.
pub(super) fn program(
    loader: &Loader,
    symbols: Symbols,
    steps: &[Step],
    missing_tags: MissingTags,
    keeps_positions: bool,
) -> Program {
    let mut lowering = Lowering {
        known: DefiniteAssignment::new(steps, symbols.variable_count()),
        symbols,
        steps,
        missing_tags,
        position: 0,
        labels: FxHashMap::default(),
        constant_newline: None,
        keeps_positions,
        saves_canvas: loader.options.canvas.is_some(),
        shows_canvas: loader.options.window,
    };
    lowering.at_step(0);
    lowering.set_newline();
    while let Some(step) = steps.get(lowering.position as usize) {
        lowering.at_step(lowering.position);
        lowering.traced_step(step);
        lowering.advance();
    }
    lowering.symbols.builder.finish()
}

struct Lowering<'a> {
    symbols: Symbols,
    steps: &'a [Step<'a>],
    missing_tags: MissingTags,
    /// Of the step that is being lowered, which `known` has not passed yet.
    position: Position,
    known: DefiniteAssignment,
    labels: FxHashMap<Position, Label>,
    /// `__newline` and its value, if no line changes it.
    constant_newline: Option<(Reg, Operand)>,
    keeps_positions: bool,
    saves_canvas: bool,
    shows_canvas: bool,
}

impl<'a> Lowering<'a> {
    fn builder(&mut self) -> &mut Builder {
        &mut self.symbols.builder
    }

    fn emit(&mut self, op: Op) {
        self.builder().emit(op);
    }

    /// Makes the ops that follow belong to the step at this position, if there is one.
    fn at_step(&mut self, position: Position) {
        if let Some(step) = self.steps.get(position as usize) {
            self.builder().at(step.line.span);
        }
        if self.keeps_positions {
            self.builder().at_position(position);
        }
    }

    fn set_newline(&mut self) {
        let Some(newline) = self.symbols.newline() else {
            return;
        };
        let line_end = self.builder().text(b"\n");
        self.known.assume_set(newline);
        if self.symbols.is_written(newline) || self.builder().is_faithful() {
            self.builder().copy(newline, line_end);
        } else {
            self.constant_newline = Some((newline, line_end));
        }
    }

    fn advance(&mut self) {
        self.known.pass(
            self.position,
            &self.steps[self.position as usize].line.instruction,
        );
        self.position += 1;
    }

    /// The line that the present one may be fused with.
    fn next_line(&self) -> Option<&'a Line> {
        if self.symbols.builder.is_faithful() {
            return None;
        }
        self.steps
            .get(self.position as usize + 1)
            .map(|step| step.line)
    }

    fn operand(&mut self, source: Source) -> Operand {
        match (source, self.constant_newline) {
            (Source::Variable(variable), Some((newline, line_end))) if variable == newline => {
                line_end
            }
            (Source::Variable(variable), _) => variable.into(),
            (Source::Number(number), _) => self.builder().int(number),
            (Source::Text(text), _) => text.into(),
        }
    }

    fn traced_step(&mut self, step: &Step) {
        if self.known.is_jumped_to(self.position) {
            let label = self.label(self.position);
            self.builder().bind(label);
        }
        let written = step.line.instruction.written();
        self.builder().trace_line(written.is_some());
        self.step(step);
        if let Some(variable) = written {
            self.builder().trace_assignment(variable);
        }
    }

    fn step(&mut self, step: &Step) {
        let mut mistake = None;
        step.line.instruction.reads(|variable| {
            mistake = mistake
                .take()
                .or_else(|| self.symbols.mistaken_type(variable))
        });
        if let Some(message) = mistake {
            return self.builder().fail(&message);
        }
        match step.line.instruction {
            Instruction::Copy { dst, src } => self.copy(dst, src),
            Instruction::Convert { dst, to, src, from } => {
                let src = self.operand(src);
                self.convert(dst, to, src, from);
            }
            Instruction::Print(first) => self.print(first),
            Instruction::Read { dst, to: Type::Str } => self.request(Request::ReadLine, dst, &[]),
            Instruction::Read { dst, to } => self.with_temporary(|this, line| {
                this.request(Request::ReadLine, line, &[]);
                this.convert(dst, to, line.into(), Type::Str);
            }),
            Instruction::Arithmetic { op, dst, rhs } => {
                self.arithmetic(op, dst, Source::Variable(dst), rhs)
            }
            Instruction::If {
                lhs, relation, rhs, ..
            } => self.branch(lhs, relation, rhs, step.targets),
            Instruction::Goto(_) => self.go(step.targets[0]),
            Instruction::Tag(_) => {}
            Instruction::Exit => {
                let status = self.builder().int(0);
                self.emit(Op::Halt { status });
            }
            Instruction::FirstByte(dst) => self.emit(Op::Unary {
                op: UnaryOp::FirstByte,
                dst,
                src: dst.into(),
            }),
            Instruction::DropFirstByte(dst) => self.emit(Op::Unary {
                op: UnaryOp::DropFirstByte,
                dst,
                src: dst.into(),
            }),
            Instruction::Shell(command) => self.command(Request::Shell, &[command]),
            Instruction::CreateCanvas(ref sides) => {
                self.on_canvas(Request::CreateCanvas, Show::Create, sides)
            }
            Instruction::Draw(ref fields) => self.on_canvas(Request::Draw, Show::Draw, &**fields),
            Instruction::DeleteCanvas if self.saves_canvas => {
                self.on_canvas(Request::CloseCanvas, Show::Delete, &[])
            }
            Instruction::DeleteCanvas => self.on_canvas(Request::DiscardCanvas, Show::Delete, &[]),
        }
    }

    fn with_temporary(&mut self, lower: impl FnOnce(&mut Self, Reg)) {
        let temporary = self.builder().temporary();
        lower(self, temporary);
        self.builder().free(temporary);
    }

    fn request(&mut self, request: Request, dst: Reg, arguments: &[Source]) {
        let arguments = arguments
            .iter()
            .map(|&argument| self.operand(argument))
            .collect();
        self.emit(Op::Service {
            service: Arc::new(request),
            dst,
            arguments,
        });
    }

    /// A request whose result is not wanted.
    fn command(&mut self, request: Request, arguments: &[Source]) {
        self.with_temporary(|this, unused| this.request(request, unused, arguments));
    }

    fn on_canvas(&mut self, request: Request, show: Show, fields: &[Source]) {
        self.serve(Arc::new(request), CANVAS, fields);
        if self.shows_canvas {
            self.serve(Arc::new(show), VIEW, fields);
        }
    }

    /// Calls a service that works on one of the run's externs, and has no result.
    fn serve(&mut self, service: ServiceRef, target: Constant, fields: &[Source]) {
        let mut arguments: Vec<Operand> = vec![self.builder().constant(target).into()];
        arguments.extend(fields.iter().map(|&field| self.operand(field)));
        self.with_temporary(|this, dst| {
            this.emit(Op::Service {
                service,
                dst,
                arguments: arguments.into(),
            })
        });
    }

    /// Turtel changes variables in place, so a copy is mostly made to be changed by the next line.
    fn copy(&mut self, dst: Reg, src: Source) {
        match self.next_line().map(|line| &line.instruction) {
            Some(&Instruction::Arithmetic {
                op,
                dst: changed,
                rhs,
            }) if changed == dst => {
                self.copy_before_arithmetic(dst, src, op, rhs);
            }
            Some(&Instruction::FirstByte(changed)) if changed == dst => {
                let src = self.operand(src);
                self.advance();
                self.emit(Op::Unary {
                    op: UnaryOp::FirstByte,
                    dst,
                    src,
                });
            }
            _ => self.plain_copy(dst, src),
        }
    }

    fn plain_copy(&mut self, dst: Reg, src: Source) {
        let src = self.operand(src);
        self.builder().copy(dst, src);
    }

    /// Lowers `dst = src`. The next line is `dst = dst op rhs`, and the two become one op unless
    /// both can fault. That op belongs to the line that can.
    fn copy_before_arithmetic(&mut self, dst: Reg, src: Source, op: BinaryOp, written_rhs: Source) {
        let rhs = if written_rhs == Source::Variable(dst) {
            src
        } else {
            written_rhs
        };
        let divides = op
            .arithmetic()
            .is_some_and(|(_, operator)| operator.divides());
        let may_divide_by_zero = divides && !matches!(rhs, Source::Number(divisor) if divisor != 0);
        let first_may_fault = !self.known.is_set(src);
        let second_may_fault = may_divide_by_zero || (rhs != src && !self.known.is_set(rhs));
        match (first_may_fault, second_may_fault) {
            (true, true) => return self.plain_copy(dst, src),
            (true, false) => self.note_only_unset_read(),
            (false, true) => {
                let mut reads = vec![(dst, self.operand(src))];
                if let Source::Variable(variable) = written_rhs {
                    reads.push((variable, self.operand(rhs)));
                }
                self.builder().note(Note::Reads(reads.into()));
                self.at_step(self.position + 1);
            }
            (false, false) => self.at_step(self.position + 1),
        }
        self.advance();
        self.arithmetic(op, dst, src, rhs);
    }

    /// For a fused op that can only fault because its first line reads an unset variable. Its other
    /// operands belong to later lines, so a report has no values to show.
    fn note_only_unset_read(&mut self) {
        self.builder().note(Note::Reads([].into()));
    }

    fn arithmetic(&mut self, op: BinaryOp, dst: Reg, lhs: Source, rhs: Source) {
        let lhs = self.operand(lhs);
        let rhs = self.operand(rhs);
        self.emit(Op::Binary { op, dst, lhs, rhs });
    }

    fn convert(&mut self, dst: Reg, to: Type, mut src: Operand, from: Type) {
        if from == Type::Str {
            self.emit(Op::Unary {
                op: UnaryOp::LeadingInteger,
                dst,
                src,
            });
            src = dst.into();
        }
        if to == Type::Tof {
            // This is the order whose answers are 1 and 0.
            let comparison = Comparison::new(Order::Finite, Relation::Ne);
            let zero = self.builder().int(0);
            self.emit(Op::Compare {
                comparison,
                dst,
                lhs: src,
                rhs: zero,
            });
        }
    }

    fn print(&mut self, first: Source) {
        let may_fault = !self.known.is_set(first);
        let mut parts = vec![self.operand(first)];
        while let Some(&Line {
            instruction: Instruction::Print(next),
            ..
        }) = self.next_line()
            && self.known.is_set(next)
        {
            parts.push(self.operand(next));
            self.advance();
        }
        if may_fault && parts.len() > 1 {
            self.note_only_unset_read();
        }
        self.emit(Op::Print {
            parts: parts.into(),
        });
    }

    fn label(&mut self, position: Position) -> Label {
        *self
            .labels
            .entry(position)
            .or_insert_with(|| self.symbols.builder.label())
    }

    fn go(&mut self, target: Target) {
        match target {
            Target::Next => {}
            Target::Step(position) => {
                let label = self.label(position);
                self.builder().jump(label);
            }
            Target::Missing(tag) => {
                let mut message = no_such_tag(&self.symbols, tag);
                message.extend(
                    self.missing_tags[&tag]
                        .iter()
                        .map(|nearest| format!("; did you mean `{nearest}`?")),
                );
                self.builder().fail(&message);
            }
        }
    }

    fn branch(
        &mut self,
        lhs: Source,
        relation: Relation,
        rhs: Source,
        [then, otherwise]: [Target; 2],
    ) {
        if let (Source::Number(lhs), Source::Number(rhs)) = (lhs, rhs)
            && !self.builder().is_faithful()
        {
            return self.go(if relation.holds(lhs, rhs) {
                then
            } else {
                otherwise
            });
        }
        let comparison = Comparison::new(Order::Strict, relation);
        let lhs = self.operand(lhs);
        let rhs = self.operand(rhs);
        let next = Target::Step(self.position + 1);
        let [then, otherwise] =
            [then, otherwise].map(|target| if target == next { Target::Next } else { target });
        match (then, otherwise, true, false) {
            (Target::Step(taken), rest, when, _) | (rest, Target::Step(taken), _, when) => {
                let to = self.label(taken);
                self.emit(Op::Branch {
                    when,
                    comparison,
                    lhs,
                    rhs,
                    to,
                });
                self.go(rest);
            }
            // Even with nowhere to go, the operands must be set.
            _ => {
                let to = self.builder().label();
                let done = self.builder().label();
                self.emit(Op::Branch {
                    when: false,
                    comparison,
                    lhs,
                    rhs,
                    to,
                });
                self.go(then);
                self.builder().jump(done);
                self.builder().bind(to);
                self.go(otherwise);
                self.builder().bind(done);
            }
        }
    }
}
