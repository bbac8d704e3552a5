//! How a dialect makes a [`Program`].

mod annotate;

use quintet_runtime::Number;
use rustc_hash::FxHashMap;

use super::verify::verify;
use super::{
    ConstId, Constant, Conventions, DebugInfo, Function, FunctionId, Label, Linkage, Op, Operand,
    Pc, Program, Reg,
};
use crate::source::Span;

/// How many jumps in a row are followed to shorten one. It also ends the walk around a loop of
/// jumps.
const MAX_JUMP_CHAIN: usize = 8;

struct Body {
    name: Box<str>,
    linkage: Linkage,
    is_translated: bool,
    ops: Vec<Op>,
    spans: Vec<Span>,
    registers: Vec<Option<Box<str>>>,
    free_temporaries: Vec<Reg>,
    /// The index of the last op that has a label.
    last_bound: Option<u32>,
}

/// Ops go to the current function, which is main at first, and get the current span.
///
/// Each function ends in a `Halt` or a return of `Nil` by itself. Loops need no care: the builder
/// repeats a loop's test at its end, merges a branch with the jump that it skips, and shortens
/// chains of jumps, unless it is [faithful](Self::faithful).
pub(crate) struct Builder {
    conventions: Conventions,
    bodies: Vec<Body>,
    current: FunctionId,
    span: Span,
    constants: Vec<Constant>,
    constant_ids: FxHashMap<Constant, ConstId>,
    labels: Vec<Option<(FunctionId, u32)>>,
    debug_info: DebugInfo,
    /// See [`Self::at_position`].
    position: Option<u32>,
}

impl Builder {
    pub fn new(conventions: Conventions, span: Span) -> Self {
        let mut builder = Self {
            conventions,
            bodies: Vec::new(),
            current: FunctionId::MAIN,
            span,
            constants: Vec::new(),
            constant_ids: FxHashMap::default(),
            labels: Vec::new(),
            debug_info: DebugInfo::default(),
            position: None,
        };
        builder.function("main", Linkage::Shared);
        builder
    }

    /// Declares a function. With `Linkage::Own`, its first registers are its parameters and then
    /// its scope, so make those first, in that order.
    pub fn function(&mut self, name: &str, linkage: Linkage) -> FunctionId {
        self.bodies.push(Body {
            name: name.into(),
            linkage,
            is_translated: false,
            ops: Vec::new(),
            spans: Vec::new(),
            registers: Vec::new(),
            free_temporaries: Vec::new(),
            last_bound: None,
        });
        FunctionId(self.bodies.len() as u32 - 1)
    }

    /// Declares the translation of a Lua function. Its scope is its closure.
    pub fn translated_function(&mut self, name: &str, parameters: u32) -> FunctionId {
        let function = self.function(
            name,
            Linkage::Own {
                parameters,
                takes_scope: true,
            },
        );
        self.bodies[function.0 as usize].is_translated = true;
        function
    }

    /// Makes `function` the current one, and gives the one that was.
    pub fn switch_to(&mut self, function: FunctionId) -> FunctionId {
        std::mem::replace(&mut self.current, function)
    }

    /// The source of the ops that follow, which a fault in one of them points at.
    pub fn at(&mut self, span: Span) {
        self.span = span;
    }

    fn body(&mut self) -> &mut Body {
        &mut self.bodies[self.current.0 as usize]
    }

    fn frame(&mut self) -> &mut Body {
        if self.body().linkage == Linkage::Shared {
            &mut self.bodies[0]
        } else {
            self.body()
        }
    }

    fn register(&mut self, name: Option<Box<str>>) -> Reg {
        let registers = &mut self.frame().registers;
        registers.push(name);
        Reg(registers.len() as u32 - 1)
    }

    /// A new register, which messages call `name`.
    pub fn variable(&mut self, name: &str) -> Reg {
        self.register(Some(name.into()))
    }

    /// A new register that has no name and is used for nothing else, as a loop's hidden counter is.
    pub fn hidden(&mut self) -> Reg {
        self.register(None)
    }

    /// A register until it is given to [`Self::free`]. Subroutines share theirs with main, so none
    /// may be in use across a `CallSub`.
    pub fn temporary(&mut self) -> Reg {
        self.frame()
            .free_temporaries
            .pop()
            .unwrap_or_else(|| self.hidden())
    }

    pub fn free(&mut self, temporary: Reg) {
        self.frame().free_temporaries.push(temporary);
    }

    pub fn constant(&mut self, constant: Constant) -> ConstId {
        *self
            .constant_ids
            .entry(constant)
            .or_insert_with_key(|constant| {
                self.constants.push(constant.clone());
                ConstId(self.constants.len() as u32 - 1)
            })
    }

    pub fn nil(&mut self) -> Operand {
        self.constant(Constant::Nil).into()
    }

    pub fn int(&mut self, int: i64) -> Operand {
        self.constant(Constant::Int(int)).into()
    }

    pub fn number(&mut self, number: Number) -> Operand {
        let constant = match number {
            Number::Int(int) => Constant::Int(int),
            Number::Float(float) => Constant::Float(float.to_bits()),
            Number::Hundredths(count) => Constant::Hundredths(count),
        };
        self.constant(constant).into()
    }

    pub fn text(&mut self, text: &[u8]) -> Operand {
        self.constant(Constant::Text(text.into())).into()
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(None);
        Label(self.labels.len() as u32 - 1)
    }

