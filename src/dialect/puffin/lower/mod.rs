//! Lowers instructions and blocks.
//!
//! Invariant: between two instructions no temporary holds a list or an object, so one that a single
//! variable owns is changed in place.

mod calls;
mod condition;
mod deaths;
mod depths;
mod loops;
mod owners;
mod places;
mod shares;
mod steps;
mod value;

use std::sync::Arc;

use owners::{Plan, Release};
use quintet_runtime::rules::path::Access;
use quintet_runtime::rules::{Comparison, Order, Relation};
use quintet_runtime::{Number, Style, Tag};
use rustc_hash::{FxHashMap, FxHashSet};
use value::Place;

use super::console::Assets;
use super::services::Arguments;
use super::syntax::{ARGUMENT, Assignment, Expr, Literal, Script, Statement, VariableId};
use crate::dialect::Loader;
use crate::ir::{Builder, Conventions, FunctionId, Label, Linkage, Op, Operand, Reg};
use crate::source::Span;

const CONVENTIONS: Conventions = Conventions {
    style: Style::Literal,
    wide_number: Some(Tag::Hundredths),
    starts_nil: false,
};

/// The function that each name in a `@run_script` leads to.
pub(super) type Functions = FxHashMap<Box<[u8]>, FunctionId>;

/// What a script can reach.
#[derive(Clone, Copy)]
pub(super) struct Surroundings<'s> {
    pub functions: &'s Functions,
    pub cartridge: Option<&'s Arc<Assets>>,
}

/// What a variable holds at the present place, however control came there.
#[derive(Clone, Copy)]
enum Content {
    Nothing,
    /// It has been set.
    Set,
    AnyNumber,
    Number(Number),
}

enum Block<'s> {
    /// `otherwise` is where a false condition of the present branch leads, and `end` where earlier
    /// branches go on.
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
    builder: &'s mut Builder,
    function: FunctionId,
    script: &'s Script,
    surroundings: Surroundings<'s>,
    /// See [`Plan::moves`].
    moves: FxHashSet<Span>,
    /// By [`VariableId`], as is `known`.
    registers: Vec<Reg>,
    known: Vec<Content>,
    /// What was known before each change, to go back to when its block ends.
    superseded: Vec<(VariableId, Content)>,
    /// Each with the length that `superseded` had when it began.
    blocks: Vec<(Block<'s>, usize)>,
    loop_exits: Vec<Label>,
}

pub(super) fn builder(loader: &Loader) -> Builder {
    Builder::new(CONVENTIONS, loader.file.start())
        .faithful(loader.options.faithful)
        .advisor(super::hints::advise)
}

/// The function for a script that is run with an argument.
pub(super) fn declare(builder: &mut Builder, name: &str) -> FunctionId {
    builder.function(
        name,
        Linkage::Own {
            parameters: 1,
            takes_scope: false,
        },
    )
}

/// Lowers a script as main, or as a function from [`declare`].
pub(super) fn script(
    builder: &mut Builder,
    function: FunctionId,
    script: &Script,
    surroundings: Surroundings,
) {
    builder.switch_to(function);
    builder.at(script.start);
    let parameter = (function != FunctionId::MAIN).then(|| builder.variable(ARGUMENT));
    let mut registers = Vec::with_capacity(script.variables.len());
    for (id, variable) in script.variables.iter().enumerate() {
        let parameter = parameter.filter(|_| script.argument == Some(id));
        registers.push(parameter.unwrap_or_else(|| builder.variable(&variable.name)));
    }
    let mut known = vec![Content::Nothing; script.variables.len()];
    if let Some(argument) = script.argument {
        known[argument] = Content::Set;
        if function == FunctionId::MAIN {
            builder.emit(Op::Service {
                service: Arc::new(Arguments),
                dst: registers[argument],
                arguments: [].into(),
            });
        }
    }
    let Plan {
        moves,
        mut releases,
    } = if builder.is_faithful() {
        Plan::default()
    } else {
        Plan::new(script)
    };
    let mut lowering = Lowering {
        builder,
        function,
        script,
        surroundings,
        moves,
        registers,
        known,
        superseded: Vec::new(),
        blocks: Vec::new(),
        loop_exits: Vec::new(),
    };
    for (index, statement) in script.statements.iter().enumerate() {
        let releases = releases.remove(&index).unwrap_or_default();
        lowering.give_up(&releases.early, &[]);
        lowering.statement(statement, &releases.late);
    }
    if script.statements.is_empty() && function != FunctionId::MAIN {
        // The builder's own return would have no line of this script to stand for.
        lowering.return_value(&Expr::literal(Literal::Null, script.start), &[]);
    }
}

impl<'s> Lowering<'s> {
    /// `dead` is what to give up before the statement calls a script, or else before it
    /// changes a collection.
    fn statement(&mut self, statement: &'s Statement, dead: &[Release]) {
        self.trace_start_of(statement);
        let access = Access::Collection;
        match statement {
            Statement::Set(Assignment {
                variable,
                path,
                value,
                ..
            }) if path.is_empty() => self.assign(*variable, value, dead),
            Statement::Set(assignment) => {
                self.change(assignment, dead, |base, path, value| Op::Set {
                    access,
                    base,
                    path,
                    value,
                })
            }
            Statement::Add(assignment) => {
                self.change(assignment, dead, |base, path, value| Op::Push {
                    access,
                    base,
                    path,
                    value,
                })
            }
            Statement::Do(value) => {
                let place = self.last_value(None, value, dead);
                let place = self.settle(place, value.span);
                self.release(&[place]);
            }
            Statement::Return(value) => self.return_value(value, dead),
            Statement::If(conditions) => self.open_branch(conditions, None),
            Statement::ElseIf(conditions, span) => self.next_branch(conditions, *span),
            Statement::While(conditions) => self.open_while(conditions),
            Statement::For(header) => self.open_for(header),
            Statement::Break(span) => {
                self.builder.at(*span);
                self.builder.jump(
                    *self
                        .loop_exits
                        .last()
                        .expect("the parser refuses a stray `break`"),
                );
            }
            Statement::End => self.close(),
        }
    }

