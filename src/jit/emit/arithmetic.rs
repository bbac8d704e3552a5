//! Arithmetic and comparisons.

use cranelift::prelude::types::{F64, I32, I64};
use cranelift::prelude::{FloatCC, InstBuilder, IntCC, Value};
use quintet_runtime::rules::Relation;

use super::Emitter;
use crate::jit::mir::{FloatOp, IntOp};

impl Emitter<'_> {
    pub(super) fn compare_words(&mut self, condition: IntCC, args: &[Value]) -> Value {
        let flag = self.b.ins().icmp(condition, args[0], args[1]);
        self.b.ins().uextend(I64, flag)
    }

    pub(super) fn compare_floats(&mut self, relation: Relation, args: &[Value]) -> Value {
        let flag = self
            .b
            .ins()
            .fcmp(float_condition(relation), args[0], args[1]);
        self.b.ins().uextend(I64, flag)
    }

    /// `constant` is the value of `b`, if that is known.
    pub(super) fn int_op(&mut self, op: IntOp, a: Value, b: Value, constant: Option<i64>) -> Value {
        let ins = self.b.ins();
        match op {
            IntOp::Add => ins.iadd(a, b),
            IntOp::Sub => ins.isub(a, b),
            IntOp::Mul => ins.imul(a, b),
            IntOp::MulHigh => ins.umulhi(a, b),
            IntOp::Div => ins.sdiv(a, b),
            IntOp::Rem => ins.srem(a, b),
            IntOp::FloorDiv | IntOp::FloorMod => {
                self.floor_divide(op, a, b, constant.is_some_and(|divisor| divisor > 0))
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
            IntOp::QuickDiv => self.quick_divide(a, b),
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

    /// The machine's division cuts toward zero. That quotient is one too large if there is a
    /// remainder whose sign is not the divisor's.
    fn floor_divide(&mut self, op: IntOp, a: Value, b: Value, divisor_is_positive: bool) -> Value {
        let quotient = self.b.ins().sdiv(a, b);
        let multiple = self.b.ins().imul(quotient, b);
        let remainder = self.b.ins().isub(a, multiple);
        let negative_if_too_large = if divisor_is_positive {
            remainder
        } else {
            let signs_differ = self.b.ins().bxor(remainder, b);
            self.b.ins().select(remainder, signs_differ, remainder)
        };
        // -1 if the quotient is too large, else 0.
        let mask = self.b.ins().sshr_imm_s(negative_if_too_large, 63);
        if op == IntOp::FloorDiv {
            return self.b.ins().iadd(quotient, mask);
        }
        let correction = self.b.ins().band(b, mask);
        self.b.ins().iadd(remainder, correction)
    }

    /// Floats are exact for a dividend within 2^52 of zero, whatever the divisor: one that a float
    /// cannot hold is larger still, and gives 0 either way.
    fn quick_divide(&mut self, a: Value, b: Value) -> Value {
        let [by_floats, done] = [(); 2].map(|()| self.next_block());
        let by_integers = self.cold_block();
        let quotient = self.b.append_block_param(done, I64);

        let high_bits = self.b.ins().sshr_imm_s(a, 52);
        let biased = self.b.ins().iadd_imm_s(high_bits, 1);
        let is_small = self.b.ins().icmp_imm_s(IntCC::UnsignedLessThan, biased, 2);
        self.b
            .ins()
            .brif(is_small, by_floats, &[], by_integers, &[]);

        self.b.switch_to_block(by_floats);
        let [x, y] = [a, b].map(|int| self.b.ins().fcvt_from_sint(F64, int));
        let ratio = self.b.ins().fdiv(x, y);
        let truncated = self.b.ins().fcvt_to_sint_sat(I64, ratio);
        self.b.ins().jump(done, &[truncated.into()]);

        self.b.switch_to_block(by_integers);
        let divided = self.b.ins().sdiv(a, b);
        self.b.ins().jump(done, &[divided.into()]);

        self.b.switch_to_block(done);
        quotient
    }

    pub(super) fn float_op(&mut self, op: FloatOp, args: &[Value]) -> Value {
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

pub(super) fn int_condition(relation: Relation) -> IntCC {
    match relation {
        Relation::Eq => IntCC::Equal,
        Relation::Ne => IntCC::NotEqual,
        Relation::Lt => IntCC::SignedLessThan,
        Relation::Le => IntCC::SignedLessThanOrEqual,
        Relation::Gt => IntCC::SignedGreaterThan,
        Relation::Ge => IntCC::SignedGreaterThanOrEqual,
    }
}

pub(super) fn float_condition(relation: Relation) -> FloatCC {
    match relation {
        Relation::Eq => FloatCC::Equal,
        Relation::Ne => FloatCC::NotEqual,
        Relation::Lt => FloatCC::LessThan,
        Relation::Le => FloatCC::LessThanOrEqual,
        Relation::Gt => FloatCC::GreaterThan,
        Relation::Ge => FloatCC::GreaterThanOrEqual,
    }
}
