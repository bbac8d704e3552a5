//! The fast paths of comparisons and tests. Each gives a flag.

use quintet_runtime::rules::{Comparison, Order, Predicate, Relation, finite};
use quintet_runtime::{Tag, Tags};

use super::Builder;
use super::typed::{DEFINED, Typed};
use crate::ir::{Operand, Reg};
use crate::jit::ExitReason;
use crate::jit::mir::{IntOp, Interval, Value};

const NUMBERS: Tags = Tags::all_of(&[Tag::Int, Tag::Float, Tag::Hundredths]);

impl Builder<'_> {
    pub(super) fn compare(
        &mut self,
        comparison: Comparison,
        dst: Reg,
        lhs: Operand,
        rhs: Operand,
    ) -> Option<()> {
        let holds = self.comparison(comparison, lhs, rhs)?;
        let answer = self.typed(
            if comparison.order == Order::Finite {
                Tag::Int
            } else {
                Tag::Bool
            },
            holds,
        );
        self.assign(dst, answer)
    }

    pub(super) fn comparison(
        &mut self,
        comparison: Comparison,
        lhs: Operand,
        rhs: Operand,
    ) -> Option<Value> {
        let Comparison { order, relation } = comparison;
        let left = self.guess(lhs, self.feedback().first());
        let right = self.guess(rhs, self.feedback().second());
        let is_typed = matches!(order, Order::Strict | Order::Lenient | Order::Lua);
        let both = |tag: Tag| left == tag.into() && right == tag.into();
        if both(Tag::Text) && (is_typed || order == Order::Textual && relation.is_equality()) {
            return self.compare_texts(relation, lhs, rhs);
        } else if both(Tag::Text) && order == Order::NumberOrText && relation.is_equality() {
            self.guard_either_is_word([lhs, rhs])?;
            return self.compare_texts(relation, lhs, rhs);
        } else if is_typed && relation.is_equality() && !(left | right).is_within(NUMBERS) {
            let is_equal = self.same_value(order, [(lhs, left), (rhs, right)])?;
            return Some(if relation == Relation::Eq {
                is_equal
            } else {
                self.not(is_equal)
            });
        }
        let (a, b) = match order {
            Order::Finite => self.finite_operands(lhs, rhs)?,
            _ => self.numbers(lhs, rhs, self.wide_number().unwrap_or(Tag::Float))?,
        };
        Some(self.compare_numbers(relation, a, b))
    }

    pub(super) fn compare_numbers(&mut self, relation: Relation, a: Typed, b: Typed) -> Value {
        let [x, y] = match self.wide_number() {
            _ if a.is(Tag::Int) && b.is(Tag::Int) => [a.payload, b.payload],
            Some(_) => [a, b].map(|number| self.widen(number).payload),
            None => [a, b].map(|number| self.exact_float(number)),
        };
        self.relate(relation, x, y)
    }

    /// An integer that no float equals is left to the slow path.
    fn exact_float(&mut self, number: Typed) -> Value {
        if !number.is(Tag::Float) {
            let is_int = self.has_tag(number, Tag::Int.into());
            let zero = self.int(0);
            let int = self.select(is_int, number.payload, zero);
            self.within(
                int,
                Interval::around_zero(finite::MAX_WHOLE),
                ExitReason::Operands,
            );
        }
        self.float(number)
    }

    /// Equality under an order in which types differ, where the two words decide it.
    fn same_value(&mut self, order: Order, sides: [(Operand, Tags); 2]) -> Option<Value> {
        let [left, right] = sides.map(|(_, tags)| tags);
        let by_words = if order == Order::Lua {
            Tag::Bool | Tag::Closure
        } else {
            Tag::Bool.into()
        };
        let never_equal = if order == Order::Lenient {
            Tag::List | Tag::Object
        } else {
            Tags::NONE
        };
        let common = (left & right).without(never_equal);
        let mixes_numbers = !(left & NUMBERS).is_empty()
            && !(right & NUMBERS).is_empty()
            && (left | right) & NUMBERS != Tag::Int.into();
        if mixes_numbers || !common.is_within(by_words | Tag::Nil | Tag::Int) {
            return None;
        }
        let [a, b] = sides.map(|(operand, tags)| self.read(operand, tags));
        let a = a?;
        let b = b?;
        let is_identical = self.is_identical(a, b);
        if common == left & right {
            return Some(is_identical);
        }
        let can_be_equal = self.has_tag(a, common);
        Some(self.apply(IntOp::And, is_identical, can_be_equal))
    }

    /// Whether both words are the same. The payload of a nil is no matter.
    pub(super) fn is_identical(&mut self, a: Typed, b: Typed) -> Value {
        let common = a.tags & b.tags;
        let same_tag = if common.is_empty() {
            self.int(0)
        } else {
            self.relate(Relation::Eq, a.tag, b.tag)
        };
        if common.is_within(Tag::Nil) {
            return same_tag;
        }
        let [x, y] = [a, b].map(|value| self.words(value)[1]);
        let same_payload = self.relate(Relation::Eq, x, y);
        let is_nil = self.has_tag(a, common & Tag::Nil.into());
        let payloads_agree = self.apply(IntOp::Or, same_payload, is_nil);
        self.apply(IntOp::And, payloads_agree, same_tag)
    }

    pub(super) fn test(&mut self, predicate: Predicate, src: Operand) -> Option<Value> {
        let seen = self.feedback().first();
        let value = match (predicate, src) {
            (Predicate::True, _) => {
                return self
                    .read_as(src, Tag::Bool.into(), Tag::Bool)
                    .map(|truth| truth.payload);
            }
            (Predicate::Is(_), Operand::Reg(_) | Operand::Global(_))
                if seen.is_empty() || !seen.is_within(DEFINED) =>
            {
                self.slot_of(src).map(|id| self.hold(id))?
            }
            (Predicate::FiniteOperand, _) => self.read_as(src, seen, DEFINED.without(Tag::Text))?,
            _ => self.read(src, seen)?,
        };
        let passing = value
            .tags
            .iter()
            .filter(|&tag| predicate.by_tag(tag) == Some(true));
        let passes = self.has_tag(value, passing.fold(Tags::NONE, |tags, tag| tags | tag));
        if predicate != Predicate::Truthy || !value.tags.contains(Tag::Bool) {
            return Some(passes);
        }
        let is_bool = self.has_tag(value, Tag::Bool.into());
        Some(self.select(is_bool, value.payload, passes))
    }
}
