//! Intervals of words, and arithmetic on them. Each result holds every value that the operation can
//! give.

use quintet_runtime::rules::Relation;

use super::IntOp;

/// The thresholds for widening: where a bound that keeps growing goes next. Those that stop short
/// of a word's ends leave room for one more sum, which then needs no overflow check.
const LOW_THRESHOLDS: [i64; 4] = [0, -1, -(1 << 57), i64::MIN];
const HIGH_THRESHOLDS: [i64; 3] = [1 << 57, i64::MAX - 1, i64::MAX];

/// Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::jit) struct Interval {
    pub low: i64,
    pub high: i64,
}

impl Interval {
    pub const ALL: Self = Self::new(i64::MIN, i64::MAX);
    pub const NOT_NEGATIVE: Self = Self::new(0, i64::MAX);
    pub const POSITIVE: Self = Self::new(1, i64::MAX);
    pub const FLAG: Self = Self::new(0, 1);
    pub const I32: Self = Self::new(i32::MIN as i64, i32::MAX as i64);
    pub const BYTE: Self = Self::new(0, 255);

    pub const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub const fn exactly(int: i64) -> Self {
        Self::new(int, int)
    }

    pub const fn around_zero(magnitude: i64) -> Self {
        Self::new(-magnitude, magnitude)
    }

    /// What so many bits can hold, with a sign.
    pub const fn of_bits(bits: u32) -> Self {
        Self::new(-1 << (bits - 1), (1 << (bits - 1)) - 1)
    }

