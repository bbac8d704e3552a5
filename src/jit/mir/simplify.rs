//! Constant folding, and the algebraic identities that hold wherever an instruction stands.

use quintet_runtime::Text;
use quintet_runtime::rules::{Operator, Relation, lua, wrapping};

use super::{Args, FloatOp, Graph, IntOp, Interval, Kind, Value};

pub(in crate::jit) enum Simplified {
    /// No instruction is needed, since this value is the result.
    Existing(Value),
    Inst(Kind, Args),
}

fn binary(kind: Kind, a: Value, b: Value) -> Option<Simplified> {
    Some(Simplified::Inst(kind, Args::from_slice(&[a, b])))
}

impl Graph {
    /// The simplest form of an instruction, which may be the instruction as it is.
    pub fn simplify(&mut self, mut kind: Kind, mut args: Args) -> Simplified {
        loop {
            match self.simplify_once(kind, &args) {
                None => return Simplified::Inst(kind, args),
                Some(Simplified::Inst(simpler, its_args)) => {
                    kind = simpler;
                    args = its_args;
                }
                Some(existing) => return existing,
            }
        }
    }

    fn simplify_once(&mut self, kind: Kind, args: &[Value]) -> Option<Simplified> {
        let int = |index: usize| args.get(index).and_then(|&arg| self.as_int(arg));
        let existing = match (kind, int(0), int(1)) {
            (Kind::Arithmetic(op), Some(a), Some(b)) => self.int(fold(op, a, b)?),
            (Kind::Arithmetic(op), ..) => return self.simplify_arithmetic(op, args[0], args[1]),
            (Kind::Compare(relation), Some(a), Some(b)) => self.int(relation.holds(a, b).into()),
            (Kind::Compare(relation), Some(_), None) => {
                return binary(Kind::Compare(relation.mirrored()), args[1], args[0]);
            }
            (Kind::Compare(relation), None, Some(b)) => {
                return self.simplify_flag_test(relation, args[0], b);
            }
            (Kind::Below, Some(a), Some(b)) => {
                self.int((a.cast_unsigned() < b.cast_unsigned()).into())
            }
            (Kind::SameText, ..)
                if args[2..]
                    .iter()
                    .any(|&it| self.as_int(it).is_some_and(Text::is_exact)) =>
            {
                return binary(Kind::Compare(Relation::Eq), args[2], args[3]);
            }
            (Kind::Select { .. }, Some(0), _) => args[2],
            (Kind::Select { .. }, Some(_), _) => args[1],
            (Kind::Select { .. }, ..) if args[1] == args[2] => args[1],
            (Kind::FloatArithmetic(op), ..) if let &[a, b] = args => {
                return self.simplify_floats(op, a, b);
            }
            (Kind::ToFloat, Some(a), _) => self.float(a as f64),
            (Kind::FromBits, Some(a), _) => self.float(f64::from_bits(a.cast_unsigned())),
            (Kind::FromBits, ..) if self[args[0]].kind == Kind::Bits => self[args[0]].args[0],
            (Kind::Bits, ..) if self[args[0]].kind == Kind::FromBits => self[args[0]].args[0],
            (Kind::Bits, ..) if let Some(float) = self.as_float(args[0]) => {
                self.int(float.to_bits().cast_signed())
            }
            (Kind::Guard, Some(a), _) if a != 0 => args[0],
            (Kind::GuardRange(interval), Some(a), _)
                if Interval::exactly(a).is_within(interval) =>
            {
                args[0]
            }
            (Kind::GuardRange(Interval::ALL), ..) => args[0],
            // A guard that has become a constant always holds, so nothing need stay below it.
            (Kind::Refine(Interval::ALL), _, Some(_)) | (Kind::Refine(_), Some(_), Some(_)) => {
                args[0]
            }
            (Kind::Refine(_), Some(_), _) if args.len() == 1 => args[0],
            _ => return None,
        };
        Some(Simplified::Existing(existing))
    }

    fn simplify_arithmetic(&mut self, op: IntOp, a: Value, b: Value) -> Option<Simplified> {
        use IntOp::*;
        match (op, self.as_int(a), self.as_int(b)) {
            // The constant goes second, where the other rules look for it.
            (Add | Mul | And | Or, Some(_), _) => binary(Kind::Arithmetic(op), b, a),
            (Add | Sub | Or | ShiftRight, _, Some(0)) | (Mul | Div | FloorDiv, _, Some(1)) => {
                Some(Simplified::Existing(a))
            }
            (Mul | And, _, Some(0)) => Some(Simplified::Existing(b)),
            (And, _, Some(1)) if self.is_flag(a) => Some(Simplified::Existing(a)),
            (Div | FloorDiv, _, Some(divisor @ 2..)) => self.cancel_factor(op, a, divisor),
            _ => None,
        }
    }