    fn trace_start_of(&mut self, statement: &Statement) {
        // The line of an `elseif` begins only after the jump that ends the branch above it.
        if !self.builder.is_faithful() || matches!(statement, Statement::ElseIf(..)) {
            return;
        }
        let span = match statement {
            Statement::Break(span) => Some(*span),
            _ => statement.expressions().next().map(|first| first.span),
        };
        if let Some(span) = span {
            self.builder.at(span);
            self.builder.trace_line(statement.assigned().is_some());
        }
    }

    fn assign(&mut self, variable: VariableId, value: &Expr, dead: &[Release]) {
        let dst = self.registers[variable];
        let place = self.last_value(Some(dst), value, dead);
        self.builder.at(value.span);
        match place {
            Place::Written(_) => {}
            Place::LastUse(src) if src != dst => self.builder.emit(Op::Move { dst, src }),
            _ => {
                let src = self.operand(place);
                self.builder.copy(dst, src);
            }
        }
        self.builder.trace_assignment(dst);
        let facts = &self.script.variables[variable];
        match place {
            Place::Number(number) if facts.assignments == 1 => {
                self.learn(variable, Content::Number(number))
            }
            _ if facts.only_numbers => self.learn(variable, Content::AnyNumber),
            _ if matches!(self.known[variable], Content::Nothing) => {
                self.learn(variable, Content::Set)
            }
            _ => {}
        }
    }

    /// A change inside a variable. `op` is given the base, the path and the value.
    fn change(
        &mut self,
        assignment: &Assignment,
        dead: &[Release],
        op: impl FnOnce(Reg, Box<[Operand]>, Operand) -> Op,
    ) {
        let Assignment {
            variable,
            path,
            value,
            target,
        } = assignment;
        let mut places = self.values_before(path, value.prints);
        let path = self.operands(&places);
        let item = self.last_value(None, value, dead);
        let operand = self.operand(item);
        if value.script_argument().is_none() {
            self.builder.at(*target);
            self.give_up(dead, &[&path[..], &[operand]].concat());
        }
        self.builder.at(*target);
        self.builder
            .emit(op(self.registers[*variable], path, operand));
        self.builder.trace_stored_item();
        for index in places.iter_mut() {
            *index = index.proved_plain();
        }
        places.push(item);
        self.release(&places);
    }

    /// Empties dead variables and places, but for those that the next op still reads as `operands`.
    fn give_up(&mut self, releases: &[Release], operands: &[Operand]) {
        for &Release { location, span } in releases {
            let base = self.registers[location.variable];
            if operands.iter().any(|operand| operand.reg() == Some(base)) {
                continue;
            }
            if location.path.is_empty() {
                self.builder.emit(Op::Clear { dst: base });
                continue;
            }
            let indexes = self.values(location.path).into_iter();
            let indexes: Vec<Place> = indexes.map(Place::proved_plain).collect();
            let path = self.operands(&indexes);
            self.builder.at(span);
            let item = self.compute(None, &indexes, |dst| Op::Take { dst, base, path });
            self.release(&[item]);
        }
    }

    fn comparison(&self, relation: Relation) -> Comparison {
        Comparison::new(
            if self.surroundings.cartridge.is_some() {
                Order::Lenient
            } else {
                Order::Strict
            },
            relation,
        )
    }

    /// It must hold until the present block ends, whatever that assigns.
    fn learn(&mut self, variable: VariableId, known: Content) {
        if self.builder.is_faithful() {
            return;
        }
        self.superseded.push((
            variable,
            std::mem::replace(&mut self.known[variable], known),
        ));
    }

    fn enter(&mut self, block: Block<'s>) {
        self.blocks.push((block, self.superseded.len()));
    }

    fn leave(&mut self) -> Block<'s> {
        let (block, len) = self
            .blocks
            .pop()
            .expect("the parser ends only blocks that are open");
        for (variable, known) in self.superseded.drain(len..).rev() {
            self.known[variable] = known;
        }
        block
    }

    fn open_branch(&mut self, conditions: &[Expr], end: Option<Label>) {
        let otherwise = self.builder.label();
        for condition in conditions.iter() {
            self.jump_when(false, condition, otherwise);
        }
        self.enter(Block::If { otherwise, end });
    }

    fn next_branch(&mut self, conditions: &[Expr], span: Span) {
        let Block::If { otherwise, end } = self.leave() else {
            unreachable!("the parser refuses a stray branch")
        };
        let end = end.unwrap_or_else(|| self.builder.label());
        self.builder.at(span);
        self.builder.jump(end);
        self.builder.bind(otherwise);
        self.builder.trace_line(false);
        self.open_branch(conditions, Some(end));
    }

    fn close(&mut self) {
        match self.leave() {
            Block::If { otherwise, end } => {
                self.builder.bind(otherwise);
                if let Some(end) = end {
                    self.builder.bind(end);
                }
            }
            Block::While { conditions, top } => self.close_while(conditions, top),
            Block::For {
                counter,
                last,
                step,
                span,
            } => self.close_for(counter, last, step, span),
        }
    }
}