    pub fn is_within(self, other: Self) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    pub fn single(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn union(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// If the two have nothing in common the code cannot run, so any answer will do.
    pub fn intersect(self, other: Self) -> Self {
        let common = Self::new(self.low.max(other.low), self.high.min(other.high));
        if common.low <= common.high {
            common
        } else {
            other
        }
    }

    /// An interval that holds both, and that can grow only a few more times.
    pub fn widened(self, other: Self) -> Self {
        let mut widened = self;
        if other.low < self.low {
            let threshold = LOW_THRESHOLDS.into_iter().find(|&low| low <= other.low);
            widened.low = threshold.unwrap_or(i64::MIN);
        }
        if other.high > self.high {
            let threshold = HIGH_THRESHOLDS.into_iter().find(|&high| high >= other.high);
            widened.high = threshold.unwrap_or(i64::MAX);
        }
        widened
    }

    fn magnitude(self) -> i64 {
        self.low.saturating_abs().max(self.high.saturating_abs())
    }

    /// The least and the greatest result of a sum, difference or product, before any wrapping.
    fn exact_ends(self, op: IntOp, other: Self) -> [i128; 2] {
        let [low, high] = [self.low, self.high].map(i128::from);
        let [other_low, other_high] = [other.low, other.high].map(i128::from);
        match op {
            IntOp::Add => [low + other_low, high + other_high],
            IntOp::Sub => [low - other_high, high - other_low],
            IntOp::Mul => {
                let mut corners = [
                    low * other_low,
                    low * other_high,
                    high * other_low,
                    high * other_high,
                ];
                corners.sort_unstable();
                [corners[0], corners[3]]
            }
            _ => unreachable!("{op:?} is no sum, difference or product"),
        }
    }

    /// The results of a sum, difference or product. `None` if one may overflow.
    pub fn without_overflow(self, op: IntOp, other: Self) -> Option<Self> {
        let [low, high] = self.exact_ends(op, other);
        Some(Self::new(low.try_into().ok()?, high.try_into().ok()?))
    }

    /// Those results of a sum, difference or product that do not overflow.
    pub fn checked(self, op: IntOp, other: Self) -> Self {
        let saturate = |end: i128| end.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        let [low, high] = self.exact_ends(op, other).map(saturate);
        Self::new(low, high)
    }

    pub fn apply(self, op: IntOp, other: Self) -> Self {
        let neither_is_negative = self.low >= 0 && other.low >= 0;
        match op {
            IntOp::Add | IntOp::Sub | IntOp::Mul => {
                self.without_overflow(op, other).unwrap_or(Self::ALL)
            }
            IntOp::Div | IntOp::FloorDiv if other.low > 0 => {
                let divide = if op == IntOp::Div {
                    i64::wrapping_div
                } else {
                    i64::div_euclid
                };
                let by =
                    |divisor: i64| Self::new(divide(self.low, divisor), divide(self.high, divisor));
                by(other.low).union(by(other.high))
            }
            IntOp::Div if self.low > i64::MIN => Self::around_zero(self.magnitude()),
            IntOp::Rem | IntOp::FloorMod if other.low > 0 => {
                let greatest = other.high - 1;
                let has_sign_of_dividend = op == IntOp::Rem || neither_is_negative;
                if has_sign_of_dividend {
                    Self::new(self.low.clamp(-greatest, 0), self.high.clamp(0, greatest))
                } else {
                    Self::new(0, greatest)
                }
            }
            IntOp::Rem => self.union(Self::exactly(0)),
            IntOp::And if other.low >= 0 => Self::new(0, other.high),
            IntOp::Or if self.union(other).is_within(Self::FLAG) => Self::FLAG,
            IntOp::Min => Self::new(self.low.min(other.low), self.high.min(other.high)),
            IntOp::Max => Self::new(self.low.max(other.low), self.high.max(other.high)),
            // This is true of any operation.
            _ => Self::ALL,
        }
    }

    /// The flags that the comparison can give.
    pub fn compare(self, relation: Relation, other: Self) -> Self {
        let always = |relation: Relation| match relation {
            Relation::Eq => self.single().is_some() && self == other,
            Relation::Ne => self.high < other.low || other.high < self.low,
            Relation::Lt | Relation::Le => relation.holds(self.high, other.low),
            Relation::Gt | Relation::Ge => relation.holds(self.low, other.high),
        };
        if always(relation) {
            Self::exactly(1)
        } else if always(relation.negated()) {
            Self::exactly(0)
        } else {
            Self::FLAG
        }
    }

    /// What is left of it where it is known to stand in that relation to a value in `other`.
    pub fn given(self, relation: Relation, other: Self) -> Self {
        self.intersect(match relation {
            Relation::Eq => other,
            Relation::Ne if other == Self::exactly(self.low) => {
                Self::new(self.low.saturating_add(1), i64::MAX)
            }
            Relation::Ne if other == Self::exactly(self.high) => {
                Self::new(i64::MIN, self.high.saturating_sub(1))
            }
            Relation::Ne => Self::ALL,
            Relation::Lt => Self::new(i64::MIN, other.high.saturating_sub(1)),
            Relation::Le => Self::new(i64::MIN, other.high),
            Relation::Gt => Self::new(other.low.saturating_add(1), i64::MAX),
            Relation::Ge => Self::new(other.low, i64::MAX),
        })
    }
}

#[cfg(test)]
mod tests {
    use quintet_runtime::rules::lua::floor_divide;

    use super::*;

    const EDGES: [i64; 11] = [
        i64::MIN,
        i64::MIN + 1,
        -(1 << 32),
        -3,
        -1,
        0,
        1,
        2,
        1 << 32,
        i64::MAX - 1,
        i64::MAX,
    ];

    /// Each interval between two edges, with each edge in it.
    fn members() -> impl Iterator<Item = (Interval, i64)> + Clone {
        let intervals = EDGES
            .into_iter()
            .flat_map(|low| EDGES.map(|high| Interval::new(low, high)));
        intervals
            .flat_map(|it| EDGES.map(|int| (it, int)))
            .filter(|&(it, int)| it.low <= int && int <= it.high)
    }

    #[test]
    fn every_result_lies_in_its_interval() {
        let holds = |interval: Interval, int: i64| Interval::exactly(int).is_within(interval);
        for ((left, a), (right, b)) in
            members().flat_map(|left| members().map(move |right| (left, right)))
        {
            let mut results = vec![
                (IntOp::Add, a.wrapping_add(b)),
                (IntOp::Sub, a.wrapping_sub(b)),
                (IntOp::Mul, a.wrapping_mul(b)),
                (IntOp::And, a & b),
                (IntOp::Or, a | b),
                (IntOp::Min, a.min(b)),
                (IntOp::Max, a.max(b)),
            ];
            if b != 0 && b != -1 {
                let (floor, modulus) = floor_divide(a, b);
                results.extend([(IntOp::Div, a / b), (IntOp::Rem, a % b)]);
                results.extend([(IntOp::FloorDiv, floor), (IntOp::FloorMod, modulus)]);
            }
            for (op, result) in results {
                assert!(
                    holds(left.apply(op, right), result),
                    "{a} {op:?} {b} in {left:?}, {right:?}"
                );
            }
            for relation in Relation::ALL {
                assert!(holds(
                    left.compare(relation, right),
                    relation.holds(a, b).into()
                ));
                assert!(!relation.holds(a, b) || holds(left.given(relation, right), a));
            }
        }
    }
}
