//! The fast paths of arithmetic on exact hundredths. A *count* is a number of hundredths.

use quintet_runtime::Tag;
use quintet_runtime::rules::hundredths::{MAX_WHOLE, SCALE};
use quintet_runtime::rules::{Operator, Relation};

use super::{Lowered, Lowerer, NoFastPath};
use crate::jit::ExitReason;
use crate::jit::build::ssa::Typed;
use crate::jit::mir::{FloatOp, IntOp, Interval, Kind, Value};

const COUNTS: Interval = Interval::around_zero(i64::MAX);
/// A term that must be checked is guessed to be this small, so that the next few sums need no check.
const MAX_FAST_TERM: i64 = 1 << 59;
/// Up to here a count times the scale is below 2^52, where a float's root never rounds up to the
/// next integer.
const MAX_FAST_ROOT: i64 = 1 << 45;
/// Up to here the squares that correct such a root fit a word.
const MAX_ROOT: i64 = i64::MAX / SCALE / 2;

#[derive(Clone, Copy)]
pub(super) enum Rounding {
    Down,
    Up,
    TowardZero,
}

impl Lowerer<'_> {
    pub(super) fn hundredths_arithmetic(
        &mut self,
        operator: Operator,
        a: Typed,
        b: Typed,
    ) -> Lowered<Typed> {
        let are_ints = a.is(Tag::Int) && b.is(Tag::Int);
        if are_ints && let Ok(int) = self.hundredths_on_ints(operator, a.payload, b.payload) {
            return Ok(self.ssa.typed(Tag::Int, int));
        }
        let count = match operator {
            Operator::Add => self.sum_of_counts(IntOp::Add, a, b),
            Operator::Sub => self.sum_of_counts(IntOp::Sub, a, b),
            Operator::Mul => self.product_of_counts(a, b),
            Operator::Div => self.quotient_of_counts(a, b),
            Operator::WholeDiv => return Ok(self.whole_quotient(IntOp::FloorDiv, a, b)),
            Operator::TruncDiv => return Ok(self.whole_quotient(IntOp::Div, a, b)),
            Operator::Rem => {
                let [x, y] = self.counts([a, b]);
                self.divide(IntOp::Rem, x, y)
            }
            Operator::Min => {
                let [x, y] = self.counts([a, b]);
                self.ssa.int_op(IntOp::Min, x, y)
            }
            Operator::Max => {
                let [x, y] = self.counts([a, b]);
                self.ssa.int_op(IntOp::Max, x, y)
            }
            Operator::Pow => return Err(NoFastPath),
        };
        Ok(self.ssa.typed(Tag::Hundredths, count))
    }

    /// For the cases in which two whole numbers are expected to give a whole number.
    fn hundredths_on_ints(&mut self, operator: Operator, a: Value, b: Value) -> Lowered<Value> {
        let expects_int = self.expects_int_from_ints(operator);
        Ok(match operator {
            Operator::Add if expects_int => self.narrow_sum(IntOp::Add, a, b),
            Operator::Sub if expects_int => self.narrow_sum(IntOp::Sub, a, b),
            Operator::Mul if expects_int => self.narrow_product(a, b),
            Operator::Div if expects_int && !self.feedback().is_blank() => {
                self.divide_exactly(a, b)
            }
            Operator::WholeDiv => self.divide(IntOp::FloorDiv, a, b),
            Operator::TruncDiv => self.divide(IntOp::Div, a, b),
            Operator::Rem => self.divide(IntOp::Rem, a, b),
            Operator::Min => self.ssa.int_op(IntOp::Min, a, b),
            Operator::Max => self.ssa.int_op(IntOp::Max, a, b),
            Operator::Add | Operator::Sub | Operator::Mul | Operator::Div | Operator::Pow => {
                return Err(NoFastPath);
            }
        })
    }

    fn counts(&mut self, numbers: [Typed; 2]) -> [Value; 2] {
        numbers.map(|number| self.ssa.hundredths_of(number))
    }

    fn sum_of_counts(&mut self, op: IntOp, a: Typed, b: Typed) -> Value {
        let [x, y] = self.counts([a, b]);
        if !self.may_guess(ExitReason::Small) {
            let sum = self.checked(op, x, y, ExitReason::Operands);
            return self.guard_range(sum, COUNTS, ExitReason::Operands);
        }
        // Terms in the inner half of the range cannot overflow.
        let [x, y] = [x, y].map(|term| {
            if self.is_known_within(term, i64::MAX / 2) {
                term
            } else {
                self.guard_magnitude(term, MAX_FAST_TERM, ExitReason::Small)
            }
        });
        self.ssa.int_op(op, x, y)
    }

    /// A product that does not fit a word before it is scaled back is left to the interpreter.
    fn product_of_counts(&mut self, a: Typed, b: Typed) -> Value {
        // A whole factor needs no scaling, so it goes second.
        let (a, b) = if a.is(Tag::Int) { (b, a) } else { (a, b) };
        let x = self.ssa.hundredths_of(a);
        if b.is(Tag::Int) {
            return self.product(x, b.payload, i64::MAX, ExitReason::Operands);
        }
        let y = self.ssa.hundredths_of(b);
        let scale = self.ssa.int(SCALE);
        let product = self.product(x, y, i64::MAX, ExitReason::Operands);
        self.divide(IntOp::Div, product, scale)
    }

    fn quotient_of_counts(&mut self, a: Typed, b: Typed) -> Value {
        let x = self.ssa.hundredths_of(a);
        if b.is(Tag::Int) {
            return self.divide(IntOp::Div, x, b.payload);
        }
        let y = self.ssa.hundredths_of(b);
        let scale = self.ssa.int(SCALE);
        let scaled = self.product(x, scale, i64::MAX, ExitReason::Operands);
        self.divide(IntOp::Div, scaled, y)
    }

    fn whole_quotient(&mut self, op: IntOp, a: Typed, b: Typed) -> Typed {
        let [x, y] = self.counts([a, b]);
        let quotient = self.divide(op, x, y);
        // At the last whole number, the fraction that was cut off decides whether it is in range.
        let quotient = self.guard_range(
            quotient,
            Interval::around_zero(MAX_WHOLE - 1),
            ExitReason::Operands,
        );
        self.ssa.typed(Tag::Int, quotient)
    }

    pub(super) fn hundredths_abs(&mut self, number: Typed) -> Typed {
        let number = if number.is(Tag::Int) {
            number
        } else {
            self.ssa.widen(number)
        };
        Typed {
            payload: self.ssa.abs(number.payload),
            ..number
        }
    }

    /// To a whole number.
    pub(super) fn round_hundredths(&mut self, number: Typed, rounding: Rounding) -> Typed {
        if number.is(Tag::Int) {
            return number;
        }
        let count = self.ssa.hundredths_of(number);
        let whole = match rounding {
            // The whole part of a root is the whole root of the whole part, which is below 2^52.
            Rounding::Down | Rounding::TowardZero
                if let Some(&radicand) = self.ssa.radicands.get(&count) =>
            {
                let square = self.ssa.int_op_imm(IntOp::Div, radicand, SCALE);
                self.root_by_floats(square, MAX_ROOT / SCALE, radicand)
            }
            Rounding::TowardZero => self.ssa.int_op_imm(IntOp::Div, count, SCALE),
            Rounding::Down => {
                let count = self.guard_roundable(count);
                self.ssa.int_op_imm(IntOp::FloorDiv, count, SCALE)
            }
            Rounding::Up => {
                let count = self.guard_roundable(count);
                let negated = self.ssa.negate(count);
                let floor = self.ssa.int_op_imm(IntOp::FloorDiv, negated, SCALE);
                self.ssa.negate(floor)
            }
        };
        self.ssa.typed(Tag::Int, whole)
    }

    /// Rounding away from zero leaves the range only from beyond its last whole number.
    fn guard_roundable(&mut self, count: Value) -> Value {
        self.guard_range(
            count,
            Interval::around_zero(MAX_WHOLE * SCALE),
            ExitReason::Operands,
        )
    }

    pub(super) fn hundredths_sqrt(&mut self, number: Typed) -> Typed {
        let count = self.ssa.hundredths_of(number);
        let is_small = self.may_guess(ExitReason::Small);
        let (max, reason) = if is_small {
            (MAX_FAST_ROOT, ExitReason::Small)
        } else {
            (MAX_ROOT, ExitReason::Operands)
        };
        let count = self.guard_range(count, Interval::new(0, max), reason);
        let square = self.ssa.int_op_imm(IntOp::Mul, count, SCALE);
        let mut root = self.root_by_floats(square, max * SCALE, count);
        if !is_small {
            root = self.corrected_root(root, square);
        }
        self.ssa.radicands.insert(root, count);
        self.ssa.typed(Tag::Hundredths, root)
    }

    /// The whole root of `square`, which `guard` keeps from 0 to `max`. From 2^52 on it may be off by
    /// one.
    fn root_by_floats(&mut self, square: Value, max: i64, guard: Value) -> Value {
        let float = self.ssa.emit(Kind::ToFloat, &[square]);
        let root = self.ssa.float_op(FloatOp::Sqrt, &[float]);
        let root = self.ssa.emit(Kind::ToInt, &[root]);
        let roots = Interval::new(0, max.isqrt() + 1);
        self.ssa.refine(root, roots, Some(guard))
    }

    /// The whole root of `square`, from an estimate that may be off by one.
    fn corrected_root(&mut self, estimate: Value, square: Value) -> Value {
        let next = self.ssa.int_op_imm(IntOp::Add, estimate, 1);
        let [is_too_large, is_too_small] =
            [(estimate, Relation::Gt), (next, Relation::Le)].map(|(root, relation)| {
                let its_square = self.ssa.int_op(IntOp::Mul, root, root);
                self.ssa.compare(relation, its_square, square)
            });
        let raised = self.ssa.int_op(IntOp::Add, estimate, is_too_small);
        let root = self.ssa.int_op(IntOp::Sub, raised, is_too_large);
        self.ssa
            .refine(root, Interval::new(0, i64::MAX.isqrt()), None)
    }

    /// An index as an integer, guarded to have no fraction.
    pub(super) fn whole_index(&mut self, index: Typed) -> Value {
        if index.is(Tag::Int) {
            return index.payload;
        }
        let count = self.ssa.hundredths_of(index);
        let fraction = self.ssa.int_op_imm(IntOp::Rem, count, SCALE);
        self.guard_equal(fraction, 0, ExitReason::Index);
        self.ssa.int_op_imm(IntOp::Div, count, SCALE)
    }
}
