//! The fast paths of binary operations, for wrapping, finite and Lua's arithmetic.

use quintet_runtime::Tag;
use quintet_runtime::rules::{Arithmetic, BinaryOp, BinaryRule, Operator, Relation, finite};

use super::{Lowered, Lowerer, NoFastPath, require};
use crate::ir::{Operand, Reg};
use crate::jit::build::ssa::Typed;
use crate::jit::mir::{FloatOp, IntOp, Interval, Value};
use crate::jit::{ExitReason, host};

/// A whole float up to this size is exactly an `i64`, with room to spare.
pub(super) const MAX_FLOAT_AS_INT: i64 = 1 << 62;

/// The relation of the second operand to the first under which `Min` or `Max` picks the second.
fn second_wins_if(is_min: bool) -> Relation {
    if is_min { Relation::Lt } else { Relation::Gt }
}

impl Lowerer<'_> {
    pub(super) fn binary(&mut self, op: BinaryOp, dst: Reg, lhs: Operand, rhs: Operand) -> Lowered {
        let result = match op.rule() {
            BinaryRule::Arithmetic(arithmetic, operator) => {
                self.arithmetic(arithmetic, operator, lhs, rhs)?
            }
            BinaryRule::And => self.logical(IntOp::And, lhs, rhs)?,
            BinaryRule::Or => self.logical(IntOp::Or, lhs, rhs)?,
            BinaryRule::Contains => self.contains(lhs, rhs)?,
            BinaryRule::ByteAt => self.byte_at(lhs, rhs)?,
        };
        self.assign(dst, result);
        Ok(())
    }

    fn logical(&mut self, op: IntOp, lhs: Operand, rhs: Operand) -> Lowered<Typed> {
        let a = self.read_as(lhs, Tag::Bool, Tag::Bool)?;
        let b = self.read_as(rhs, Tag::Bool, Tag::Bool)?;
        let truth = self.ssa.int_op(op, a.payload, b.payload);
        Ok(self.ssa.typed(Tag::Bool, truth))
    }

    fn arithmetic(
        &mut self,
        arithmetic: Arithmetic,
        operator: Operator,
        lhs: Operand,
        rhs: Operand,
    ) -> Lowered<Typed> {
        let (a, mut b) = match arithmetic {
            Arithmetic::Wrapping => self.read_numbers(lhs, rhs, Tag::Int)?,
            Arithmetic::Finite => self.read_finite_numbers(lhs, rhs)?,
            Arithmetic::Hundredths => self.read_numbers(lhs, rhs, Tag::Hundredths)?,
            Arithmetic::Lua => self.read_numbers(lhs, rhs, Tag::Float)?,
        };
        if operator.divides() {
            b = self.guess_constant_divisor(rhs, b);
        }
        match arithmetic {
            Arithmetic::Wrapping => self.wrapping_arithmetic(operator, a.payload, b.payload),
            Arithmetic::Finite => self.finite_arithmetic(operator, a, b),
            Arithmetic::Hundredths => self.hundredths_arithmetic(operator, a, b),
            Arithmetic::Lua => self.lua_arithmetic(operator, a, b),
        }
    }

    fn wrapping_arithmetic(&mut self, operator: Operator, a: Value, b: Value) -> Lowered<Typed> {
        let int = match operator {
            Operator::Add => self.ssa.int_op(IntOp::Add, a, b),
            Operator::Sub => self.ssa.int_op(IntOp::Sub, a, b),
            Operator::Mul => self.ssa.int_op(IntOp::Mul, a, b),
            Operator::Div => self.divide(IntOp::Div, a, b),
            Operator::Rem => self.divide(IntOp::Rem, a, b),
            Operator::WholeDiv
            | Operator::TruncDiv
            | Operator::Pow
            | Operator::Min
            | Operator::Max => return Err(NoFastPath),
        };
        Ok(self.ssa.typed(Tag::Int, int))
    }

    fn finite_arithmetic(&mut self, operator: Operator, a: Typed, b: Typed) -> Lowered<Typed> {
        let are_ints = a.is(Tag::Int) && b.is(Tag::Int);
        if are_ints
            && self.expects_int_from_ints(operator)
            && let Ok(int) = self.finite_on_ints(operator, a.payload, b.payload)
        {
            return Ok(self.ssa.typed(Tag::Int, int));
        }
        if operator == Operator::Rem && self.has_only_given_ints() {
            // The remainder of floats is exact. So that of whole floats is that of the same
            // integers, even past 2^53.
            let a = self.number_as_int(a, MAX_FLOAT_AS_INT);
            let b = self.number_as_int(b, finite::MAX_WHOLE);
            let int = self.divide(IntOp::Rem, a, b);
            return Ok(self.ssa.typed(Tag::Int, int));
        }

        let x = self.ssa.float_of(a);
        let y = self.ssa.float_of(b);
        let float = if operator == Operator::Rem {
            self.ssa.pure_call(&host::REMAINDER, &[x, y])
        } else {
            self.float_arithmetic(operator, x, y)?
        };
        let is_often_whole = matches!(operator, Operator::WholeDiv | Operator::Pow);
        if is_often_whole && self.has_only_given_ints() && !self.feedback().is_blank() {
            let int = self.float_as_int(float, finite::MAX_WHOLE);
            return Ok(self.ssa.typed(Tag::Int, int));
        }
        let is_an_operand = matches!(operator, Operator::Min | Operator::Max);
        if !is_an_operand {
            self.guard_finite(float);
        }
        Ok(self.ssa.typed(Tag::Float, float))
    }

    fn finite_on_ints(&mut self, operator: Operator, a: Value, b: Value) -> Lowered<Value> {
        Ok(match operator {
            Operator::Add => self.narrow_sum(IntOp::Add, a, b),
            Operator::Sub => self.narrow_sum(IntOp::Sub, a, b),
            Operator::Mul => self.narrow_product(a, b),
            Operator::Div if !self.feedback().is_blank() => self.divide_exactly(a, b),
            Operator::WholeDiv => {
                let b = self.guard_range(b, Interval::POSITIVE, ExitReason::Whole);
                self.divide(IntOp::FloorDiv, a, b)
            }
            Operator::Rem => self.divide(IntOp::Rem, a, b),
            Operator::Pow if self.ssa.as_int(b) == Some(2) => self.narrow_product(a, a),
            Operator::Min => self.ssa.int_op(IntOp::Min, a, b),
            Operator::Max => self.ssa.int_op(IntOp::Max, a, b),
            Operator::Div | Operator::TruncDiv | Operator::Pow => return Err(NoFastPath),
        })
    }

    /// By Lua's rules, which are also the finite ones but for the remainder.
    fn float_arithmetic(&mut self, operator: Operator, x: Value, y: Value) -> Lowered<Value> {
        let ssa = &mut self.ssa;
        Ok(match operator {
            Operator::Add => ssa.float_op(FloatOp::Add, &[x, y]),
            Operator::Sub => ssa.float_op(FloatOp::Sub, &[x, y]),
            Operator::Mul => ssa.float_op(FloatOp::Mul, &[x, y]),
            Operator::Div => ssa.float_op(FloatOp::Div, &[x, y]),
            Operator::WholeDiv => {
                let quotient = ssa.float_op(FloatOp::Div, &[x, y]);
                ssa.float_op(FloatOp::Floor, &[quotient])
            }
            Operator::TruncDiv => return Err(NoFastPath),
            Operator::Rem => ssa.pure_call(&host::MODULO, &[x, y]),
            Operator::Pow if ssa.graph.as_float(y) == Some(2.0) => {
                ssa.float_op(FloatOp::Mul, &[x, x])
            }
            Operator::Pow => ssa.pure_call(&host::POWER, &[x, y]),
            Operator::Min | Operator::Max => {
                let second_wins = ssa.compare(second_wins_if(operator == Operator::Min), y, x);
                ssa.select(second_wins, y, x)
            }
        })
    }

    fn lua_arithmetic(&mut self, operator: Operator, a: Typed, b: Typed) -> Lowered<Typed> {
        let have_one_type = a.tags == b.tags && a.tags.single().is_some();
        if matches!(operator, Operator::Min | Operator::Max) && !have_one_type {
            // The operand that is picked keeps its own type.
            let second_wins = self.compare_numbers(second_wins_if(operator == Operator::Min), b, a);
            return Ok(self.ssa.select_number(second_wins, b, a));
        }
        let gives_float = matches!(operator, Operator::Div | Operator::Pow)
            || a.is(Tag::Float)
            || b.is(Tag::Float);
        if gives_float {
            let x = self.ssa.float_of(a);
            let y = self.ssa.float_of(b);
            let float = self.float_arithmetic(operator, x, y)?;
            Ok(self.ssa.typed(Tag::Float, float))
        } else if have_one_type {
            let int = self.lua_on_ints(operator, a.payload, b.payload)?;
            Ok(self.ssa.typed(Tag::Int, int))
        } else {
            self.lua_on_either_type(operator, a, b)
        }
    }

    fn lua_on_ints(&mut self, operator: Operator, a: Value, b: Value) -> Lowered<Value> {
        Ok(match operator {
            Operator::Add => self.ssa.int_op(IntOp::Add, a, b),
            Operator::Sub => self.ssa.int_op(IntOp::Sub, a, b),
            Operator::Mul => self.ssa.int_op(IntOp::Mul, a, b),
            Operator::WholeDiv => self.divide(IntOp::FloorDiv, a, b),
            Operator::Rem => self.divide(IntOp::FloorMod, a, b),
            Operator::Min => self.ssa.int_op(IntOp::Min, a, b),
            Operator::Max => self.ssa.int_op(IntOp::Max, a, b),
            Operator::Div | Operator::TruncDiv | Operator::Pow => return Err(NoFastPath),
        })
    }

    /// For operands that are sometimes integers and sometimes floats, it works out both results and
    /// selects one. So it serves only the operators that need no guard.
    fn lua_on_either_type(&mut self, operator: Operator, a: Typed, b: Typed) -> Lowered<Typed> {
        require(matches!(
            operator,
            Operator::Add | Operator::Sub | Operator::Mul
        ))?;
        let a_is_int = self.ssa.has_tag(a, Tag::Int);
        let b_is_int = self.ssa.has_tag(b, Tag::Int);
        let are_ints = self.ssa.and(a_is_int, b_is_int);
        let x = self.ssa.float_of(a);
        let y = self.ssa.float_of(b);
        let int = self.lua_on_ints(operator, a.payload, b.payload)?;
        let float = self.float_arithmetic(operator, x, y)?;
        let int = self.ssa.typed(Tag::Int, int);
        let float = self.ssa.typed(Tag::Float, float);
        Ok(self.ssa.select_number(are_ints, int, float))
    }
}
