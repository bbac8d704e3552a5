//! The fast paths of binary operations. Each mirrors the common cases of a rule in
//! `quintet_runtime::rules`.

use quintet_runtime::Tag;
use quintet_runtime::rules::{Arithmetic, BinaryOp, Operator, Relation, finite};

use super::Builder;
use super::typed::Typed;
use crate::ir::{Operand, Reg};
use crate::jit::mir::{FloatOp, IntOp, Interval, Value};
use crate::jit::{ExitReason, host};

/// The operations that are the same under all rules, as long as they do not overflow.
pub(super) fn ring_op(operator: Operator) -> Option<(IntOp, FloatOp)> {
    match operator {
        Operator::Add => Some((IntOp::Add, FloatOp::Add)),
        Operator::Sub => Some((IntOp::Sub, FloatOp::Sub)),
        Operator::Mul => Some((IntOp::Mul, FloatOp::Mul)),
        _ => None,
    }
}

impl Builder<'_> {
    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        dst: Reg,
        lhs: Operand,
        rhs: Operand,
    ) -> Option<()> {
        let Some((rules, operator)) = op.arithmetic() else {
            let result = match op {
                BinaryOp::Contains => self.contains(lhs, rhs),
                BinaryOp::ByteAt => self.byte_at(lhs, rhs),
                _ => self.logical(
                    if op == BinaryOp::And {
                        IntOp::And
                    } else {
                        IntOp::Or
                    },
                    lhs,
                    rhs,
                ),
            };
            return self.assign(dst, result?);
        };
        let wide = match rules {
            Arithmetic::Wrapping => Tag::Int,
            Arithmetic::Finite | Arithmetic::Lua => Tag::Float,
            Arithmetic::Hundredths => Tag::Hundredths,
        };
        let operands = if rules == Arithmetic::Finite {
            self.finite_operands(lhs, rhs)
        } else {
            self.numbers(lhs, rhs, wide)
        };
        let (a, mut b) = operands?;
        if matches!(
            operator,
            Operator::Div | Operator::WholeDiv | Operator::TruncDiv | Operator::Rem
        ) {
            b = self.guess_unchanging(rhs, b);
        }
        let result = match rules {
            Arithmetic::Wrapping => self.wrapping(operator, a.payload, b.payload),
            Arithmetic::Finite => self.finite_arithmetic(operator, a, b),
            Arithmetic::Hundredths => self.hundredths(operator, a, b),
            Arithmetic::Lua => self.lua(operator, a, b),
        };
        self.assign(dst, result?)
    }

    fn logical(&mut self, op: IntOp, lhs: Operand, rhs: Operand) -> Option<Typed> {
        let [a, b] = [lhs, rhs].map(|operand| self.read_as(operand, Tag::Bool.into(), Tag::Bool));
        let truth = self.apply(op, a?.payload, b?.payload);
        Some(self.typed(Tag::Bool, truth))
    }

    fn wrapping(&mut self, operator: Operator, a: Value, b: Value) -> Option<Typed> {
        let int = match operator {
            Operator::Div => self.divide(IntOp::Div, a, b),
            Operator::Rem => self.divide(IntOp::Rem, a, b),
            _ => self.apply(ring_op(operator)?.0, a, b),
        };
        Some(self.typed(Tag::Int, int))
    }

    fn finite_arithmetic(&mut self, operator: Operator, a: Typed, b: Typed) -> Option<Typed> {
        let are_whole =
            a.is(Tag::Int) && b.is(Tag::Int) && self.stays_whole(operator == Operator::Div);
        if are_whole && let Some(int) = self.finite_whole(operator, a.payload, b.payload) {
            return Some(self.typed(Tag::Int, int));
        } else if operator == Operator::Rem && self.gives_whole() {
            // The remainder of floats is exact, so that of whole ones is that of the integers, even
            // past 2^53.
            let [a, b] = [(a, 1 << 62), (b, finite::MAX_WHOLE)].map(|(number, size)| match number
                .is(Tag::Int)
            {
                true => number.payload,
                false => {
                    let float = self.float(number);
                    self.whole(float, size)
                }
            });
            let int = self.divide(IntOp::Rem, a, b);
            return Some(self.typed(Tag::Int, int));
        }
        let x = self.float(a);
        let y = self.float(b);
        let float = match operator {
            Operator::Rem => self.query(&host::REMAINDER, &[x, y]),
            _ => self.float_arithmetic(operator, x, y),
        };
        Some(match operator {
            Operator::Min | Operator::Max => self.typed(Tag::Float, float),
            Operator::WholeDiv | Operator::Pow
                if self.gives_whole() && !self.feedback().is_blank() =>
            {
                let int = self.whole(float, finite::MAX_WHOLE);
                self.typed(Tag::Int, int)
            }
            _ => {
                let float = self.finite(float);
                self.typed(Tag::Float, float)
            }
        })
    }

    fn finite_whole(&mut self, operator: Operator, a: Value, b: Value) -> Option<Value> {
        Some(match operator {
            Operator::Div if self.feedback().is_blank() => return None,
            Operator::Div => self.divide_exactly(a, b),
            Operator::WholeDiv => {
                let b = self.within(b, Interval::POSITIVE, ExitReason::Whole);
                self.divide(IntOp::FloorDiv, a, b)
            }
            Operator::Rem => self.divide(IntOp::Rem, a, b),
            Operator::Pow if self.as_int(b) == Some(2) => self.whole_arithmetic(IntOp::Mul, a, a),
            Operator::Min => self.apply(IntOp::Min, a, b),
            Operator::Max => self.apply(IntOp::Max, a, b),
            _ => self.whole_arithmetic(ring_op(operator)?.0, a, b),
        })
    }

    /// Its remainder is Lua's.
    fn float_arithmetic(&mut self, operator: Operator, x: Value, y: Value) -> Value {
        match operator {
            Operator::Add => self.float_op(FloatOp::Add, &[x, y]),
            Operator::Sub => self.float_op(FloatOp::Sub, &[x, y]),
            Operator::Mul => self.float_op(FloatOp::Mul, &[x, y]),
            Operator::Div => self.float_op(FloatOp::Div, &[x, y]),
            Operator::WholeDiv => {
                let quotient = self.float_op(FloatOp::Div, &[x, y]);
                self.float_op(FloatOp::Floor, &[quotient])
            }
            Operator::TruncDiv => unreachable!("only hundredths have it"),
            Operator::Rem => self.query(&host::MODULO, &[x, y]),
            Operator::Pow if self.built.graph.as_float(y) == Some(2.0) => {
                self.float_op(FloatOp::Mul, &[x, x])
            }
            Operator::Pow => self.query(&host::POWER, &[x, y]),
            Operator::Min | Operator::Max => {
                let second_wins = self.relate(
                    if operator == Operator::Min {
                        Relation::Lt
                    } else {
                        Relation::Gt
                    },
                    y,
                    x,
                );
                self.select(second_wins, y, x)
            }
        }
    }

    fn lua(&mut self, operator: Operator, a: Typed, b: Typed) -> Option<Typed> {
        let picks = matches!(operator, Operator::Min | Operator::Max);
        let gives_float = matches!(operator, Operator::Div | Operator::Pow)
            || a.is(Tag::Float)
            || b.is(Tag::Float);
        if picks && (a.tags != b.tags || a.tags.single().is_none()) {
            return self.lua_pick(operator, a, b);
        } else if gives_float {
            let x = self.float(a);
            let y = self.float(b);
            let float = self.float_arithmetic(operator, x, y);
            return Some(self.typed(Tag::Float, float));
        } else if !a.is(Tag::Int) || !b.is(Tag::Int) {
            return self.lua_either(operator, a, b);
        }
        let int = match operator {
            Operator::WholeDiv => self.divide(IntOp::FloorDiv, a.payload, b.payload),
            Operator::Rem => self.divide(IntOp::FloorMod, a.payload, b.payload),
            Operator::Min => self.apply(IntOp::Min, a.payload, b.payload),
            Operator::Max => self.apply(IntOp::Max, a.payload, b.payload),
            _ => self.apply(ring_op(operator)?.0, a.payload, b.payload),
        };
        Some(self.typed(Tag::Int, int))
    }

    /// For operands that are sometimes integers and sometimes floats, it works out both results and
    /// takes one.
    fn lua_either(&mut self, operator: Operator, a: Typed, b: Typed) -> Option<Typed> {
        let (int_op, float_op) = ring_op(operator)?;
        let [a_is_int, b_is_int] = [a, b].map(|number| self.has_tag(number, Tag::Int.into()));
        let are_ints = self.apply(IntOp::And, a_is_int, b_is_int);
        let floats = [self.float(a), self.float(b)];
        let int = self.apply(int_op, a.payload, b.payload);
        let float = self.float_op(float_op, &floats);
        let results = [self.typed(Tag::Int, int), self.typed(Tag::Float, float)];
        Some(self.either(are_ints, results))
    }

    /// The lesser or the greater of two numbers, which keeps its own type.
    fn lua_pick(&mut self, operator: Operator, a: Typed, b: Typed) -> Option<Typed> {
        let second_wins = self.compare_numbers(
            if operator == Operator::Min {
                Relation::Lt
            } else {
                Relation::Gt
            },
            b,
            a,
        );
        Some(self.either(second_wins, [b, a]))
    }

    /// The first of two numbers if the flag is set, else the second.
    fn either(&mut self, flag: Value, values: [Typed; 2]) -> Typed {
        let [first, second] = values.map(|value| self.words(value));
        let words = [0, 1].map(|word| self.select(flag, first[word], second[word]));
        let floats = values.map(|value| self.float(value));
        let tags = values[0].tags | values[1].tags;
        let float = self.select(flag, floats[0], floats[1]);
        if tags == Tag::Float.into() {
            return self.typed(Tag::Float, float);
        }
        // An older payload also reaches places that this float does not.
        if words[1] != first[1] && words[1] != second[1] {
            self.floats.insert(words, float);
        }
        self.unpack(tags, words, None)
    }
}
