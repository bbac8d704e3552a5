//! Turns statements into ops.
//!
//! Invariant: an array is held only by its variable and by the `for` loops that are walking it, so
//! changing it copies nothing at any other time.

mod arithmetic;
mod conditions;
mod control;
mod hints;
mod operands;
mod reads;
mod shell_habits;

use std::sync::Arc;

use quintet_runtime::fault::excerpt;
use quintet_runtime::rules::UnaryOp;
use quintet_runtime::rules::path::Access;
use quintet_runtime::{Style, Tags};

use super::functions::Functions;
use super::services::{Argument, Exec, ReadLine, Sleep};
use super::syntax::{Name, Script, Statement};
use super::variables::{Variable, Variables, advise_on_arguments, assignment, mentioned_arguments};
use super::words::{Word, Words};
use crate::diagnostic::Problem;
use crate::dialect::Loader;
use crate::dialect::index::{GLOBAL, Kind};
use crate::ir::{Builder, Conventions, Op, Operand, Program, Reg, Service};
use crate::source::{File, Span};
use control::Control;
use operands::Template;

const CONVENTIONS: Conventions = Conventions {
    style: Style::Plain,
    wide_number: None,
    starts_nil: false,
};

/// A script that has errors is lowered too, to find those in its expressions, but gives no program.
pub(super) fn program(loader: &mut Loader, file: &File, script: Script) -> Option<Program> {
    let mut builder = Builder::new(CONVENTIONS, file.start())
        .faithful(loader.options.faithful)
        .advisor(advise_on_arguments);
    let arguments = mentioned_arguments(&file.text);
    let variables = Variables::declare(
        &script,
        arguments.iter().map(|(_, name)| name.as_bytes()),
        &mut builder,
    );
    let functions = Functions::declare(&script.lines, &mut builder);
    let control = Control::new(&functions, &mut builder);
    let mut lowering = Lowering {
        loader,
        file,
        builder,
        variables,
        functions,
        control,
        line: file.start(),
        temporaries: Vec::new(),
    };
    for (index, name) in &arguments {
        lowering
            .loader
            .index
            .predefine(Kind::Variable, GLOBAL, name.as_bytes());
        let index = lowering.builder.int(*index as i64);
        lowering.service(Argument, lowering.assigned(name.as_bytes()), [index]);
    }
    for line in &script.lines {
        lowering.line = line.span;
        lowering.builder.at(line.span);
        lowering.hint_statement(&line.statement);
        lowering.traced_statement(line.statement);
        lowering.variables.pass(&line.statement);
        for temporary in lowering.temporaries.drain(..) {
            lowering.builder.free(temporary);
        }
    }
    (!lowering.loader.failed()).then(|| lowering.builder.finish())
}

struct Lowering<'a, 'l, 'o> {
    loader: &'l mut Loader<'o>,
    file: &'a File,
    builder: Builder,
    variables: Variables<'a>,
    functions: Functions<'a>,
    control: Control,
    line: Span,
    /// Those of the current line.
    temporaries: Vec<Reg>,
}

impl<'a> Lowering<'a, '_, '_> {
    fn traced_statement(&mut self, statement: Statement<'a>) {
        if !self.builder.is_faithful() {
            return self.statement(statement);
        }
        match (statement, assignment(&statement).map(|(name, _)| name)) {
            // A loop traces its own line, in each round. The others only mark where a block is.
            (
                Statement::While(_)
                | Statement::For { .. }
                | Statement::Function(_)
                | Statement::Close,
                _,
            ) => self.statement(statement),
            (Statement::ArrAdd { .. } | Statement::ArrReplace { .. }, _) => {
                self.builder.trace_line(true);
                self.statement(statement);
                self.builder.trace_stored_item();
            }
            (_, assigned) => {
                self.builder.trace_line(assigned.is_some());
                self.statement(statement);
                if let Some(name) = assigned {
                    self.builder.trace_assignment(self.assigned(name));
                }
            }
        }
    }

