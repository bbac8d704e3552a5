//! The fast paths of arithmetic on exact hundredths.

use quintet_runtime::Tag;
use quintet_runtime::rules::Operator;
use quintet_runtime::rules::hundredths::{MAX_WHOLE, SCALE};

use super::Builder;
use super::arithmetic::ring_op;
use super::typed::Typed;
use crate::jit::mir::{FloatOp, IntOp, Interval, Kind, Value};
use crate::jit::{ExitReason, host};

const COUNTS: Interval = Interval::around_zero(i64::MAX);
const MAX_FAST_TERM: i64 = 1 << 59;
/// Up to here a count times the scale is below 2^52, where a float's root never rounds up to the
/// next integer.
const MAX_FAST_ROOT: i64 = 1 << 45;

impl Builder<'_> {
    pub(super) fn hundredths(&mut self, operator: Operator, a: Typed, b: Typed) -> Option<Typed> {
        let are_whole = a.is(Tag::Int) && b.is(Tag::Int);
        let int = match operator {
            Operator::WholeDiv => self.whole_quotient(IntOp::FloorDiv, a, b),
            Operator::TruncDiv => self.whole_quotient(IntOp::Div, a, b),
            Operator::Min => return Some(self.extreme(IntOp::Min, a, b)),
            Operator::Max => return Some(self.extreme(IntOp::Max, a, b)),
            Operator::Rem if are_whole => self.divide(IntOp::Rem, a.payload, b.payload),
            Operator::Div if are_whole && self.stays_whole(true) && !self.feedback().is_blank() => {
                self.divide_exactly(a.payload, b.payload)
            }
            _ if are_whole && operator != Operator::Div && self.stays_whole(false) => {
                self.whole_arithmetic(ring_op(operator)?.0, a.payload, b.payload)
            }
            _ => {
                return self
                    .on_counts(operator, a, b)
                    .map(|count| self.typed(Tag::Hundredths, count));
            }
        };
        Some(self.typed(Tag::Int, int))
    }

    fn whole_quotient(&mut self, op: IntOp, a: Typed, b: Typed) -> Value {
        if a.is(Tag::Int) && b.is(Tag::Int) {
            return self.divide(op, a.payload, b.payload);
        }
        let a = self.count(a);
        let b = self.count(b);
        let quotient = self.divide(op, a, b);
        // At the very end of the range the fraction that is cut off decides.
        self.within(
            quotient,
            Interval::around_zero(MAX_WHOLE - 1),
            ExitReason::Operands,
        )
    }

    /// The lesser or the greater of two numbers.
    fn extreme(&mut self, op: IntOp, a: Typed, b: Typed) -> Typed {
        if a.is(Tag::Int) && b.is(Tag::Int) {
            let whole = self.apply(op, a.payload, b.payload);
            return self.typed(Tag::Int, whole);
        }
        let a = self.count(a);
        let b = self.count(b);
        let count = self.apply(op, a, b);
        self.typed(Tag::Hundredths, count)
    }

    pub(super) fn hundredths_abs(&mut self, number: Typed) -> Typed {
        let number = if number.is(Tag::Int) {
            number
        } else {
            self.widen(number)
        };
        let negated = self.negate(number.payload);
        Typed {
            payload: self.apply(IntOp::Max, number.payload, negated),
            ..number
        }
    }

    /// Rounds down to a whole number, or up.
    pub(super) fn hundredths_rounded(&mut self, number: Typed, is_up: bool) -> Typed {
        if number.is(Tag::Int) {
            return number;
        }
        let count = self.count(number);
        // Rounding leaves the range only from beyond its last whole number.
        let count = self.within(
            count,
            Interval::around_zero(MAX_WHOLE * SCALE),
            ExitReason::Operands,
        );
        let whole = if is_up {
            let negated = self.negate(count);
            let floor = self.apply_to(IntOp::FloorDiv, negated, SCALE);
            self.negate(floor)
        } else {
            self.apply_to(IntOp::FloorDiv, count, SCALE)
        };
        self.typed(Tag::Int, whole)
    }

    /// A product that does not fit a word before it is scaled back is left to the slow path.
    fn on_counts(&mut self, operator: Operator, a: Typed, b: Typed) -> Option<Value> {
        let (a, b) = if operator == Operator::Mul && a.is(Tag::Int) {
            (b, a)
        } else {
            (a, b)
        };
        let x = self.count(a);
        Some(match operator {
            Operator::Mul if b.is(Tag::Int) => {
                self.product(x, b.payload, i64::MAX, ExitReason::Operands)
            }
            Operator::Mul => {
                let y = self.count(b);
                let scale = self.int(SCALE);
                let product = self.product(x, y, i64::MAX, ExitReason::Operands);
                self.divide(IntOp::Div, product, scale)
            }
            Operator::Div if b.is(Tag::Int) => self.divide(IntOp::Div, x, b.payload),
            Operator::Div => {
                let y = self.count(b);
                let scale = self.int(SCALE);
                let scaled = self.product(x, scale, i64::MAX, ExitReason::Operands);
                self.divide(IntOp::Div, scaled, y)
            }
            Operator::Rem => {
                let y = self.count(b);
                self.divide(IntOp::Rem, x, y)
            }
            _ => {
                let y = self.count(b);
                self.sum_of_counts(ring_op(operator)?.0, x, y)
            }
        })
    }

    /// Terms in the inner half of the range cannot overflow. One that must be checked is bounded
    /// well below that, so that the next few sums need no check.
    fn sum_of_counts(&mut self, op: IntOp, x: Value, y: Value) -> Value {
        if self.may_guess(ExitReason::Small) {
            let [x, y] = [x, y].map(|count| match self.is_known_within(count, i64::MAX / 2) {
                true => count,
                false => self.bound(count, MAX_FAST_TERM, ExitReason::Small),
            });
            return self.apply(op, x, y);
        }
        let sum = self.checked(op, x, y, ExitReason::Operands);
        self.within(sum, COUNTS, ExitReason::Operands)
    }

    pub(super) fn hundredths_root(&mut self, count: Value) -> Value {
        if !self.may_guess(ExitReason::Small) {
            let count = self.within(count, Interval::NOT_NEGATIVE, ExitReason::Operands);
            return self.query(&host::HUNDREDTHS_ROOT, &[count]);
        }
        let count = self.within(count, Interval::new(0, MAX_FAST_ROOT), ExitReason::Small);
        let square = self.apply_to(IntOp::Mul, count, SCALE);
        let square = self.emit(Kind::ToFloat, &[square]);
        let root = self.float_op(FloatOp::Sqrt, &[square]);
        let root = self.emit(Kind::ToInt, &[root]);
        self.emit(
            Kind::Refine(Interval::new(0, (MAX_FAST_ROOT * SCALE).isqrt())),
            &[root, count],
        )
    }
}
