//! Calls. Each tries what its callee is likely to be, and any callee can be left to real Lua.

use quintet_runtime::lua::{Instruction, Intrinsic, LuaOp, LuaTest, Wanted};
use quintet_runtime::{Tag, Value};

use super::Translator;
use crate::ir::{Label, Op, Operand, Passing};

#[derive(Clone)]
pub(super) struct Call {
    pub callee: Operand,
    pub arguments: Vec<Operand>,
    /// Whether the last argument stands for all results of another call.
    pub is_open: bool,
    /// The register of the first result.
    pub first: usize,
    /// How many results are kept, or `None` for all, as one value.
    pub results: Option<usize>,
}

impl Call {
    fn wanted(&self) -> Wanted {
        if matches!(self.results, Some(0 | 1)) {
            Wanted::First
        } else {
            Wanted::All
        }
    }
}

impl Translator<'_, '_> {
    fn call_of(&self, Instruction { a, b, .. }: Instruction, results: Option<usize>) -> Call {
        let end = if b == 0 { self.open_call + 1 } else { a + b };
        Call {
            callee: self.read(a),
            arguments: self.read_all(a + 1..end),
            is_open: b == 0,
            first: a,
            results,
        }
    }

    pub(super) fn call_instruction(&mut self, instruction: Instruction) {
        let call = self.call_of(instruction, instruction.c.checked_sub(1));
        let guess = self.guesses[instruction.a].clone();
        self.try_walk(&call, &guess);
        self.call(call, &guess);
        self.open_call = instruction.a;
    }

    pub(super) fn tail_call(&mut self, instruction: Instruction) {
        let call = self.call_of(instruction, None);
        let guess = self.guesses[instruction.a].clone();
        let prototype = self.reached.prototype;
        if !call.is_open
            && matches!(guess, Value::LuaFunction(callee) if callee.prototype() == prototype)
        {
            // A function that ends by calling itself is a loop.
            let other = self.builder.label();
            self.branch(false, LuaTest::RawEqual, [call.callee, self.closure], other);
            let nil = self.builder.nil();
            for parameter in 0..prototype.parameter_count() {
                self.builder.copy(
                    self.reg(parameter),
                    call.arguments.get(parameter).copied().unwrap_or(nil),
                );
            }
            self.builder.jump(self.start);
            self.builder.bind(other);
        }
        self.call(call, &guess);
        // The `RETURN` that follows gives the results.
        self.open_call = instruction.a;
    }

    /// Leaves the results in their registers.
    pub(super) fn call(&mut self, call: Call, guess: &Value) {
        let done = self.builder.label();
        let has_fast_path = |it: &Intrinsic| {
            !it.uses_streams() && !matches!(it, Intrinsic::Pairs | Intrinsic::IPairs)
        };
        match (
            self.pool.bridge.intrinsic(guess).filter(has_fast_path),
            guess,
        ) {
            (Some(function), _) => self.call_library(function, &call, done),
            (None, Value::LuaFunction(callee)) if !self.translations.has(*callee) => {
                self.call_in_lua(&call)
            }
            (None, Value::LuaBuiltin(_) | Value::LuaObject(_)) => self.call_in_lua(&call),
            (None, _) => self.call_any(&call, done),
        }
        self.builder.bind(done);
        if let Some(count @ 2..) = call.results {
            for index in (0..count).rev() {
                self.emit(
                    LuaOp::Result(index as u8),
                    Some(self.reg(call.first + index)),
                    [self.read(call.first)],
                );
            }
        }
    }

    fn call_library(&mut self, function: Intrinsic, call: &Call, done: Label) {
        let replaced = self.later({
            let call = call.clone();
            move |this| {
                this.call_any(&call, done);
                this.builder.jump(done);
            }
        });
        let original = self.value(&self.pool.bridge.original(function));
        self.branch(false, LuaTest::RawEqual, [call.callee, original], replaced);
        let dst = (call.results != Some(0)).then(|| self.reg(call.first));
        self.emit(
            LuaOp::Library(function, call.wanted()),
            dst,
            call.arguments.clone(),
        );
    }

    /// Goes on at the next op, or at `done`.
    fn call_any(&mut self, call: &Call, done: Label) {
        let in_lua = self.later({
            let call = call.clone();
            move |this| {
                this.call_in_lua(&call);
                this.builder.jump(done);
            }
        });
        if let Some(&last) = call.arguments.last().filter(|_| call.is_open) {
            self.branch_on_tags(true, last, Tag::LuaResults, in_lua);
        }
        // The machine finds a waiting call's origin in the op just before it.
        self.branch(false, LuaTest::IsTranslated, [call.callee], in_lua);
        let dst = self.reg(call.first);
        let arguments = call.arguments.clone().into();
        self.builder.emit(Op::Call {
            passing: Passing::Copy,
            dst,
            callee: call.callee,
            arguments,
        });
        if call.results == Some(1) {
            self.emit(LuaOp::Result(0), Some(dst), [dst.into()]);
        }
    }

    fn call_in_lua(&mut self, call: &Call) {
        let dst = (call.results != Some(0)).then(|| self.reg(call.first));
        self.emit(
            LuaOp::Call(call.wanted()),
            dst,
            [&[call.callee], &call.arguments[..]].concat(),
        );
    }
}