    /// `x * factor / divisor`, where one of those divides the other. Whole numbers are often scaled
    /// to hundredths only to be divided.
    fn cancel_factor(&mut self, op: IntOp, mut product: Value, divisor: i64) -> Option<Simplified> {
        while let Kind::GuardRange(_) = self[product].kind {
            product = self[product].args[0];
        }
        let (Kind::Arithmetic(IntOp::Mul), &[x, factor]) =
            (self[product].kind, &self[product].args[..])
        else {
            return None;
        };
        self[x]
            .interval
            .without_overflow(IntOp::Mul, self[factor].interval)?;
        let factor = self.as_int(factor).filter(|&factor| factor > 0)?;
        if factor % divisor == 0 {
            binary(Kind::Arithmetic(IntOp::Mul), x, self.int(factor / divisor))
        } else if divisor % factor == 0 {
            binary(Kind::Arithmetic(op), x, self.int(divisor / factor))
        } else {
            None
        }
    }

    fn simplify_floats(&mut self, op: FloatOp, a: Value, b: Value) -> Option<Simplified> {
        match (op, self.as_float(a), self.as_float(b)) {
            // The machine takes a constant from memory only as the second operand.
            (FloatOp::Add | FloatOp::Mul, Some(_), None) => binary(Kind::FloatArithmetic(op), b, a),
            (FloatOp::Mul, _, Some(2.0)) => binary(Kind::FloatArithmetic(FloatOp::Add), a, a),
            (FloatOp::Div, _, Some(divisor)) => {
                let reciprocal = self.float(exact_reciprocal(divisor)?);
                binary(Kind::FloatArithmetic(FloatOp::Mul), a, reciprocal)
            }
            _ => None,
        }
    }

    /// Comparing a flag with 0 or 1 gives that flag or its negation.
    fn simplify_flag_test(
        &mut self,
        relation: Relation,
        flag: Value,
        constant: i64,
    ) -> Option<Simplified> {
        let is_negation = match (relation, constant) {
            _ if !self.is_flag(flag) => return None,
            (Relation::Eq, 1) | (Relation::Ne, 0) => false,
            (Relation::Eq, 0) | (Relation::Ne, 1) => true,
            _ => return None,
        };
        match self[flag].kind {
            _ if !is_negation => Some(Simplified::Existing(flag)),
            Kind::Compare(inner) => Some(Simplified::Inst(
                Kind::Compare(inner.negated()),
                self[flag].args.clone(),
            )),
            // Any other negation is written as `flag == 0`.
            _ if constant == 1 => binary(Kind::Compare(Relation::Eq), flag, self.int(0)),
            _ => None,
        }
    }

    /// Whether the value is a comparison, or the *and* or *or* of two.
    pub fn is_flag(&self, value: Value) -> bool {
        let is_comparison = |value: Value| {
            matches!(
                self[value].kind,
                Kind::Compare(_) | Kind::Below | Kind::FloatCompare(_)
            )
        };
        match self[value].kind {
            Kind::Arithmetic(IntOp::And | IntOp::Or) => {
                self[value].args.iter().all(|&arg| is_comparison(arg))
            }
            _ => is_comparison(value),
        }
    }
}

/// Only a power of two has one. A product with it rounds just as the quotient would.
fn exact_reciprocal(float: f64) -> Option<f64> {
    let has_no_fraction_bits = float.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 1;
    let is_exact = has_no_fraction_bits && float.is_normal() && float.recip().is_normal();
    is_exact.then(|| float.recip())
}

fn fold(op: IntOp, a: i64, b: i64) -> Option<i64> {
    match op {
        IntOp::Add => wrapping::apply(Operator::Add, a, b).ok(),
        IntOp::Sub => wrapping::apply(Operator::Sub, a, b).ok(),
        IntOp::Mul => wrapping::apply(Operator::Mul, a, b).ok(),
        IntOp::Div | IntOp::QuickDiv => wrapping::apply(Operator::Div, a, b).ok(),
        IntOp::Rem => wrapping::apply(Operator::Rem, a, b).ok(),
        IntOp::FloorDiv => (b != 0).then(|| lua::floor_divide(a, b).0),
        IntOp::FloorMod => (b != 0).then(|| lua::floor_divide(a, b).1),
        IntOp::And => Some(a & b),
        IntOp::Or => Some(a | b),
        IntOp::Xor => Some(a ^ b),
        IntOp::ShiftRight => Some(a.wrapping_shr(b as u32)),
        IntOp::Min => Some(a.min(b)),
        IntOp::Max => Some(a.max(b)),
        IntOp::ShiftLeft
        | IntOp::ShiftRightUnsigned
        | IntOp::MulHigh
        | IntOp::NarrowDiv
        | IntOp::NarrowRem => None,
    }
}
