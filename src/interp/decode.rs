//! Picks each op's handler, and lays out its operands for it.

use std::cell::Cell;

use quintet_runtime::Value;
use quintet_runtime::lua::{Intrinsic, LuaOp, LuaTest};
use quintet_runtime::rules::{Relation, UnaryOp};

use super::instruction::{Anywhere, Handler, Immediate, Instruction, Near};
use super::slow_path::slow_path;
use super::wrappers::handler_around;
use super::{
    Feedback, InlineCache, Instrumentation, arithmetic, calls, compare, control, data, lua, paths,
};
use crate::ir::{FunctionId, Label, Linkage, Op, Operand, Passing, Pc, Reg};
use crate::machine::{Machine, Offset};

pub(super) fn decode(
    machine: &Machine,
    instrumentation: Instrumentation,
) -> (Box<[Instruction]>, Box<[InlineCache]>) {
    let mut instructions = Vec::with_capacity(machine.program.ops.len());
    let mut caches = Vec::new();
    for (id, function) in (0..).map(FunctionId).zip(&machine.program.functions) {
        for pc in function.ops.clone() {
            let mut decoder = Decoder::new(machine, id, pc, &mut caches);
            let op = machine.program.op(pc);
            let action = if instrumentation.observe {
                decoder.decode::<true>(op)
            } else {
                decoder.decode::<false>(op)
            };
            let handler = handler_around(action, pc, instrumentation.current_op.is_some()).into();
            instructions.push(Instruction {
                action: action.into(),
                handler,
                ..decoder.instruction
            });
        }
    }
    let caches = caches.into_boxed_slice();
    for instruction in instructions
        .iter_mut()
        .filter(|instruction| instruction.count > 0)
    {
        instruction.rhs = caches[instruction.rhs as usize..]
            .as_ptr()
            .expose_provenance() as i64;
    }
    (instructions.into_boxed_slice(), caches)
}

/// For each op, the action that collects no feedback. It has the same layout of operands as the one
/// that does, so the two can be swapped.
pub(super) fn unobserving_actions(machine: &Machine) -> Box<[Cell<Handler>]> {
    let functions = (0..).map(FunctionId).zip(&machine.program.functions);
    let ops = functions.flat_map(|(id, function)| function.ops.clone().map(move |pc| (id, pc)));
    ops.map(|(id, pc)| {
        Decoder::new(machine, id, pc, &mut Vec::new())
            .decode::<false>(machine.program.op(pc))
            .into()
    })
    .collect()
}

fn blank(pc: Pc) -> Instruction {
    Instruction {
        handler: Cell::new(slow_path),
        dst: Offset(0),
        lhs: Offset(0),
        rhs: 0,
        count: 0,
        extent: Offset(0),
        feedback: Feedback::default(),
        pc,
        countdown: Cell::new(0),
        action: Cell::new(slow_path),
    }
}

struct Decoder<'a> {
    machine: &'a Machine<'a>,
    in_main_frame: bool,
    frame_size: Offset,
    /// The part of the frame whose registers may own something.
    owning_size: Offset,
    caches: &'a mut Vec<InlineCache>,
    instruction: Instruction,
    /// Whether every operand so far is in the running frame.
    all_near: bool,
}

/// Picks the version of a handler that suits the operands laid out so far. Their `Addressing`
/// becomes its first generic argument.
macro_rules! by_addressing {
    ($decoder:expr, $($handler:ident)::+ $(<$($generic:tt),*>)? $(($($argument:expr),*))?) => {
        match $decoder.all_near {
            true => $($handler)::+::<Near $($(, $generic)*)?> $(($($argument),*))? as Handler,
            false => $($handler)::+::<Anywhere $($(, $generic)*)?> $(($($argument),*))? as Handler,
        }
    };
}

/// Lays out two numbers, and then picks their handler as `by_addressing` does.
macro_rules! by_pair {
    ($decoder:expr, $lhs:expr, $rhs:expr, $($handler:ident)::+ <$observe:tt> ($($argument:expr),*)) => {
        match $decoder.pair($lhs, $rhs) {
            true => $($handler)::+::<Immediate, $observe>($($argument),*),
            false => by_addressing!($decoder, $($handler)::+ <$observe> ($($argument),*)),
        }
    };
}

impl<'a> Decoder<'a> {
    fn new(
        machine: &'a Machine<'a>,
        function: FunctionId,
        pc: Pc,
        caches: &'a mut Vec<InlineCache>,
    ) -> Self {
        let frame_size = Offset::register(machine.program.frame_size(function) as u32);
        Self {
            machine,
            in_main_frame: machine.program.function(function).linkage == Linkage::Shared,
            frame_size,
            owning_size: if machine.program.function(function).is_translated {
                Offset(0)
            } else {
                frame_size
            },
            caches,
            instruction: blank(pc),
            all_near: true,
        }
    }

