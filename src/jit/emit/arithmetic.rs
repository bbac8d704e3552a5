//! The instructions that only compute.

use cranelift::prelude::types::{F64, I32, I64};
use cranelift::prelude::{FloatCC, InstBuilder, IntCC, MemFlagsData, Value};
use quintet_runtime::rules::Relation;

use super::Emitter;
use crate::jit::mir::{FloatOp, IntOp, Kind};

impl Emitter<'_> {
    /// `second` is the second argument, if that is a constant.
    pub(super) fn arithmetic(&mut self, kind: Kind, args: &[Value], second: Option<i64>) -> Value {
        let ins = self.b.ins();
        let flag = match kind {
            Kind::Arithmetic(op) => return self.on_words(op, args[0], args[1], second),
            Kind::FloatArithmetic(op) => return self.on_floats(op, args),
            Kind::Select { .. } => return ins.select(args[0], args[1], args[2]),
            Kind::ToFloat => return ins.fcvt_from_sint(F64, args[0]),
            Kind::ToInt => return ins.fcvt_to_sint_sat(I64, args[0]),
            Kind::Bits => return ins.bitcast(I64, MemFlagsData::new(), args[0]),
            Kind::FromBits => return ins.bitcast(F64, MemFlagsData::new(), args[0]),
            Kind::Refine(_) => return args[0],
            Kind::Compare(relation) => ins.icmp(conditions(relation).0, args[0], args[1]),
            Kind::FloatCompare(relation) => ins.fcmp(conditions(relation).1, args[0], args[1]),
            Kind::Below => ins.icmp(IntCC::UnsignedLessThan, args[0], args[1]),
            other => unreachable!("{other:?} does more than compute"),
        };
        self.b.ins().uextend(I64, flag)
    }

    fn on_words(&mut self, op: IntOp, a: Value, b: Value, constant: Option<i64>) -> Value {
        let ins = self.b.ins();
        match op {
            IntOp::Add => ins.iadd(a, b),
            IntOp::Sub => ins.isub(a, b),
            IntOp::Mul => ins.imul(a, b),
            IntOp::MulHigh => ins.umulhi(a, b),
            IntOp::Div => ins.sdiv(a, b),
            IntOp::Rem => ins.srem(a, b),
            IntOp::FloorDiv | IntOp::FloorMod => {
                self.floor_divide(op, a, b, constant.is_some_and(|it| it > 0))
            }
            IntOp::NarrowDiv | IntOp::NarrowRem => {
                let [a, b] = [a, b].map(|word| self.b.ins().ireduce(I32, word));
                let result = if op == IntOp::NarrowDiv {
                    self.b.ins().udiv(a, b)
                } else {
                    self.b.ins().urem(a, b)
                };
                self.b.ins().uextend(I64, result)
            }
            IntOp::And => ins.band(a, b),
            IntOp::Or => ins.bor(a, b),
            IntOp::Xor => ins.bxor(a, b),
            IntOp::ShiftRightUnsigned => ins.ushr(a, b),
            IntOp::ShiftLeft => ins.ishl(a, b),
            IntOp::ShiftRight => ins.sshr(a, b),
            IntOp::Min => ins.smin(a, b),
            IntOp::Max => ins.smax(a, b),
        }
    }

    /// The cut quotient is one too large where something is left over whose sign is not the
    /// divisor's.
    fn floor_divide(&mut self, op: IntOp, a: Value, b: Value, is_positive: bool) -> Value {
        let quotient = self.b.ins().sdiv(a, b);
        let whole = self.b.ins().imul(quotient, b);
        let rest = self.b.ins().isub(a, whole);
        let signs = if is_positive {
            rest
        } else {
            let differing = self.b.ins().bxor(rest, b);
            self.b.ins().select(rest, differing, rest)
        };
        let minus_one_if_so = self.b.ins().sshr_imm_s(signs, 63);
        if op == IntOp::FloorDiv {
            return self.b.ins().iadd(quotient, minus_one_if_so);
        }
        let correction = self.b.ins().band(b, minus_one_if_so);
        self.b.ins().iadd(rest, correction)
    }

    fn on_floats(&mut self, op: FloatOp, args: &[Value]) -> Value {
        let ins = self.b.ins();
        match op {
            FloatOp::Add => ins.fadd(args[0], args[1]),
            FloatOp::Sub => ins.fsub(args[0], args[1]),
            FloatOp::Mul => ins.fmul(args[0], args[1]),
            FloatOp::Div => ins.fdiv(args[0], args[1]),
            FloatOp::Neg => ins.fneg(args[0]),
            FloatOp::Abs => ins.fabs(args[0]),
            FloatOp::Floor => ins.floor(args[0]),
            FloatOp::Ceil => ins.ceil(args[0]),
            FloatOp::Sqrt => ins.sqrt(args[0]),
        }
    }
}

pub(super) fn conditions(relation: Relation) -> (IntCC, FloatCC) {
    match relation {
        Relation::Eq => (IntCC::Equal, FloatCC::Equal),
        Relation::Ne => (IntCC::NotEqual, FloatCC::NotEqual),
        Relation::Lt => (IntCC::SignedLessThan, FloatCC::LessThan),
        Relation::Le => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        Relation::Gt => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        Relation::Ge => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
    }
}
