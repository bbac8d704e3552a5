//! What all arithmetic shares: reading numbers, and the integer operations that need guards.
//!
//! Some dialects keep a number as an `Int` while it is small and whole (its *narrow* form), and
//! otherwise as a float or as hundredths (its *wide* form). *Finite* arithmetic is that on floats
//! whose results must be finite.
//!
//! A guard that says more than correctness needs is a *guess*, drawn from the sizes and signs that
//! the interpreter has seen. It is often cheaper than the exact guard, and lets the `ranges` pass
//! drop later ones.

use quintet_runtime::rules::{Operator, Relation};
use quintet_runtime::{Tag, Tags};

use super::{Lowered, Lowerer};
use crate::ir::{FunctionId, Operand};
use crate::jit::build::ssa::Typed;
use crate::jit::mir::{FloatOp, IntOp, Interval, Kind, Value};
use crate::jit::{ExitReason, Speculation, Variable};

/// Operands are guessed to stay below a bound only if all that were seen are this many times
/// smaller.
const HEADROOM: i64 = 4;

impl Lowerer<'_> {
    /// Both operands of the current op, each an `Int` or of the tag `other`.
    pub(super) fn read_numbers(
        &mut self,
        lhs: Operand,
        rhs: Operand,
        other: Tag,
    ) -> Lowered<(Typed, Typed)> {
        let a = self.read_as(lhs, self.feedback().first(), other | Tag::Int)?;
        let b = self.read_as(rhs, self.feedback().second(), other | Tag::Int)?;
        Ok((a, b))
    }

    pub(super) fn read_finite_numbers(
        &mut self,
        lhs: Operand,
        rhs: Operand,
    ) -> Lowered<(Typed, Typed)> {
        let a = self.read_finite_number(lhs, self.feedback().first())?;
        let b = self.read_finite_number(rhs, self.feedback().second())?;
        Ok((a, b))
    }

    /// An operand of finite arithmetic, in which `Nil` counts as 0.
    pub(super) fn read_finite_number(&mut self, operand: Operand, seen: Tags) -> Lowered<Typed> {
        // Most registers are `Nil` only until their first write, so a `Nil` in the feedback is not
        // enough to expect one.
        let is_likely_nil = self
            .frame
            .slot_of(operand)
            .is_some_and(|id| self.frame.likely_tags(id).contains(Tag::Nil));
        let mut wanted = Tag::Int | Tag::Float;
        if is_likely_nil || self.needs_slow_path() {
            wanted |= Tag::Nil;
        }
        let value = self.read_as(operand, seen, wanted)?;
        if !value.tags.contains(Tag::Nil) {
            return Ok(value);
        }
        // A word of zeros is 0 both as an integer and as a float, so `Nil` adds no tag. Where
        // one tag is left, `unpack` ignores the tag's word.
        let tags = if value.is(Tag::Nil) {
            Tag::Int.into()
        } else {
            value.tags.without(Tag::Nil)
        };
        let is_nil = self.ssa.has_tag(value, Tag::Nil);
        let zero = self.ssa.unit(Tag::Int);
        let tag = self.ssa.select(is_nil, zero.tag, value.tag);
        let payload = self.ssa.select(is_nil, zero.payload, value.payload);
        Ok(self.ssa.unpack(tags, [tag, payload], None))
    }

    /// Whether the op is expected to give an `Int` when both of its operands are.
    pub(super) fn expects_int_from_ints(&self, operator: Operator) -> bool {
        let Some(wide) = self.ssa.wide_number() else {
            return true;
        };
        let feedback = self.feedback();
        let gave_wide_result = feedback.result().contains(wide);
        // A wide operand explains a wide result. But a quotient is often wide without one.
        let had_wide_operand = (feedback.first() | feedback.second()).contains(wide);
        let is_explained = had_wide_operand && operator != Operator::Div;
        self.may_guess(ExitReason::Whole) && (!gave_wide_result || is_explained)
    }

    pub(super) fn has_only_given_ints(&self) -> bool {
        self.may_guess(ExitReason::Whole) && self.feedback().result().is_within(Tag::Int)
    }

    /// A float that is known to have no fraction, as an `Int` that is guarded to be of at most that
    /// magnitude.
    pub(super) fn rounded_float_as_int(&mut self, float: Value, max: i64) -> Typed {
        let magnitude = self.ssa.float_op(FloatOp::Abs, &[float]);
        let bound = self.ssa.float(max as f64);
        let fits = self.ssa.compare(Relation::Le, magnitude, bound);
        let guard = self.guard(fits, ExitReason::Whole);
        let int = self.ssa.emit(Kind::ToInt, &[float]);
        let int = self
            .ssa
            .refine(int, Interval::around_zero(max), Some(guard));
        let number = self.ssa.typed(Tag::Int, int);
        // Adding 0 turns minus zero into plus zero, which is what the integer converts to.
        let zero = self.ssa.float(0.0);
        let as_float = self.ssa.float_op(FloatOp::Add, &[float, zero]);
        self.ssa.remember_float([number.tag, int], as_float);
        number
    }

    /// A float as an integer, guarded to have no fraction and at most that magnitude. `max` must
    /// be below `i64::MAX`, at which the conversion saturates.
    pub(super) fn float_as_int(&mut self, float: Value, max: i64) -> Value {
        let int = self.ssa.emit(Kind::ToInt, &[float]);
        let converted_back = self.ssa.emit(Kind::ToFloat, &[int]);
        let is_exact = self.ssa.compare(Relation::Eq, converted_back, float);
        self.guard(is_exact, ExitReason::Whole);
        self.guard_range(int, Interval::around_zero(max), ExitReason::Whole)
    }

    /// As [`Self::float_as_int`], for a number that may be an `Int` already. That is not checked, so
    /// `max` must cover every narrow number.
    pub(super) fn number_as_int(&mut self, number: Typed, max: i64) -> Value {
        if number.is(Tag::Int) {
            return number.payload;
        }
        let float = self.ssa.float_of(number);
        self.float_as_int(float, max)
    }

    /// The feedback has the bitwise or of all operands, which is negative if any was.
    fn has_seen_negative_operand(&self) -> bool {
        self.feedback().operand_bits() < 0
    }

    fn may_guess_not_negative(&self) -> bool {
        !self.has_seen_negative_operand() && self.may_guess(ExitReason::NotNegative)
    }

    fn may_guess_bounds(&self) -> bool {
        self.plan.speculation == Speculation::Aggressive && !self.feedback().is_blank()
    }

    /// Guesses that both operands are from 0 to `max`, if all that were seen are far below that.
    fn guess_small(&mut self, operands: [Value; 2], max: i64) -> Option<[Value; 2]> {
        // Bits of 0 may mean that no operand was recorded.
        let were_small = (1..=max / HEADROOM).contains(&self.feedback().operand_bits());
        let could_be_small = |&operand: &Value| {
            self.ssa
                .as_int(operand)
                .is_none_or(|known| (0..=max).contains(&known))
        };
        let is_likely = were_small && operands.iter().all(could_be_small);
        if !is_likely || !self.may_guess(ExitReason::Small) {
            return None;
        }
        Some(
            operands
                .map(|operand| self.guard_range(operand, Interval::new(0, max), ExitReason::Small)),
        )
    }

    pub(super) fn is_known_within(&self, value: Value, max: i64) -> bool {
        self.ssa
            .interval(value)
            .is_within(Interval::around_zero(max))
    }

    /// `value`, guarded to be of at most that magnitude. A check of both ends of a large interval
    /// costs three times as much as one of `0..=max`, or of a fit in 32 bits. So one of those is
    /// guessed where it can be.
    pub(super) fn guard_magnitude(&mut self, value: Value, max: i64, reason: ExitReason) -> Value {
        if self.is_known_within(value, max) {
            value
        } else if self.may_guess_bounds() && self.may_guess_not_negative() {
            self.guard_range(value, Interval::new(0, max), ExitReason::NotNegative)
        } else if self.may_guess_bounds()
            && max > Interval::I32.high
            && self.may_guess(ExitReason::Small)
        {
            self.guard_range(value, Interval::I32, ExitReason::Small)
        } else {
            self.guard_range(value, Interval::around_zero(max), reason)
        }
    }

    /// A product, guarded to be of at most that magnitude.
    pub(super) fn product(&mut self, a: Value, b: Value, max: i64, reason: ExitReason) -> Value {
        // A constant goes second.
        let (a, b) = if self.ssa.as_int(a).is_some() {
            (b, a)
        } else {
            (a, b)
        };
        let Some([a, b]) = self.bound_factors(a, b, max, reason) else {
            let product = self.checked(IntOp::Mul, a, b, reason);
            return self.guard_range(product, Interval::around_zero(max), reason);
        };
        let product = self.ssa.int_op(IntOp::Mul, a, b);
        if self.may_guess_not_negative() {
            self.guard_magnitude(product, max, reason)
        } else {
            self.guard_range(product, Interval::around_zero(max), reason)
        }
    }

    /// The factors, guarded so that their product fits a word. Unlike a check for overflow, such
    /// guards can be hoisted or proved away. `None` if no bounds are likely to hold.
    fn bound_factors(
        &mut self,
        a: Value,
        b: Value,
        max: i64,
        reason: ExitReason,
    ) -> Option<[Value; 2]> {
        if let Some(constant) = self.ssa.as_int(b) {
            let max_of_a = max / constant.saturating_abs().max(1);
            return Some([self.guard_magnitude(a, max_of_a, reason), b]);
        }
        let cannot_overflow = self
            .ssa
            .interval(a)
            .without_overflow(IntOp::Mul, self.ssa.interval(b))
            .is_some();
        if cannot_overflow {
            return Some([a, b]);
        }
        if a == b {
            return Some([self.guard_magnitude(a, max.isqrt(), reason); 2]);
        }
        if let Some(small) = self.guess_small([a, b], max.isqrt().min(Interval::I32.high)) {
            return Some(small);
        }
        let may_guess_32_bits = self.has_seen_negative_operand()
            && self.may_guess_bounds()
            && self.may_guess(ExitReason::Small);
        may_guess_32_bits.then(|| {
            [a, b].map(|factor| self.guard_range(factor, Interval::I32, ExitReason::Small))
        })
    }

    /// The product of two `Int`s, guarded to stay in the narrow form of the program's numbers.
    pub(super) fn narrow_product(&mut self, a: Value, b: Value) -> Value {
        self.product(a, b, self.ssa.integers().high, ExitReason::Whole)
    }

    /// As [`Self::narrow_product`], for a sum or a difference, which cannot overflow a word.
    pub(super) fn narrow_sum(&mut self, op: IntOp, a: Value, b: Value) -> Value {
        let result = self.ssa.int_op(op, a, b);
        let has_constant = self.ssa.as_int(a).is_some() || self.ssa.as_int(b).is_some();
        if has_constant {
            // Only one end can be passed, so `ranges` makes this exact guard a cheap one.
            self.guard_range(result, self.ssa.integers(), ExitReason::Whole)
        } else {
            self.guard_magnitude(result, self.ssa.integers().high, ExitReason::Whole)
        }
    }

    /// A divisor in a global that is written only once, outside the region, is guessed to keep the
    /// value that it has now. Division by a constant needs no divide instruction.
    pub(super) fn guess_constant_divisor(&mut self, operand: Operand, divisor: Typed) -> Typed {
        let variable = self
            .frame
            .slot_of(operand)
            .and_then(|id| self.frame.variable(id));
        let Some(Variable {
            function: FunctionId::MAIN,
            reg,
        }) = variable
        else {
            return divisor;
        };
        let globals = self.request.machine().stack.globals();
        let now = globals.at(reg.into());
        let only_write = self.request.analysis.only_write(reg);
        let is_set_once = only_write.is_some_and(|pc| !self.plan.contains(pc));
        let has_integer_payload = divisor.is(now.tag()) && !divisor.is(Tag::Float);
        if !is_set_once || !has_integer_payload || !self.may_guess(ExitReason::Unchanging) {
            return divisor;
        }
        self.guard_equal(divisor.payload, now.payload(), ExitReason::Unchanging);
        self.ssa.constant(now)
    }

    /// For any of the [`IntOp`]s that divide. They are cheaper where neither operand is negative, so
    /// that is guessed.
    pub(super) fn divide(&mut self, op: IntOp, mut a: Value, mut b: Value) -> Value {
        let constant = self.ssa.as_int(b);
        let is_power_of_two =
            constant.is_some_and(|divisor| divisor > 0 && divisor.count_ones() == 1);
        let is_shift_or_mask = is_power_of_two && matches!(op, IntOp::FloorDiv | IntOp::FloorMod);
        if is_shift_or_mask {
            return self.ssa.int_op(op, a, b);
        }
        if self.may_guess_not_negative() && constant.is_none_or(|divisor| divisor > 0) {
            // The machine divides 32-bit operands faster.
            if constant.is_none()
                && let Some(small) = self.guess_small([a, b], Interval::I32.high)
            {
                [a, b] = small;
            }
            a = self.guard_range(a, Interval::NOT_NEGATIVE, ExitReason::NotNegative);
            b = self.guard_range(b, Interval::POSITIVE, ExitReason::NotNegative);
        } else {
            // The machine's division traps on 0, and on -1 with the least integer. One unsigned
            // comparison rejects both divisors.
            let successor = self.ssa.int_op_imm(IntOp::Add, b, 1);
            let one = self.ssa.int(1);
            let is_safe = self.ssa.below(one, successor);
            let guard = self.guard(is_safe, ExitReason::Operands);
            b = self.ssa.after(guard, b);
        }
        self.ssa.int_op(op, a, b)
    }

    /// A quotient, guarded to leave no remainder.
    pub(super) fn divide_exactly(&mut self, a: Value, b: Value) -> Value {
        let quotient = self.divide(IntOp::Div, a, b);
        let remainder = if self.ssa.as_int(b).is_some() {
            // A script has often just tested this very remainder, and `gvn` then finds it.
            self.divide(IntOp::Rem, a, b)
        } else {
            let multiple = self.ssa.int_op(IntOp::Mul, quotient, b);
            self.ssa.int_op(IntOp::Sub, a, multiple)
        };
        self.guard_equal(remainder, 0, ExitReason::Whole);
        quotient
    }
}