    fn decode<const OBSERVE: bool>(&mut self, op: &Op) -> Handler {
        match *op {
            Op::Copy { dst, src } => by_addressing!(self.operands(dst, src), data::copy<OBSERVE>),
            Op::Move { dst, src } => {
                self.operands(dst, src.into());
                data::move_value::<OBSERVE>
            }
            Op::Clear { dst } => {
                self.dst(dst);
                data::clear
            }
            // The first works in place. The second can take long, so the stop flag must be read.
            Op::Unary {
                op: UnaryOp::DropFirstByte | UnaryOp::Stringify,
                ..
            } => slow_path,
            Op::Unary { op, dst, src } => {
                self.operands(dst, src);
                by_addressing!(self, arithmetic::unary<OBSERVE>(op))
            }
            Op::Binary { op, dst, lhs, rhs } => {
                self.dst(dst);
                by_pair!(self, lhs, rhs, arithmetic::binary<OBSERVE>(op))
            }
            Op::Compare {
                comparison,
                dst,
                lhs,
                rhs,
            } => {
                let relation = comparison.relation;
                let as_integer = comparison.order.answers_with_integer();
                self.dst(dst);
                by_pair!(self, lhs, rhs, compare::compare<OBSERVE>(relation, as_integer))
            }
            Op::Jump { to }
            | Op::Branch { to, .. }
            | Op::Test { to, .. }
            | Op::LuaBranch { to, .. }
                if self.distance(to).is_none() =>
            {
                slow_path
            }
            Op::Jump { to } => {
                self.target(to);
                control::jump
            }
            Op::Branch {
                when,
                comparison,
                lhs,
                rhs,
                to,
            } => {
                let relation = comparison.relation;
                self.target(to);
                by_pair!(self, lhs, rhs, compare::branch<OBSERVE>(relation, when))
            }
            Op::Test {
                when,
                predicate,
                src,
                to,
            } => {
                self.target(to).lhs(src);
                self.instruction.rhs = control::test_table(predicate, when);
                by_addressing!(self, control::test<OBSERVE>)
            }
            Op::Switch { index, ref targets } => {
                let arm = |target: &Label| InlineCache::new(Offset(target.0 as i32), false);
                self.lhs(index)
                    .add_caches(targets.iter().map(arm).collect());
                control::switch
            }
            Op::Concat { dst, ref parts } => match parts[..] {
                [first, second] if first.reg() == Some(dst) && second.reg() != Some(dst) => {
                    by_addressing!(self.operands(dst, second), data::append<OBSERVE>)
                }
                _ => slow_path,
            },
            // The handler reports an unset part as a fault, and would miss a `RegOr`'s constant.
            Op::Print { ref parts } if parts.iter().any(is_reg_or) => slow_path,
            Op::Print { ref parts } => by_addressing!(self.many(parts), data::print),
            Op::Get {
                dst,
                base,
                ref path,
                ..
            } => {
                self.operands(dst, base).many(path);
                by_addressing!(self, paths::get<OBSERVE>(path.len()))
            }
            Op::Take {
                dst,
                base,
                ref path,
            } => {
                self.operands(dst, base.into()).many(path);
                by_addressing!(self, paths::take)
            }
            // The handlers borrow the base mutably while they read the indexes.
            Op::Set { base, ref path, .. } | Op::Push { base, ref path, .. }
                if path.iter().any(|step| step.reg() == Some(base)) =>
            {
                slow_path
            }
            Op::Set {
                base,
                ref path,
                value,
                ..
            } => {
                let stores_base = value.reg() == Some(base);
                self.operands(base, value).many(path);
                by_addressing!(self, paths::set<OBSERVE>(path.len(), stores_base))
            }
            Op::Push {
                base,
                ref path,
                value,
                ..
            } => {
                // The value gets a cache too, which notes the kind of the list.
                self.operands(base, value)
                    .many(&[path, &[value][..]].concat());
                by_addressing!(self, paths::push<OBSERVE>)
            }
            Op::GetCaptured { index, dst, scope } => {
                self.operands(dst, scope).index(index);
                by_addressing!(self, data::get_captured<OBSERVE>)
            }
            Op::SetCaptured {
                index,
                scope: Operand::Reg(scope),
                src,
            } => {
                self.operands(scope, src).index(index);
                by_addressing!(self, data::set_captured<OBSERVE>)
            }
            Op::SetGlobal { global, src } => {
                by_addressing!(self.operands(global, src), data::set_global<OBSERVE>)
            }
            Op::CallSub { function } => {
                self.index(self.machine.program.function(function).ops.start);
                calls::call_sub
            }
            Op::ReturnSub {} => calls::return_sub,
            Op::Call {
                passing,
                dst,
                callee,
                ref arguments,
            } => {
                self.operands(dst, callee).many(arguments);
                self.instruction.extent = self.frame_size;
                match passing {
                    Passing::Copy => calls::call::<OBSERVE, false>,
                    Passing::Move => calls::call::<OBSERVE, true>,
                }
            }
            Op::Return { value } => {
                self.instruction.extent = self.owning_size;
                by_addressing!(self.lhs(value), calls::return_value)
            }
            Op::Lua {
                op,
                dst,
                ref operands,
                ..
            } => self.lua_op::<OBSERVE>(op, dst, operands),
            Op::LuaBranch {
                when,
                test,
                ref operands,
                to,
                ..
            } => self.target(to).lua_branch::<OBSERVE>(when, test, operands),
            Op::NewList { .. }
            | Op::NewObject { .. }
            | Op::Pop { .. }
            | Op::NewScope { .. }
            | Op::NewClosure { .. }
            | Op::SetCaptured { .. }
            | Op::Service { .. }
            | Op::Checkpoint {}
            | Op::Fail { .. }
            | Op::Halt { .. } => slow_path,
        }
    }