    /// Puts the label on the next op. Bind only labels that are needed: one in the way stops the
    /// merging of jumps.
    pub fn bind(&mut self, label: Label) {
        if !self.is_faithful() {
            self.merge_skipped_jump(label);
        }
        let index = self.body().ops.len() as u32;
        self.body().last_bound = Some(index);
        self.labels[label.0 as usize] = Some((self.current, index));
    }

    /// `if c jump next; jump far; next:` becomes `unless c jump far; next:`.
    fn merge_skipped_jump(&mut self, next: Label) {
        let body = self.body();
        if body
            .last_bound
            .is_some_and(|bound| bound as usize + 1 >= body.ops.len())
        {
            return;
        }
        if let [
            ..,
            Op::Branch { when, to, .. } | Op::Test { when, to, .. },
            Op::Jump { to: far },
        ] = &mut body.ops[..]
            && *to == next
        {
            *when = !*when;
            *to = *far;
            body.ops.pop();
            body.spans.pop();
            self.debug_info.positions.pop();
        }
    }

    pub fn emit(&mut self, op: Op) {
        let span = self.span;
        let op = match op {
            Op::Jump { to } if !self.is_faithful() => Op::Jump {
                to: self.repeat_loop_test(to).unwrap_or(to),
            },
            other => other,
        };
        self.push(op, span, self.position);
    }

    fn push(&mut self, op: Op, span: Span, position: Option<u32>) {
        self.body().ops.push(op);
        self.body().spans.push(span);
        self.debug_info.positions.extend(position);
    }

    /// If a jump goes back to a test, repeats that test here, and gives where the jump must go
    /// instead.
    fn repeat_loop_test(&mut self, top: Label) -> Option<Label> {
        let (_, index) = self.labels[top.0 as usize]?;
        let mut test = self
            .body()
            .ops
            .get(index as usize)
            .filter(|op| matches!(op, Op::Branch { .. } | Op::Test { .. }))?
            .clone();
        let (Op::Branch { when, to, .. } | Op::Test { when, to, .. }) = &mut test else {
            return None;
        };
        let after_test = self.label();
        self.labels[after_test.0 as usize] = Some((self.current, index + 1));
        self.body().last_bound = self.body().last_bound.max(Some(index + 1));
        *when = !*when;
        let taken = std::mem::replace(to, after_test);
        let span = self.body().spans[index as usize];
        let position = self.debug_info.positions.get(index as usize).copied();
        self.push(test, span, position);
        Some(taken)
    }

    pub fn jump(&mut self, to: Label) {
        self.emit(Op::Jump { to });
    }

    pub fn copy(&mut self, dst: Reg, src: impl Into<Operand>) {
        self.emit(Op::Copy {
            dst,
            src: src.into(),
        });
    }

    pub fn fail(&mut self, message: &str) {
        self.emit(Op::Fail {
            message: message.into(),
        });
    }

    /// # Panics
    /// If the program is malformed, as when it jumps to a label that was never bound. So a loader
    /// that has reported an error does not call this.
    pub fn finish(mut self) -> Program {
        for id in 0..self.bodies.len() {
            self.end_function(FunctionId(id as u32));
        }
        let mut ops = Vec::new();
        let mut spans = Vec::new();
        let mut functions = Vec::new();
        for Body {
            name,
            linkage,
            is_translated,
            registers,
            ops: body_ops,
            spans: body_spans,
            ..
        } in self.bodies
        {
            let start = ops.len() as Pc;
            if start == 0 {
                // Main is often most of the program, so it is not copied.
                ops = body_ops;
                spans = body_spans;
            } else {
                ops.extend(body_ops);
                spans.extend(body_spans);
            }
            functions.push(Function {
                name,
                linkage,
                is_translated,
                ops: start..ops.len() as Pc,
                registers,
            });
        }
        let resolve =
            |(function, index): (FunctionId, u32)| functions[function.0 as usize].ops.start + index;
        let labels: Vec<Pc> = self
            .labels
            .iter()
            .map(|place| place.map_or(Pc::MAX, resolve))
            .collect();
        for op in ops.iter_mut() {
            op.labels(|label| label.0 = labels[label.0 as usize]);
        }
        let has_checkpoints = ops.iter().any(|op| matches!(op, Op::Checkpoint {}));
        let constants = self.constants;
        let conventions = self.conventions;
        let mut program = Program {
            ops,
            spans,
            constants,
            functions,
            conventions,
            has_checkpoints,
            debug_info: self.debug_info,
            labels,
        };
        if let Err(error) = verify(&program) {
            panic!("malformed program: {error}");
        }
        if !program.debug_info.is_faithful {
            shorten_jumps(&mut program.ops);
        }
        program
    }

    fn end_function(&mut self, id: FunctionId) {
        self.switch_to(id);
        let end = match self.body().linkage {
            Linkage::Shared if id == FunctionId::MAIN => Op::Halt {
                status: self.int(0),
            },
            Linkage::Shared => Op::ReturnSub {},
            Linkage::Own { .. } => Op::Return { value: self.nil() },
        };
        let span = self.body().spans.last().copied().unwrap_or(self.span);
        self.push(end, span, self.position);
    }
}

fn shorten_jumps(ops: &mut [Op]) {
    for pc in 0..ops.len() {
        let (Op::Jump { mut to }
        | Op::Branch { mut to, .. }
        | Op::Test { mut to, .. }
        | Op::LuaBranch { mut to, .. }) = ops[pc]
        else {
            continue;
        };
        for _ in 0..MAX_JUMP_CHAIN {
            let Op::Jump { to: further } = ops[to.0 as usize] else {
                break;
            };
            to = further;
        }
        ops[pc].labels(|label| *label = to);
    }
}
