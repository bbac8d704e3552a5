//! Constant folding, and the identities that hold wherever an instruction stands.

use quintet_runtime::rules::{Operator, Relation, lua, wrapping};

use super::{FloatOp, Graph, IntOp, Interval, Kind, Value};

pub(in crate::jit) enum Simplified {
    Same(Value),
    /// Another kind, on these two arguments.
    Other(Kind, [Value; 2]),
}

impl Graph {
    pub fn simplify(&mut self, kind: Kind, args: &[Value]) -> Option<Simplified> {
        let int = |index: usize| args.get(index).and_then(|&arg| self.as_int(arg));
        let same = match (kind, int(0), int(1)) {
            (Kind::Arithmetic(op), Some(a), Some(b)) => self.int(fold(op, a, b)?),
            (Kind::Arithmetic(op), ..) => return self.simplify_arithmetic(op, args[0], args[1]),
            (Kind::Compare(relation), Some(a), Some(b)) => self.int(relation.holds(a, b).into()),
            (Kind::Compare(relation), Some(_), None) => {
                return Some(Simplified::Other(
                    Kind::Compare(relation.mirrored()),
                    [args[1], args[0]],
                ));
            }
            (Kind::Compare(relation), None, Some(b)) => {
                return self.simplify_flag_test(relation, args[0], b);
            }
            (Kind::Below, Some(a), Some(b)) => {
                self.int((a.cast_unsigned() < b.cast_unsigned()).into())
            }
            (Kind::Select { .. }, Some(condition), _) => args[if condition == 0 { 2 } else { 1 }],
            (Kind::Select { .. }, ..) if args[1] == args[2] => args[1],
            (Kind::FloatArithmetic(op @ (FloatOp::Add | FloatOp::Mul)), ..) => {
                return self.simplify_floats(op, args[0], args[1]);
            }
            (Kind::FloatArithmetic(FloatOp::Div), ..) => {
                let reciprocal = self
                    .as_float(args[1])
                    .and_then(exact_reciprocal)
                    .map(|float| self.float(float))?;
                return Some(Simplified::Other(
                    Kind::FloatArithmetic(FloatOp::Mul),
                    [args[0], reciprocal],
                ));
            }
            (Kind::ToFloat, Some(a), _) => self.float(a as f64),
            (Kind::FromBits, Some(a), _) => self.float(f64::from_bits(a.cast_unsigned())),
            (Kind::FromBits, ..) if self[args[0]].kind == Kind::Bits => self[args[0]].args[0],
            (Kind::Bits, ..) if self[args[0]].kind == Kind::FromBits => self[args[0]].args[0],
            (Kind::Bits, ..) => self
                .as_float(args[0])
                .map(|float| self.int(float.to_bits().cast_signed()))?,
            (Kind::Guard, Some(a), _) if a != 0 => args[0],
            (Kind::GuardRange(interval), Some(a), _)
                if Interval::exactly(a).is_within(interval) =>
            {
                args[0]
            }
            (Kind::GuardRange(Interval::ALL), ..) => args[0],
            // A guard that was folded away held wherever it stood.
            (Kind::Refine(Interval::ALL), _, Some(_)) | (Kind::Refine(_), Some(_), Some(_)) => {
                args[0]
            }
            (Kind::Refine(_), Some(_), _) if args.len() == 1 => args[0],
            _ => return None,
        };
        Some(Simplified::Same(same))
    }

    fn simplify_arithmetic(&mut self, op: IntOp, a: Value, b: Value) -> Option<Simplified> {
        use IntOp::*;
        Some(match (op, self.as_int(a), self.as_int(b)) {
            (Add | Mul | And | Or, Some(_), _) => Simplified::Other(Kind::Arithmetic(op), [b, a]),
            (Add | Sub | Or | ShiftRight, _, Some(0)) | (Mul | Div | FloorDiv, _, Some(1)) => {
                Simplified::Same(a)
            }
            (Mul | And, _, Some(0)) => Simplified::Same(b),
            (And, _, Some(1)) if self.is_flag(a) => Simplified::Same(a),
            _ => return None,
        })
    }

    /// For a sum or a product. The machine takes a constant from memory only as the second operand.
    fn simplify_floats(&self, op: FloatOp, a: Value, b: Value) -> Option<Simplified> {
        match (op, self.as_float(a), self.as_float(b)) {
            (_, Some(_), None) => Some(Simplified::Other(Kind::FloatArithmetic(op), [b, a])),
            (FloatOp::Mul, _, Some(2.0)) => Some(Simplified::Other(
                Kind::FloatArithmetic(FloatOp::Add),
                [a, a],
            )),
            _ => None,
        }
    }

    /// A comparison of an earlier comparison's answer with 0 or 1.
    fn simplify_flag_test(
        &mut self,
        relation: Relation,
        flag: Value,
        other: i64,
    ) -> Option<Simplified> {
        if !relation.is_equality() || !(0..=1).contains(&other) || !self.is_flag(flag) {
            return None;
        }
        match self[flag].kind {
            _ if (relation == Relation::Eq) == (other == 1) => Some(Simplified::Same(flag)),
            Kind::Compare(inner) => Some(Simplified::Other(
                Kind::Compare(inner.negated()),
                [self[flag].args[0], self[flag].args[1]],
            )),
            _ => (other == 1)
                .then(|| Simplified::Other(Kind::Compare(Relation::Eq), [flag, self.int(0)])),
        }
    }

    /// Whether it is always 0 or 1.
    pub fn is_flag(&self, value: Value) -> bool {
        let compares = |value: Value| {
            matches!(
                self[value].kind,
                Kind::Compare(_) | Kind::Below | Kind::FloatCompare(_)
            )
        };
        match self[value].kind {
            Kind::Arithmetic(IntOp::And | IntOp::Or) => {
                self[value].args.iter().all(|&arg| compares(arg))
            }
            _ => compares(value),
        }
    }
}

/// That of a power of two, so that a product rounds just as the quotient would.
fn exact_reciprocal(float: f64) -> Option<f64> {
    let has_no_fraction_bits = float.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 1;
    (has_no_fraction_bits && float.is_normal() && float.recip().is_normal()).then(|| float.recip())
}

fn fold(op: IntOp, a: i64, b: i64) -> Option<i64> {
    match op {
        IntOp::Add => wrapping::apply(Operator::Add, a, b).ok(),
        IntOp::Sub => wrapping::apply(Operator::Sub, a, b).ok(),
        IntOp::Mul => wrapping::apply(Operator::Mul, a, b).ok(),
        IntOp::Div => wrapping::apply(Operator::Div, a, b).ok(),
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