    fn lua_op<const OBSERVE: bool>(
        &mut self,
        op: LuaOp,
        dst: Option<Reg>,
        operands: &[Operand],
    ) -> Handler {
        use LuaOp::*;
        match (op, dst, operands) {
            (Arithmetic(rule), Some(dst), &[lhs, rhs]) => {
                by_pair!(self.dst(dst), lhs, rhs, arithmetic::binary<OBSERVE>(rule))
            }
            (Bitwise(op), Some(dst), &[lhs, rhs]) => {
                by_pair!(self.dst(dst), lhs, rhs, lua::bitwise<OBSERVE>(op))
            }
            (Negate, Some(dst), &[number]) => {
                by_addressing!(self.operands(dst, number), arithmetic::unary<OBSERVE>(UnaryOp::LuaNeg))
            }
            (Library(function, _), Some(dst), &[number])
                if let Some(rule) = function.unary_rule() =>
            {
                by_addressing!(self.operands(dst, number), arithmetic::unary<OBSERVE>(rule))
            }
            (Library(function, _), Some(dst), &[lhs, rhs])
                if let Some(rule) = function.binary_rule() =>
            {
                by_pair!(self.dst(dst), lhs, rhs, arithmetic::binary<OBSERVE>(rule))
            }
            (Get, Some(dst), &[object, key]) => {
                by_addressing!(self.operands(dst, object).rhs(key), lua::get<OBSERVE, false>)
            }
            (Library(Intrinsic::RawGet, _), Some(dst), &[table, key]) => {
                by_addressing!(self.operands(dst, table).rhs(key), lua::get<OBSERVE, true>)
            }
            (Set, _, &[table, key, value]) => {
                by_addressing!(self.holder(table, key).rhs(value), lua::set<OBSERVE, false>)
            }
            (Library(Intrinsic::RawSet, _), None, &[table, key, value]) => {
                by_addressing!(self.holder(table, key).rhs(value), lua::set<OBSERVE, true>)
            }
            (GetUpvalue(upvalue), Some(dst), &[closure]) => {
                by_addressing!(
                    self.operands(dst, closure).index(upvalue.index),
                    lua::get_upvalue<OBSERVE>
                )
            }
            (SetUpvalue(upvalue), _, &[closure, value]) => {
                by_addressing!(
                    self.holder(closure, value).index(upvalue.index),
                    lua::set_upvalue<OBSERVE>
                )
            }
            (Result(index), Some(dst), &[results]) => {
                by_addressing!(
                    self.operands(dst, results).index(index),
                    lua::result<OBSERVE>
                )
            }
            (Import, Some(dst), &[value]) => {
                by_addressing!(self.operands(dst, value), lua::convert<OBSERVE, true>)
            }
            (Export, Some(dst), &[value]) => {
                by_addressing!(self.operands(dst, value), lua::convert<OBSERVE, false>)
            }
            (
                Arithmetic(_)
                | Bitwise(_)
                | Negate
                | Length
                | Concat
                | Get
                | Set
                | GetUpvalue(_)
                | SetUpvalue(_)
                | NewTable { .. }
                | SetList { .. }
                | PrepareLoop
                | NextEntry
                | Call(_)
                | Library(..)
                | Finish
                | Pack
                | Result(_)
                | Import
                | Export,
                ..,
            ) => slow_path,
        }
    }

