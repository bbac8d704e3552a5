//! `call_more`, `call_less` and `call_lua`. Where the function is Lua's own `print`, or a simple
//! one of `math` or `string`, ops do its work.

use quintet_runtime::lua::Intrinsic;
use quintet_runtime::rules::{BinaryOp, Predicate, UnaryOp};
use quintet_runtime::{Tag, Tags};

use super::expression::Part;
use super::{Held, Lowering, operands, services};
use crate::dialect::cfa::model::{ExternId, LuaResult, NodeId};
use crate::ir::{Constant, Label, Op, Operand, Reg, ServiceRef};
use crate::source::Span;

/// What the model's externs are in this run. Two more follow the last of them: the run's Lua, and
/// `io.stdout`.
pub(in crate::dialect::cfa) struct Bindings {
    /// For each extern, which of Lua's own functions it is.
    pub intrinsics: Vec<Option<Intrinsic>>,
    /// `io.write` goes to the run's output, and no Lua code can run that might change that.
    pub output_is_fixed: bool,
    /// With `--checkpoint-every`: gives whether a `call_more` is to make its checkpoint.
    pub checkpoint_is_due: Option<ServiceRef>,
}

/// A call for the arguments that the ops do not take. These stand after their function's
/// instructions.
pub(super) struct SlowCall {
    entry: Label,
    call: Op,
    span: Span,
    back: Label,
}

/// The ops for a function, if all arguments have the right tags.
#[derive(Clone, Copy)]
enum Inline {
    Unary(UnaryOp),
    /// Applied from left to right.
    Binary(BinaryOp),
    Write,
}

impl Inline {
    fn of(intrinsic: Intrinsic, argument_count: usize) -> Option<Self> {
        Some(match (intrinsic, argument_count) {
            (_, 1) if let Some(rule) = intrinsic.unary_rule() => Self::Unary(rule),
            (_, 2..) if let Some(rule) = intrinsic.binary_rule() => Self::Binary(rule),
            (Intrinsic::Len, 1) => Self::Unary(UnaryOp::Size),
            (Intrinsic::Byte, 2) => Self::Binary(BinaryOp::ByteAt),
            (Intrinsic::Write, 1..) => Self::Write,
            _ => return None,
        })
    }

    fn tags(self, argument: usize) -> Tags {
        match self {
            Self::Unary(UnaryOp::Size) | Self::Binary(BinaryOp::ByteAt) if argument == 0 => {
                Tag::Text.into()
            }
            Self::Binary(BinaryOp::ByteAt) => Tag::Int.into(),
            Self::Unary(_) | Self::Binary(_) => Tag::Int | Tag::Float,
            // `io.write` and `print` write a whole float differently.
            Self::Write => Tag::Int | Tag::Text,
        }
    }
}

impl Lowering<'_, '_> {
    pub(super) fn call_lua(&mut self, result: LuaResult, function: ExternId, arguments: &[NodeId]) {
        let is_print = self.bindings.intrinsics[function as usize] == Some(Intrinsic::Print);
        let takes_lua_form = self.takes_lua_form(function, arguments);
        let held = if takes_lua_form {
            arguments
                .iter()
                .map(|&node| self.hold_in_lua_form(node))
                .collect()
        } else if is_print {
            let separated = arguments
                .iter()
                .flat_map(|&node| [Part::Text(b"\t"), Part::Node(node)])
                .skip(1);
            self.hold_parts(separated.chain([Part::Text(b"\n")]))
        } else {
            arguments.iter().map(|&node| self.hold(node)).collect()
        };
        if result == LuaResult::Dropped {
            self.checkpoint();
        }
        match result.variable() {
            result if takes_lua_form => self.call_in_lua_form(result, function, &held),
            _ if is_print => {
                self.emit(Op::Print {
                    parts: operands(&held),
                });
                let nil = self.builder.nil();
                if let Some(result) = result.variable() {
                    self.store(result, nil);
                }
            }
            Some(result) => self.assign_with(result, |this, dst| {
                this.apply(function, arguments, &held, Some(dst))
            }),
            None => self.apply(function, arguments, &held, None),
        }
        self.release(held);
        if let LuaResult::Saved(_) = result {
            self.checkpoint_if_due();
        }
    }

