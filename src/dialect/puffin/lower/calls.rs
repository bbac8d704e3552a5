//! Lowers the calls of functions, `@run_script` and `return`.

use std::sync::Arc;

use quintet_runtime::rules::{BinaryOp, UnaryOp};

use super::super::console;
use super::super::services::Random;
use super::super::syntax::{ConsoleFunction, Expr, ExprKind, Function, Literal, Operator};
use super::owners::Release;
use super::value::Place;
use super::{CONVENTIONS, Content, Lowering};
use crate::ir::{Constant, FunctionId, Op, Passing, Reg, ServiceRef};
use crate::source::Span;

impl Lowering<'_> {
    pub(super) fn call(
        &mut self,
        dst: Option<Reg>,
        function: Function,
        arguments: &[Expr],
        span: Span,
    ) -> Place {
        let op = match function {
            Function::Log => return self.log(arguments, span),
            Function::And => return self.combine(dst, BinaryOp::And, arguments, span),
            Function::Or => return self.combine(dst, BinaryOp::Or, arguments, span),
            Function::Min if arguments.len() > 1 => {
                return self.combine(dst, BinaryOp::HundredthsMin, arguments, span);
            }
            Function::Max if arguments.len() > 1 => {
                return self.combine(dst, BinaryOp::HundredthsMax, arguments, span);
            }
            Function::Random => return self.serve(dst, Arc::new(Random), &[], span),
            Function::Trunc => return self.truncated(dst, &arguments[0], span),
            Function::RunScript => return self.run_script(dst, arguments, span, &[]),
            Function::Console(function) => return self.ask_console(dst, function, arguments, span),
            // A lone argument must still be shown to be a number.
            Function::Min | Function::Max => UnaryOp::ToHundredths,
            Function::Size => UnaryOp::SizeInChars,
            Function::Sqrt => UnaryOp::HundredthsSqrt,
            Function::Floor => UnaryOp::HundredthsFloor,
            Function::Ceil => UnaryOp::HundredthsCeil,
            Function::Abs => UnaryOp::HundredthsAbs,
            Function::Stringify | Function::FormatInt => UnaryOp::Stringify,
        };
        let argument = match function {
            Function::FormatInt => self.truncated(None, &arguments[0], span),
            _ => self.value(&arguments[0]),
        };
        self.builder.at(span);
        self.unary(dst, op, argument)
    }

    fn truncated(&mut self, dst: Option<Reg>, number: &Expr, span: Span) -> Place {
        if let ExprKind::Chain(first, links) = &number.kind
            && number.last_operator() == Some(Operator::Arithmetic(BinaryOp::HundredthsDiv))
        {
            let (_, sides) = self.up_to_last_link(first, links, number.span);
            return self.binary(dst, BinaryOp::HundredthsTruncDiv, sides);
        }
        let place = self.value(number);
        self.builder.at(span);
        self.unary(dst, UnaryOp::HundredthsTrunc, place)
    }

    fn combine(&mut self, dst: Option<Reg>, op: BinaryOp, arguments: &[Expr], span: Span) -> Place {
        let mut places = self.values(arguments);
        if places.len() == 1 {
            // A lone argument of `@and` or `@or` must still be shown to be a boolean.
            places.push(Place::Bool(op == BinaryOp::And));
        }
        self.builder.at(span);
        let last = places.len() - 1;
        (1..=last).fold(places[0], |lhs, index| {
            self.binary(dst.filter(|_| index == last), op, [lhs, places[index]])
        })
    }

    /// No service takes a collection.
    fn serve(
        &mut self,
        dst: Option<Reg>,
        service: ServiceRef,
        places: &[Place],
        span: Span,
    ) -> Place {
        let arguments = self.operands(places);
        let inputs: Vec<Place> = places.iter().map(|place| place.proved_plain()).collect();
        self.builder.at(span);
        self.compute(dst, &inputs, |dst| Op::Service {
            service,
            dst,
            arguments,
        })
    }

    fn ask_console(
        &mut self,
        dst: Option<Reg>,
        function: ConsoleFunction,
        arguments: &[Expr],
        span: Span,
    ) -> Place {
        let cartridge = self
            .surroundings
            .cartridge
            .expect("the parser refuses the call outside a cartridge");
        let service = cartridge.service(function, arguments[0].as_text());
        let mut places = vec![Place::Constant(self.builder.constant(console::CONSTANT))];
        places.extend(self.values(arguments));
        self.serve(dst, service, &places, span)
    }

    fn log(&mut self, arguments: &[Expr], span: Span) -> Place {
        let places = self.values(arguments);
        let mut parts = Vec::new();
        let mut text = Vec::new();
        for (index, (argument, &place)) in arguments.iter().zip(&places).enumerate() {
            text.extend((index > 0).then_some(b' '));
            match (&argument.kind, place) {
                (ExprKind::Literal(Literal::Text(literal)), _) => text.extend_from_slice(literal),
                (_, Place::Number(number)) => {
                    text.extend(CONVENTIONS.style.show(&number.into()).bytes())
                }
                _ => {
                    parts.extend((!text.is_empty()).then(|| self.builder.text(&text)));
                    text.clear();
                    parts.push(self.operand(place));
                }
            }
        }
        text.push(b'\n');
        parts.push(self.builder.text(&text));
        self.builder.at(span);
        self.builder.emit(Op::Print {
            parts: parts.into(),
        });
        self.release(&places);
        self.literal(&Literal::Null)
    }

    /// `dead` are the variables to clear just before the call.
    pub(super) fn run_script(
        &mut self,
        dst: Option<Reg>,
        arguments: &[Expr],
        span: Span,
        dead: &[Release],
    ) -> Place {
        let [name, argument] = arguments else {
            unreachable!("the parser counts the arguments")
        };
        let function = name
            .as_text()
            .and_then(|name| self.surroundings.functions.get(name).copied());
        let name = if function.is_none() {
            Some(self.settled(name))
        } else {
            None
        };
        let passed = self.surely_set(argument);
        let callee = match (function, name) {
            (Some(function), _) => {
                Place::Constant(self.builder.constant(Constant::Function(function)))
            }
            (None, name) => {
                let cartridge = self
                    .surroundings
                    .cartridge
                    .expect("outside a cartridge every name leads to a script");
                self.serve(None, cartridge.script_finder(), name.as_slice(), span)
            }
        };
        let callee_operand = self.operand(callee);
        let passed_operand = self.operand(passed);
        self.builder.at(span);
        self.give_up(dead, &[passed_operand]);
        self.builder.at(span);
        let is_dead = |reg: Reg| {
            let mut locations = dead.iter().map(|release| release.location);
            locations.any(|it| it.path.is_empty() && self.registers[it.variable] == reg)
        };
        let is_needed_again = matches!(passed, Place::Variable(reg) if !is_dead(reg));
        let passing = if is_needed_again {
            Passing::Copy
        } else {
            Passing::Move
        };
        // The call leaves a moved register unset, so there is nothing to clear after it.
        let inputs = [callee, passed.proved_plain()];
        self.compute(dst, &inputs, |dst| Op::Call {
            passing,
            dst,
            callee: callee_operand,
            arguments: [passed_operand].into(),
        })
    }

    /// The value, for an op that would not notice an unset variable.
    fn surely_set(&mut self, expr: &Expr) -> Place {
        match expr.kind {
            ExprKind::Variable(variable) if matches!(self.known[variable], Content::Nothing) => {
                self.settled(expr)
            }
            _ => self.value(expr),
        }
    }

    pub(super) fn return_value(&mut self, value: &Expr, dead: &[Release]) {
        let place = match value.kind {
            ExprKind::Variable(_) => self.surely_set(value),
            _ => self.last_value(None, value, dead),
        };
        let op = match self.function {
            FunctionId::MAIN => Op::Halt {
                status: self.builder.int(0),
            },
            _ => Op::Return {
                value: self.operand(place),
            },
        };
        self.builder.at(value.span);
        self.builder.emit(op);
        // The frame is released as a whole.
        self.release(&[place.proved_plain()]);
    }

    /// A statement's own value. If it is a call of a script, `dead` are cleared just before that.
    pub(super) fn last_value(&mut self, dst: Option<Reg>, value: &Expr, dead: &[Release]) -> Place {
        match &value.kind {
            ExprKind::Call(Function::RunScript, arguments) => {
                self.run_script(dst, arguments, value.span, dead)
            }
            _ => self.value_into(dst, value),
        }
    }
}