    fn lua_branch<const OBSERVE: bool>(
        &mut self,
        when: bool,
        test: LuaTest,
        operands: &[Operand],
    ) -> Handler {
        match (test, when, operands) {
            (LuaTest::Compare(Relation::Eq), true, &[lhs, rhs]) => {
                by_addressing!(self.lhs(lhs).rhs(rhs), lua::equal<OBSERVE, false, true>)
            }
            (LuaTest::Compare(Relation::Eq), false, &[lhs, rhs]) => {
                by_addressing!(self.lhs(lhs).rhs(rhs), lua::equal<OBSERVE, false, false>)
            }
            (LuaTest::RawEqual, true, &[lhs, rhs]) => {
                by_addressing!(self.lhs(lhs).rhs(rhs), lua::equal<OBSERVE, true, true>)
            }
            (LuaTest::RawEqual, false, &[lhs, rhs]) => {
                by_addressing!(self.lhs(lhs).rhs(rhs), lua::equal<OBSERVE, true, false>)
            }
            (LuaTest::Compare(relation), _, &[lhs, rhs]) => {
                by_pair!(self, lhs, rhs, compare::branch<OBSERVE>(relation, when))
            }
            (LuaTest::LoopGoesOn, true, &[counter, stop, _]) => {
                by_addressing!(self.lhs(counter).rhs(stop), lua::loop_goes_on<OBSERVE>)
            }
            (LuaTest::IsTranslated, false, &[callee]) => {
                self.lhs(callee);
                lua::unless_translated::<OBSERVE>
            }
            (
                LuaTest::Compare(_)
                | LuaTest::RawEqual
                | LuaTest::LoopGoesOn
                | LuaTest::HasMetatable
                | LuaTest::IsTranslated,
                ..,
            ) => slow_path,
        }
    }

    fn lhs(&mut self, lhs: Operand) -> &mut Self {
        self.instruction.lhs = self.offset(lhs);
        self
    }

    fn rhs(&mut self, rhs: Operand) -> &mut Self {
        self.instruction.rhs = self.offset(rhs).0.into();
        self
    }

    fn index(&mut self, index: impl Into<i64>) -> &mut Self {
        self.instruction.rhs = index.into();
        self
    }

    /// For an op that writes into what `holder` refers to, which takes the place of `dst`.
    fn holder(&mut self, holder: Operand, lhs: Operand) -> &mut Self {
        self.instruction.dst = self.offset(holder);
        self.lhs(lhs)
    }

    /// A `RegOr` is laid out as its register, since every handler declines an `Unset` value.
    fn offset(&mut self, operand: Operand) -> Offset {
        let from_main = match operand {
            Operand::Reg(reg) | Operand::RegOr(reg, _) => return reg.into(),
            Operand::Global(reg) => reg.into(),
            Operand::Const(id) => Offset::constant(id),
        };
        self.all_near &= self.in_main_frame;
        Offset(from_main.0 | i32::from(!self.in_main_frame))
    }

    fn dst(&mut self, dst: Reg) -> &mut Self {
        self.instruction.dst = dst.into();
        self
    }

    fn operands(&mut self, dst: Reg, lhs: Operand) -> &mut Self {
        self.instruction.lhs = self.offset(lhs);
        self.dst(dst)
    }

    /// Gives whether `rhs` was laid out as an immediate.
    fn pair(&mut self, lhs: Operand, rhs: Operand) -> bool {
        self.instruction.lhs = self.offset(lhs);
        let immediate = match rhs {
            Operand::Const(id)
                if self.all_near
                    && let Value::Int(int) = self.machine.constant(id) =>
            {
                Some(*int)
            }
            _ => None,
        };
        self.instruction.rhs = immediate.unwrap_or_else(|| self.offset(rhs).0.into());
        immediate.is_some()
    }

    /// Gives each operand an inline cache, which also holds where the operand is.
    fn many(&mut self, operands: &[Operand]) -> &mut Self {
        let caches = operands
            .iter()
            .map(|&operand| {
                InlineCache::new(self.offset(operand), matches!(operand, Operand::Const(_)))
            })
            .collect();
        self.add_caches(caches);
        self
    }

    fn add_caches(&mut self, caches: smallvec::SmallVec<[InlineCache; 4]>) {
        // It is an index until all caches are made, and then `decode` turns it into an address.
        self.instruction.rhs = self.caches.len() as i64;
        self.instruction.count = caches.len() as u32;
        self.caches.extend(caches);
    }

    /// The length of a jump in bytes, if that fits an instruction.
    fn distance(&self, to: Label) -> Option<Offset> {
        let ops = i64::from(to.0) - i64::from(self.instruction.pc);
        let bytes = ops * size_of::<Instruction>() as i64;
        bytes.try_into().ok().map(Offset)
    }

    fn target(&mut self, to: Label) -> &mut Self {
        self.instruction.dst = self
            .distance(to)
            .expect("a longer jump takes the slow path");
        self
    }
}

fn is_reg_or(operand: &Operand) -> bool {
    matches!(operand, Operand::RegOr(..))
}
