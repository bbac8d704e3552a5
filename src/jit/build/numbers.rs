//! What all arithmetic shares: the two forms of a number, and integer operations that need guards.

use quintet_runtime::rules::{Relation, finite, hundredths};
use quintet_runtime::{Tag, Tags};

use super::Builder;
use super::typed::Typed;
use crate::ir::{FunctionId, Operand};
use crate::jit::exit_reason::Variable;
use crate::jit::mir::{FloatOp, IntOp, Interval, Kind, Value};
use crate::jit::{ExitReason, Speculation};

/// Operands are guessed to stay below a bound only if all that were seen are this many times
/// smaller.
const HEADROOM: i64 = 4;

impl Builder<'_> {
    pub(super) fn wide_number(&self) -> Option<Tag> {
        self.program.conventions.wide_number
    }

    /// What an `Int` of this program can be.
    pub(super) fn integers(&self) -> Interval {
        match self.wide_number() {
            Some(Tag::Float) => Interval::around_zero(finite::MAX_WHOLE),
            Some(_) => Interval::around_zero(hundredths::MAX_WHOLE),
            None => Interval::ALL,
        }
    }

    /// The wide form alone, for a number that may be in either.
    pub(super) fn widened(&self, tags: Tags) -> Tags {
        self.wide_number()
            .filter(|&wide| tags == wide | Tag::Int)
            .map_or(tags, Tags::of)
    }

    /// The number in the program's wide form.
    pub(super) fn widen(&mut self, number: Typed) -> Typed {
        match self.wide_number() {
            Some(Tag::Hundredths) => {
                let count = self.count(number);
                self.typed(Tag::Hundredths, count)
            }
            _ => {
                let float = self.float(number);
                self.typed(Tag::Float, float)
            }
        }
    }

    /// An `Int` or a `Float`, as a float.
    pub(super) fn float(&mut self, number: Typed) -> Value {
        match number.tags.single() {
            Some(Tag::Float) => number.payload,
            _ if let Some(&float) = self.floats.get(&[number.tag, number.payload]) => float,
            Some(_) => self.emit(Kind::ToFloat, &[number.payload]),
            None => {
                let is_int = self.has_tag(number, Tag::Int.into());
                let converted = self.emit(Kind::ToFloat, &[number.payload]);
                let as_it_is = self.emit(Kind::FromBits, &[number.payload]);
                self.select(is_int, converted, as_it_is)
            }
        }
    }

    /// An `Int` or a `Hundredths`, as a count of hundredths.
    pub(super) fn count(&mut self, number: Typed) -> Value {
        if number.is(Tag::Hundredths) {
            return number.payload;
        }
        let is_int = self.has_tag(number, Tag::Int.into());
        let scaled = self.apply_to(IntOp::Mul, number.payload, hundredths::SCALE);
        self.select(is_int, scaled, number.payload)
    }

    /// Both operands of the present op, each an `Int` or of the tag `wide`.
    pub(super) fn numbers(
        &mut self,
        lhs: Operand,
        rhs: Operand,
        wide: Tag,
    ) -> Option<(Typed, Typed)> {
        let feedback = self.feedback();
        let wanted = wide | Tag::Int;
        Some((
            self.read_as(lhs, feedback.first(), wanted)?,
            self.read_as(rhs, feedback.second(), wanted)?,
        ))
    }

    /// As [`Self::numbers`], under the rules to which `Nil` is 0.
    pub(super) fn finite_operands(&mut self, lhs: Operand, rhs: Operand) -> Option<(Typed, Typed)> {
        let feedback = self.feedback();
        Some((
            self.finite_operand(lhs, feedback.first())?,
            self.finite_operand(rhs, feedback.second())?,
        ))
    }

    /// Most registers are `Nil` only until their first write, so a number is guessed unless a `Nil`
    /// is known to come.
    pub(super) fn finite_operand(&mut self, operand: Operand, seen: Tags) -> Option<Typed> {
        let held = self
            .slot_of(operand)
            .map(|id| self.state.slots[id].likely());
        let may_be_nil = held.is_some_and(|tags| tags.contains(Tag::Nil))
            || self.request.exit_profile.is_diverted(self.at.pc);
        let wanted = if may_be_nil {
            Tag::Int | Tag::Float | Tag::Nil
        } else {
            Tag::Int | Tag::Float
        };
        let value = self.read_as(operand, seen, wanted)?;
        if !value.tags.contains(Tag::Nil) {
            return Some(value);
        }
        // A word of zeros is 0 in either form.
        let tags = Some(value.tags.without(Tag::Nil))
            .filter(|tags| !tags.is_empty())
            .unwrap_or(Tag::Int.into());
        let is_nil = self.has_tag(value, Tag::Nil.into());
        let int = self.int(Tag::Int as i64);
        let zero = self.int(0);
        let words = [
            self.select(is_nil, int, value.tag),
            self.select(is_nil, zero, value.payload),
        ];
        Some(self.unpack(tags, words, None))
    }

    /// Whether the op is expected to give an `Int` for two of them. A wide result that it has given
    /// need not speak against that, if it has also had a wide operand.
    pub(super) fn stays_whole(&self, is_quotient: bool) -> bool {
        let (feedback, Some(wide)) = (self.feedback(), self.wide_number()) else {
            return true;
        };
        let had_wide_operand = (feedback.first() | feedback.second()).contains(wide);
        self.may_guess(ExitReason::Whole)
            && (!feedback.result().contains(wide) || had_wide_operand && !is_quotient)
    }

    /// Whether the op has only ever given an `Int`.
    pub(super) fn gives_whole(&self) -> bool {
        self.may_guess(ExitReason::Whole) && self.feedback().result().is_within(Tag::Int)
    }

    /// A float that is known to have no fraction, as an `Int` of at most that size.
    pub(super) fn cut(&mut self, float: Value, size: i64) -> Typed {
        let magnitude = self.float_op(FloatOp::Abs, &[float]);
        let bound = self.graph().float(size as f64);
        let fits = self.relate(Relation::Le, magnitude, bound);
        let guard = self.guard(fits, ExitReason::Whole);
        let int = self.emit(Kind::ToInt, &[float]);
        let int = self.emit(Kind::Refine(Interval::around_zero(size)), &[int, guard]);
        // Going on with floats then needs no conversion. Adding 0 turns minus zero into the
        // integer's zero.
        let number = self.typed(Tag::Int, int);
        let zero = self.graph().float(0.0);
        let as_float = self.float_op(FloatOp::Add, &[float, zero]);
        self.floats.insert([number.tag, int], as_float);
        number
    }

    /// A float as an integer of at most that size, guarded to have no fraction.
    pub(super) fn whole(&mut self, float: Value, size: i64) -> Value {
        let int = self.emit(Kind::ToInt, &[float]);
        let back = self.emit(Kind::ToFloat, &[int]);
        let is_exact = self.relate(Relation::Eq, back, float);
        self.guard(is_exact, ExitReason::Whole);
        self.within(int, Interval::around_zero(size), ExitReason::Whole)
    }

    fn has_seen_natural_operands(&self) -> bool {
        self.feedback().operand_bits() >= 0 && self.may_guess(ExitReason::NotNegative)
    }

    /// Guesses that both operands of a product or quotient are from 0 to `max`, if all that it has
    /// had were far below.
    pub(super) fn guess_small(&mut self, operands: [Value; 2], max: i64) -> Option<[Value; 2]> {
        let fits = |int: i64| (0..=max).contains(&int);
        let is_likely = (1..=max / HEADROOM).contains(&self.feedback().operand_bits())
            && operands
                .iter()
                .all(|&operand| self.as_int(operand).is_none_or(fits));
        (is_likely && self.may_guess(ExitReason::Small)).then(|| {
            operands.map(|operand| self.within(operand, Interval::new(0, max), ExitReason::Small))
        })
    }

    pub(super) fn is_known_within(&self, value: Value, size: i64) -> bool {
        self.built.graph[value]
            .interval
            .is_within(Interval::around_zero(size))
    }

    fn guesses_bounds(&self) -> bool {
        self.request.plan.speculation == Speculation::Aggressive && !self.feedback().is_blank()
    }

    /// `value`, guarded to be of at most that size. Checking both ends of a large interval costs
    /// three times what one end does, or a fit in 32 bits, so one of those is guessed.
    pub(super) fn bound(&mut self, value: Value, size: i64, reason: ExitReason) -> Value {
        let (interval, reason) = match self.guesses_bounds() {
            _ if self.is_known_within(value, size) => return value,
            true if self.has_seen_natural_operands() => {
                (Interval::new(0, size), ExitReason::NotNegative)
            }
            true if size > Interval::NARROW.high && self.may_guess(ExitReason::Small) => {
                (Interval::NARROW, ExitReason::Small)
            }
            _ => (Interval::around_zero(size), reason),
        };
        self.within(value, interval, reason)
    }

    /// A product, guarded to be of at most that size.
    pub(super) fn product(&mut self, a: Value, b: Value, size: i64, reason: ExitReason) -> Value {
        let (a, b) = if self.as_int(a).is_some() {
            (b, a)
        } else {
            (a, b)
        };
        let fits = self.built.graph[a]
            .interval
            .fitting(IntOp::Mul, self.built.graph[b].interval)
            .is_some();
        let [a, b] = match self.as_int(b) {
            _ if fits && self.as_int(b).is_none() => [a, b],
            Some(factor) => [
                self.bound(a, size / factor.saturating_abs().max(1), reason),
                b,
            ],
            None if a == b => [self.bound(a, size.isqrt(), reason); 2],
            None => match self.guess_small([a, b], size.isqrt().min(Interval::NARROW.high)) {
                Some(small) => small,
                None if self.feedback().operand_bits() < 0
                    && self.guesses_bounds()
                    && self.may_guess(ExitReason::Small) =>
                {
                    [a, b].map(|factor| self.within(factor, Interval::NARROW, ExitReason::Small))
                }
                None => {
                    let product = self.checked(IntOp::Mul, a, b, reason);
                    return self.within(product, Interval::around_zero(size), reason);
                }
            },
        };
        let product = self.apply(IntOp::Mul, a, b);
        match self.has_seen_natural_operands() {
            true => self.bound(product, size, reason),
            false => self.within(product, Interval::around_zero(size), reason),
        }
    }

    /// A divisor that is written once outside the region is guessed to keep the value that it has
    /// now.
    pub(super) fn guess_unchanging(&mut self, operand: Operand, divisor: Typed) -> Typed {
        let variable = self.slot_of(operand).and_then(|id| self.variable(id));
        let Some((Variable(FunctionId::MAIN, reg), _)) = variable else {
            return divisor;
        };
        let globals = self.request.context.interpreter.machine.stack.globals();
        let present = globals.at(reg.into());
        let is_set_once = self
            .request
            .analysis
            .only_write(reg)
            .is_some_and(|pc| !self.request.plan.contains(pc));
        if !is_set_once
            || !divisor.is(present.tag())
            || divisor.is(Tag::Float)
            || !self.may_guess(ExitReason::Unchanging)
        {
            return divisor;
        }
        self.within(
            divisor.payload,
            Interval::exactly(present.payload()),
            ExitReason::Unchanging,
        );
        self.constant(present)
    }

    /// One of the [`IntOp`]s that divide. It is cheaper where neither operand is negative, so that
    /// is guessed.
    pub(super) fn divide(&mut self, op: IntOp, a: Value, b: Value) -> Value {
        let known = self.as_int(b);
        let is_shift = matches!(op, IntOp::FloorDiv | IntOp::FloorMod)
            && known.is_some_and(|it| it > 0 && it.count_ones() == 1);
        if is_shift {
            return self.apply(op, a, b);
        } else if self.has_seen_natural_operands() && known.is_none_or(|divisor| divisor > 0) {
            let small = known
                .is_none()
                .then(|| self.guess_small([a, b], i32::MAX.into()))
                .flatten();
            let [a, b] = small.unwrap_or([a, b]);
            let a = self.within(a, Interval::NOT_NEGATIVE, ExitReason::NotNegative);
            let b = self.within(b, Interval::POSITIVE, ExitReason::NotNegative);
            return self.apply(op, a, b);
        }
        // The machine's division traps on 0, and on -1 with the least integer. Both are left to the
        // slow path.
        let above = self.apply_to(IntOp::Add, b, 1);
        let one = self.int(1);
        let is_safe = self.emit(Kind::Below, &[one, above]);
        let guard = self.guard(is_safe, ExitReason::Operands);
        let b = self.after(guard, b);
        self.apply(op, a, b)
    }

    /// A quotient, guarded to leave nothing over.
    pub(super) fn divide_exactly(&mut self, a: Value, b: Value) -> Value {
        let quotient = self.divide(IntOp::Div, a, b);
        let rest = if self.as_int(b).is_some() {
            // A script often has just tested this very remainder.
            self.divide(IntOp::Rem, a, b)
        } else {
            let whole = self.apply(IntOp::Mul, quotient, b);
            self.apply(IntOp::Sub, a, whole)
        };
        self.within(rest, Interval::exactly(0), ExitReason::Whole);
        quotient
    }

    /// A sum, difference or product of two `Int`s that are the fast path of a number.
    pub(super) fn whole_arithmetic(&mut self, op: IntOp, a: Value, b: Value) -> Value {
        if op == IntOp::Mul {
            return self.product(a, b, self.integers().high, ExitReason::Whole);
        }
        // Such integers are far from the ends of a word.
        let result = self.apply(op, a, b);
        match self.as_int(a).or(self.as_int(b)) {
            // Only one end needs a check, and often not even that.
            Some(_) => self.within(result, self.integers(), ExitReason::Whole),
            None => self.bound(result, self.integers().high, ExitReason::Whole),
        }
    }
}