    fn checkpoint_if_due(&mut self) {
        let Some(service) = self.bindings.checkpoint_is_due.clone() else {
            return self.checkpoint();
        };
        let is_due = self.scratch();
        let after = self.builder.label();
        self.emit(Op::Service {
            service,
            dst: is_due,
            arguments: [].into(),
        });
        self.emit(Op::Test {
            when: false,
            predicate: Predicate::Truthy,
            src: is_due.into(),
            to: after,
        });
        self.checkpoint();
        self.builder.bind(after);
    }

    /// A run that is resumed from here goes on at the next instruction, which skips a `call_less`.
    fn checkpoint(&mut self) {
        let next = self.pauses.is_some().then(|| self.label_of(self.index + 1));
        if self.pause(next) {
            self.emit(Op::Checkpoint {});
        }
    }

    fn extern_at(&mut self, index: usize) -> Operand {
        self.builder.constant(Constant::Extern(index as u32)).into()
    }

    fn apply(
        &mut self,
        function: ExternId,
        arguments: &[NodeId],
        held: &[Held],
        result: Option<Reg>,
    ) {
        let intrinsic = self.bindings.intrinsics[function as usize]
            .expect("any other function takes Lua's form");
        let lua = self.extern_at(self.model.externs.len());
        let dst = result.unwrap_or_else(|| self.scratch());
        let call = Op::Service {
            service: services::lua_call(intrinsic),
            dst,
            arguments: [lua].into_iter().chain(operands(held)).collect(),
        };
        let inline = Inline::of(intrinsic, arguments.len()).filter(|_| !self.builder.is_faithful());
        let Some(inline) = inline
            .filter(|inline| self.bindings.output_is_fixed || !matches!(inline, Inline::Write))
        else {
            return self.emit(call);
        };
        let mut entry = None;
        for (index, (&node, held)) in arguments.iter().zip(held).enumerate() {
            if !self.tags(node).is_within(inline.tags(index)) {
                let to = *entry.get_or_insert_with(|| self.builder.label());
                self.emit(Op::Test {
                    when: false,
                    predicate: Predicate::Is(inline.tags(index)),
                    src: held.operand,
                    to,
                });
            }
        }
        match inline {
            Inline::Unary(op) => self.emit(Op::Unary {
                op,
                dst,
                src: held[0].operand,
            }),
            Inline::Binary(op) => {
                let so_far = self.scratch();
                for (index, rhs) in held.iter().enumerate().skip(1) {
                    let lhs = if index == 1 {
                        held[0].operand
                    } else {
                        so_far.into()
                    };
                    let dst = if index + 1 == held.len() { dst } else { so_far };
                    self.emit(Op::Binary {
                        op,
                        dst,
                        lhs,
                        rhs: rhs.operand,
                    });
                }
            }
            Inline::Write => {
                self.emit(Op::Print {
                    parts: operands(held),
                });
                let standard_output = self.extern_at(self.model.externs.len() + 1);
                if let Some(dst) = result {
                    self.builder.copy(dst, standard_output);
                }
            }
        }
        if let Some(entry) = entry {
            self.add_slow_call(entry, call);
        }
    }

    /// From `entry`, `call` will run and come back to here.
    pub(super) fn add_slow_call(&mut self, entry: Label, call: Op) {
        let back = self.builder.label();
        self.builder.bind(back);
        self.slow_calls.push(SlowCall {
            entry,
            call,
            span: self.span,
            back,
        });
    }

    pub(super) fn emit_slow_calls(&mut self) {
        for SlowCall {
            entry,
            call,
            span,
            back,
        } in std::mem::take(&mut self.slow_calls)
        {
            self.builder.bind(entry);
            self.builder.at(span);
            self.builder.emit(call);
            self.builder.jump(back);
        }
    }
}
