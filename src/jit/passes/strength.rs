//! Strength reduction: cheaper forms of products and quotients, for operands whose intervals the
//! `ranges` pass has found.

use crate::ir::Pc;
use crate::jit::mir::{Block, Graph, IntOp, Interval, Kind, Value};

struct Reducer<'a> {
    graph: &'a mut Graph,
    block: Block,
    pc: Pc,
}

/// Appends a cheaper form of `value` to the block, if there is one. `intervals` are its arguments'.
pub(super) fn reduce(
    graph: &mut Graph,
    block: Block,
    value: Value,
    op: IntOp,
    intervals: [Interval; 2],
) -> Option<Value> {
    let args = [graph[value].args[0], graph[value].args[1]];
    let pc = graph[value].pc;
    let mut reducer = Reducer { graph, block, pc };
    if op == IntOp::Mul {
        reducer.product(args[0], intervals[1].single()?)
    } else if op.divides() {
        reducer.division(op, args, intervals)
    } else {
        None
    }
}

impl Reducer<'_> {
    /// x86-64 does these shifts and sums with one `lea`.
    fn product(&mut self, a: Value, factor: i64) -> Option<Value> {
        if !matches!(factor, 3 | 5 | 9) {
            return None;
        }
        let shifted = self.apply_imm(IntOp::ShiftLeft, a, (factor - 1).ilog2().into());
        Some(self.apply(IntOp::Add, a, shifted))
    }

    fn division(
        &mut self,
        op: IntOp,
        [a, b]: [Value; 2],
        [dividend, divisor]: [Interval; 2],
    ) -> Option<Value> {
        let wants_remainder = matches!(op, IntOp::Rem | IntOp::FloorMod);
        let rounds_down = matches!(op, IntOp::FloorDiv | IntOp::FloorMod);
        // Then rounding down and cutting toward zero are the same.
        let is_unsigned = dividend.low >= 0 && divisor.low > 0;
        let fits_32_bits = dividend.high.max(divisor.high) <= u32::MAX.into();
        let is_power_of_two = |int: i64| int > 0 && int.count_ones() == 1;
        Some(match divisor.single() {
            Some(power) if is_power_of_two(power) && (is_unsigned || rounds_down) => {
                if wants_remainder {
                    self.apply_imm(IntOp::And, a, power - 1)
                } else {
                    self.apply_imm(IntOp::ShiftRight, a, power.ilog2().into())
                }
            }
            _ if !is_unsigned => return None,
            Some(constant) => {
                let (factor, shift) =
                    reciprocal(constant.cast_unsigned(), dividend.high.cast_unsigned());
                let high = self.apply_imm(IntOp::MulHigh, a, factor.cast_signed());
                let quotient = match shift {
                    0 => high,
                    _ => self.apply_imm(IntOp::ShiftRight, high, shift.into()),
                };
                if !wants_remainder {
                    return Some(quotient);
                }
                let multiple = self.apply_imm(IntOp::Mul, quotient, constant);
                self.apply(IntOp::Sub, a, multiple)
            }
            None if fits_32_bits && wants_remainder => self.apply(IntOp::NarrowRem, a, b),
            None if fits_32_bits => self.apply(IntOp::NarrowDiv, a, b),
            None if rounds_down && wants_remainder => self.apply(IntOp::Rem, a, b),
            None if rounds_down => self.apply(IntOp::Div, a, b),
            None => return None,
        })
    }

    fn apply(&mut self, op: IntOp, a: Value, b: Value) -> Value {
        self.graph
            .append(self.block, Kind::Arithmetic(op), &[a, b], self.pc)
    }

    fn apply_imm(&mut self, op: IntOp, a: Value, constant: i64) -> Value {
        let b = self.graph.int(constant);
        self.apply(op, a, b)
    }
}

/// The factor and the least shift with which `(x * factor) >> (64 + shift)` is `x / divisor` for
/// each `x` up to `max`.
///
/// The factor is `2^(64 + shift) / divisor`, rounded up. The result is exact if the rounding error
/// times `x` stays below that power of two. For `max < 2^63` that is so at the latest for the shift
/// `log2(divisor)`, where the factor still fits a word.
fn reciprocal(divisor: u64, max: u64) -> (u64, u32) {
    for shift in 0..=divisor.ilog2() {
        let power = 1_u128 << (64 + shift);
        let factor = power.div_ceil(divisor.into());
        let error = factor * u128::from(divisor) - power;
        if error * u128::from(max) < power {
            return (factor as u64, shift);
        }
    }
    unreachable!("the last shift is exact")
}

#[cfg(test)]
mod tests {
    use super::reciprocal;

    #[test]
    fn a_reciprocal_is_exact_up_to_its_bound() {
        let top = i64::MAX.cast_unsigned();
        for divisor in (3..200).chain([48_271, (1 << 31) - 1, (1 << 32) + 1, (1 << 62) + 1, top]) {
            for max in [0, 255, u32::MAX.into(), 1 << 53, top]
                .into_iter()
                .filter(|_| !divisor.is_power_of_two())
            {
                let (factor, shift) = reciprocal(divisor, max);
                let last_multiple = max - max % divisor;
                for x in [
                    0,
                    max / 2,
                    last_multiple.saturating_sub(1),
                    last_multiple,
                    max,
                ] {
                    assert_eq!(
                        (u128::from(x) * u128::from(factor)) >> (64 + shift),
                        (x / divisor).into()
                    );
                }
            }
        }
    }
}
