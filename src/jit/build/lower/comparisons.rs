//! The fast paths of comparisons and tests. Each gives a flag.

use quintet_runtime::rules::{Comparison, Order, Predicate, Relation, finite};
use quintet_runtime::{Tag, Tags};

use super::{Lowered, Lowerer, NoFastPath, require};
use crate::ir::{Operand, Reg};
use crate::jit::ExitReason;
use crate::jit::build::ssa::{DEFINED, Typed};
use crate::jit::mir::{Interval, Value};

const NUMBERS: Tags = Tags::all_of(&[Tag::Int, Tag::Float, Tag::Hundredths]);

/// The tag of what a `Compare` op writes.
pub(super) fn answer_tag(comparison: Comparison) -> Tag {
    if comparison.order.answers_with_integer() {
        Tag::Int
    } else {
        Tag::Bool
    }
}

/// How an order under which types differ treats equality.
struct Equality {
    /// Two values with one of these tags are equal exactly if their words are.
    by_identity: Tags,
    /// A value with one of these tags equals nothing, not even itself.
    never: Tags,
}

impl Equality {
    /// For operands with these tags. `None` if the order would convert them.
    fn of(order: Order, tags: Tags) -> Option<Self> {
        let by_identity = Tag::Nil | Tag::Bool | Tag::Int;
        match order {
            Order::Strict => Some(Self {
                by_identity,
                never: Tags::NONE,
            }),
            Order::Lenient => Some(Self {
                by_identity,
                never: Tag::List | Tag::Object,
            }),
            Order::Lua => Some(Self {
                by_identity: by_identity | Tag::Closure,
                never: Tags::NONE,
            }),
            // The text of `Nil` is empty, and that of a number never is.
            Order::NumberOrText if tags.is_within(NUMBERS | Tag::Nil) => Some(Self {
                by_identity,
                never: Tags::NONE,
            }),
            Order::Textual | Order::Finite | Order::NumberOrText => None,
        }
    }
}

impl Lowerer<'_> {
    pub(super) fn compare_into(
        &mut self,
        comparison: Comparison,
        dst: Reg,
        lhs: Operand,
        rhs: Operand,
    ) -> Lowered {
        let holds = self.compare(comparison, lhs, rhs)?;
        let answer = self.ssa.typed(answer_tag(comparison), holds);
        self.assign(dst, answer);
        Ok(())
    }

    pub(super) fn compare(
        &mut self,
        comparison: Comparison,
        lhs: Operand,
        rhs: Operand,
    ) -> Lowered<Value> {
        let Comparison { order, relation } = comparison;
        let left = self.expected_tags(lhs, self.feedback().first());
        let right = self.expected_tags(rhs, self.feedback().second());
        if left == Tag::Text.into() && right == Tag::Text.into() {
            match order {
                Order::Strict | Order::Lenient | Order::Lua => {}
                Order::Textual => require(relation.is_equality())?,
                Order::NumberOrText => {
                    require(relation.is_equality())?;
                    self.guard_either_is_no_number([lhs, rhs])?;
                }
                Order::Finite => return Err(NoFastPath),
            }
            return self.compare_texts(relation, lhs, rhs);
        }
        let are_numbers = (left | right).is_within(NUMBERS);
        if !are_numbers
            && relation.is_equality()
            && let Some(equality) = Equality::of(order, left | right)
        {
            let is_equal = self.is_equal(equality, (lhs, left), (rhs, right))?;
            return Ok(if relation == Relation::Eq {
                is_equal
            } else {
                self.ssa.not(is_equal)
            });
        }
        let (a, b) = if order == Order::Finite {
            self.read_finite_numbers(lhs, rhs)?
        } else {
            self.read_numbers(lhs, rhs, self.ssa.wide_number().unwrap_or(Tag::Float))?
        };
        Ok(self.compare_numbers(relation, a, b))
    }

    pub(super) fn compare_numbers(&mut self, relation: Relation, a: Typed, b: Typed) -> Value {
        let [x, y] = if a.is(Tag::Int) && b.is(Tag::Int) {
            [a.payload, b.payload]
        } else if self.ssa.wide_number().is_some() {
            [a, b].map(|number| self.ssa.widen(number).payload)
        } else {
            [a, b].map(|number| self.exact_float(number))
        };
        self.ssa.compare(relation, x, y)
    }

    /// The number as a float. An integer that a float might round is left to the interpreter.
    fn exact_float(&mut self, number: Typed) -> Value {
        if !number.is(Tag::Float) {
            let is_int = self.ssa.has_tag(number, Tag::Int);
            let zero = self.ssa.int(0);
            let int = self.ssa.select(is_int, number.payload, zero);
            self.guard_range(
                int,
                Interval::around_zero(finite::MAX_WHOLE),
                ExitReason::Operands,
            );
        }
        self.ssa.float_of(number)
    }

    /// For two operands with their expected tags, where their words decide it.
    fn is_equal(
        &mut self,
        equality: Equality,
        (lhs, left): (Operand, Tags),
        (rhs, right): (Operand, Tags),
    ) -> Lowered<Value> {
        let comparable = (left & right).without(equality.never);
        // Two numbers can be equal with different words, unless both are integers.
        let may_both_be_numbers = !(left & NUMBERS).is_empty() && !(right & NUMBERS).is_empty();
        let may_mix_numbers = may_both_be_numbers && (left | right) & NUMBERS != Tag::Int.into();
        require(!may_mix_numbers && comparable.is_within(equality.by_identity))?;
        let a = self.read(lhs, left)?;
        let b = self.read(rhs, right)?;
        let is_identical = self.ssa.is_identical(a, b);
        if comparable == left & right {
            return Ok(is_identical);
        }
        let is_comparable = self.ssa.has_tag(a, comparable);
        Ok(self.ssa.and(is_identical, is_comparable))
    }

    pub(super) fn test(&mut self, predicate: Predicate, src: Operand) -> Lowered<Value> {
        let seen = self.feedback().first();
        let may_be_unset = seen.is_empty() || seen.contains(Tag::Unset);
        let has_no_default = matches!(src, Operand::Reg(_) | Operand::Global(_));
        let value = match predicate {
            Predicate::True => return Ok(self.read_as(src, Tag::Bool, Tag::Bool)?.payload),
            Predicate::Is(_) if may_be_unset && has_no_default => self.read_unguarded(src)?,
            Predicate::Is(_) | Predicate::Truthy => self.read(src, seen)?,
            // For a string the answer depends on its bytes.
            Predicate::FiniteOperand => self.read_as(src, seen, DEFINED.without(Tag::Text))?,
        };
        let mut passing = Tags::NONE;
        for tag in value
            .tags
            .iter()
            .filter(|&tag| predicate.by_tag(tag) == Some(true))
        {
            passing |= tag;
        }
        let passes_by_tag = self.ssa.has_tag(value, passing);
        if predicate == Predicate::Truthy && value.tags.contains(Tag::Bool) {
            let is_bool = self.ssa.has_tag(value, Tag::Bool);
            return Ok(self.ssa.select(is_bool, value.payload, passes_by_tag));
        }
        Ok(passes_by_tag)
    }
}
