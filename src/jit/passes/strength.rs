//! Cheaper forms of products and quotients, for operands whose intervals are known.

use crate::ir::Pc;
use crate::jit::mir::{Block, Graph, IntOp, Interval, Kind, Value};

struct Writer<'a> {
    graph: &'a mut Graph,
    block: Block,
    pc: Pc,
}

/// Appends the cheaper form to the block, if there is one.
pub(super) fn reduce(
    graph: &mut Graph,
    block: Block,
    value: Value,
    op: IntOp,
    known: [Interval; 2],
) -> Option<Value> {
    use IntOp::*;
    let a = graph[value].args[0];
    let b = graph[value].args[1];
    let pc = graph[value].pc;
    let mut writer = Writer { graph, block, pc };
    let wants_rest = matches!(op, Rem | FloorMod);
    let is_natural = known[0].low >= 0 && known[1].low > 0;
    let is_power = |int: i64| int > 0 && int.count_ones() == 1;
    Some(match (op, known[1].single()) {
        (Mul, Some(factor @ (3 | 5 | 9))) => {
            let shifted = writer.with(ShiftLeft, a, (factor - 1).ilog2().into());
            writer.apply(Add, a, shifted)
        }
        (Mul, _) => return None,
        (_, Some(divisor))
            if is_power(divisor) && (is_natural || matches!(op, FloorDiv | FloorMod)) =>
        {
            if wants_rest {
                writer.with(And, a, divisor - 1)
            } else {
                writer.with(ShiftRight, a, divisor.ilog2().into())
            }
        }
        (_, Some(divisor)) if is_natural => {
            let (factor, shift) =
                reciprocal(divisor.cast_unsigned(), known[0].high.cast_unsigned());
            let high = writer.with(MulHigh, a, factor.cast_signed());
            let quotient = writer.with(ShiftRight, high, shift.into());
            if !wants_rest {
                return Some(quotient);
            }
            let whole = writer.with(Mul, quotient, divisor);
            writer.apply(Sub, a, whole)
        }
        _ if is_natural && known[0].high.max(known[1].high) <= u32::MAX.into() => {
            writer.apply(if wants_rest { NarrowRem } else { NarrowDiv }, a, b)
        }
        (FloorDiv | FloorMod, _) if is_natural => {
            writer.apply(if wants_rest { Rem } else { Div }, a, b)
        }
        _ => return None,
    })
}

impl Writer<'_> {
    fn apply(&mut self, op: IntOp, a: Value, b: Value) -> Value {
        self.graph
            .append(self.block, Kind::Arithmetic(op), &[a, b], self.pc)
    }

    fn with(&mut self, op: IntOp, a: Value, constant: i64) -> Value {
        let b = self.graph.int(constant);
        self.apply(op, a, b)
    }
}

/// The factor and the least shift with which `(x * factor) >> (64 + shift)` is `x / divisor` for
/// each `x` up to `max`.
///
/// The factor is `2^(64 + shift) / divisor` rounded up. Its error times `x` must stay below that
/// power of two, which for `max < 2^63` it does by the shift `log2(divisor)`, where the factor
/// still fits a word.
fn reciprocal(divisor: u64, max: u64) -> (u64, u32) {
    let candidates = (0..=divisor.ilog2()).map(|shift| (1_u128 << (64 + shift), shift));
    let mut exact = candidates.filter_map(|(power, shift)| {
        let factor = power.div_ceil(divisor.into());
        ((factor * u128::from(divisor) - power) * u128::from(max) < power)
            .then_some((factor as u64, shift))
    });
    exact.next().expect("the last shift is exact")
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