    fn statement(&mut self, statement: Statement<'a>) {
        match statement {
            Statement::String { name, text } => {
                let text = self.text(text);
                self.store_string(self.assigned(name), text);
            }
            Statement::Set { name, text } => {
                let text = self.text(text);
                self.store_integer_or_string(self.assigned(name), text);
            }
            Statement::Int { name, operand } => {
                let value = self.integer_operand(operand);
                self.store_integer(self.assigned(name), value);
            }
            Statement::Calcint { name, expression } => {
                self.calcint(self.assigned(name), expression)
            }
            Statement::ReadStr(name) => self.service(ReadLine, self.assigned(name), []),
            Statement::Print(message) => self.print_line(message),
            Statement::Array(name) => self.builder.emit(Op::NewList {
                dst: self.assigned(name),
                items: [].into(),
            }),
            Statement::ArrAdd { array, value } => {
                let base = self.required(array).reg;
                let value = self.element(value);
                self.builder.emit(Op::Push {
                    access: Access::Array,
                    base,
                    path: [].into(),
                    value,
                });
            }
            Statement::ArrReplace {
                array,
                value,
                index,
            } => {
                let base = self.required(array).reg;
                let value = self.element(value);
                let path = self.index(index);
                self.builder.emit(Op::Set {
                    access: Access::Array,
                    base,
                    path,
                    value,
                });
            }
            Statement::ArrGet {
                array,
                target,
                index,
            } => {
                let base = self.required(array).reg.into();
                let path = self.index(index);
                self.builder.emit(Op::Get {
                    access: Access::Array,
                    dst: self.assigned(target),
                    base,
                    path,
                });
            }
            Statement::ArrLen { array, target } => {
                let src = self.required(array).reg.into();
                self.builder.emit(Op::Unary {
                    op: UnaryOp::ArrayLength,
                    dst: self.assigned(target),
                    src,
                });
            }
            Statement::Call(name) => self.call(name),
            Statement::Exec(words) => {
                let arguments: Vec<Operand> =
                    words.map(|word| self.process_argument(word)).collect();
                self.procedure(Exec, arguments);
            }
            Statement::Sleep(words) => {
                let milliseconds = self.sum(words);
                self.procedure(Sleep, [milliseconds]);
            }
            Statement::Stop => {
                let status = self.builder.int(0);
                self.builder.emit(Op::Halt { status });
            }
            Statement::Clear => self.print(Template::constant(b"\x1b[3J\x1b[1J\x1b[H")),
            Statement::Color(code) => {
                self.print(Template::constant(format!("\x1b[{code}m").as_bytes()))
            }
            Statement::Locate { column, row } => self.locate(column, row),
            Statement::If(condition) => self.open_if(condition),
            Statement::While(condition) => self.open_while(condition),
            Statement::For { item, array } => self.open_for(item, array),
            Statement::Function(_) => self.open_function(),
            Statement::Malformed => self.open_malformed(),
            Statement::Close => self.close_block(),
            Statement::Escape(escape) => self.escape(escape),
        }
    }

    /// A register until the end of the line.
    fn temporary(&mut self) -> Reg {
        let temporary = self.builder.temporary();
        self.temporaries.push(temporary);
        temporary
    }

    fn assigned(&self, name: Name) -> Reg {
        self.variables
            .get(name)
            .expect("every name that a line assigns was declared")
            .reg
    }

    /// A variable without which the line cannot go on.
    fn required(&mut self, name: Name) -> Variable {
        self.record_read(name);
        self.variables
            .get(name)
            .unwrap_or_else(|| self.fail_unassigned(name, name))
    }

    /// Stops the script at `place`, and gives a stand-in for the ops that follow and never run.
    fn fail_unassigned(&mut self, name: Name, place: &[u8]) -> Variable {
        let nearest = self.loader.nearest(name, self.variables.names());
        self.fail(
            place,
            format!("the variable `{}` is never assigned", excerpt(name)),
            nearest,
        );
        Variable {
            reg: self.temporary(),
            tags: Tags::ANY,
            holds_input: false,
        }
    }

    fn fail(&mut self, place: &[u8], mut message: String, nearest: Option<String>) {
        message.extend(nearest.map(|name| format!("; did you mean `{name}`?")));
        self.builder.at(self.file.span(place));
        self.builder.fail(&message);
        self.builder.at(self.line);
    }

    fn service(
        &mut self,
        service: impl Service + 'static,
        dst: Reg,
        arguments: impl Into<Box<[Operand]>>,
    ) {
        self.builder.emit(Op::Service {
            service: Arc::new(service),
            dst,
            arguments: arguments.into(),
        });
    }

    /// A service whose result is not wanted.
    fn procedure(&mut self, service: impl Service + 'static, arguments: impl Into<Box<[Operand]>>) {
        let unused = self.temporary();
        self.service(service, unused, arguments);
    }

    fn index(&mut self, word: Word) -> Box<[Operand]> {
        let index = self.integer_operand(word);
        [self.read(index)].into()
    }

    fn print(&mut self, text: Template) {
        let parts = text.operands(&mut self.builder);
        self.builder.emit(Op::Print { parts });
    }

    fn print_line(&mut self, message: Words) {
        let mut text = match message.only() {
            Some(word) => self.operand(word),
            None => self.text(message),
        };
        text.push_bytes(b"\n");
        self.print(text);
    }

    fn locate(&mut self, column: Word, row: Word) {
        let [column, row] = [column, row].map(|word| {
            let value = self.integer_operand(word);
            let dst = self.temporary();
            self.store_integer(dst, value);
            dst.into()
        });
        let parts = [
            self.builder.text(b"\x1b["),
            row,
            self.builder.text(b";"),
            column,
            self.builder.text(b"H"),
        ];
        self.builder.emit(Op::Print {
            parts: parts.into(),
        });
    }

    fn call(&mut self, name: Name) {
        if let Some(function) = self.functions.get(name) {
            return self.builder.emit(Op::CallSub { function });
        }
        let message = format!("no function is named `{}`", excerpt(name));
        let nearest = self.loader.nearest(name, self.functions.names());
        let warning = Problem::warning(self.file.span(name), &message)
            .label("the script will stop if it gets here");
        self.loader.report(match &nearest {
            Some(_) => warning.respell(nearest.as_ref()),
            None => warning.help(format_args!(
                "define it between `function {}` and `end`",
                excerpt(name)
            )),
        });
        self.fail(name, message, nearest);
    }
}
