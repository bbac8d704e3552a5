//! Intervals of words, and arithmetic on them. Each result holds every value that the operation can
//! give.

use quintet_runtime::rules::Relation;

use super::{IntOp, Kind};

/// Where a bound that keeps growing goes next. The gaps to the ends leave room for one more sum.
const LOW_STEPS: [i64; 4] = [0, -1, -(1 << 57), i64::MIN];
const HIGH_STEPS: [i64; 3] = [1 << 57, i64::MAX - 1, i64::MAX];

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
    pub const NARROW: Self = Self::new(i32::MIN as i64, i32::MAX as i64);
    pub const BYTE: Self = Self::new(0, 255);

    pub const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub const fn exactly(int: i64) -> Self {
        Self::new(int, int)
    }

    pub const fn around_zero(size: i64) -> Self {
        Self::new(-size, size)
    }

    pub fn is_within(self, other: Self) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    pub fn single(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    /// That of an instruction, from those of its arguments.
    pub fn of(kind: Kind, arg: impl Fn(usize) -> Self) -> Self {
        match kind {
            Kind::Int(int) => Self::exactly(int),
            Kind::Arithmetic(op) => arg(0).apply(op, arg(1)),
            Kind::Checked(op) => arg(0).checked(op, arg(1)),
            Kind::Compare(relation) => arg(0).compare(relation, arg(1)),
            Kind::Below if arg(0).low >= 0 && arg(1).low >= 0 => {
                arg(0).compare(Relation::Lt, arg(1))
            }
            Kind::Below | Kind::FloatCompare(_) => Self::FLAG,
            Kind::Select { .. } => arg(1).union(arg(2)),
            Kind::Refine(interval) | Kind::GuardRange(interval) => arg(0).meet(interval),
            Kind::Load(access) => access.width.interval(),
            _ => Self::ALL,
        }
    }

    pub fn union(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// Where they have nothing in common the code cannot run, and any answer will do.
    pub fn meet(self, other: Self) -> Self {
        let common = Self::new(self.low.max(other.low), self.high.min(other.high));
        if common.low <= common.high {
            common
        } else {
            other
        }
    }

    /// An interval that holds both, and can grow only a few more times.
    pub fn widened(self, other: Self) -> Self {
        let low = LOW_STEPS
            .into_iter()
            .find(|&step| step <= other.low)
            .filter(|_| other.low < self.low);
        let high = HIGH_STEPS
            .into_iter()
            .find(|&step| step >= other.high)
            .filter(|_| other.high > self.high);
        Self::new(low.unwrap_or(self.low), high.unwrap_or(self.high))
    }

    fn size(self) -> i64 {
        self.low.saturating_abs().max(self.high.saturating_abs())
    }

    /// The least and the greatest result of a sum, difference or product, before any wrapping.
    fn exact(self, op: IntOp, other: Self) -> [i128; 2] {
        let a = [self.low, self.high].map(i128::from);
        let b = [other.low, other.high].map(i128::from);
        match op {
            IntOp::Add => [a[0] + b[0], a[1] + b[1]],
            IntOp::Sub => [a[0] - b[1], a[1] - b[0]],
            _ => {
                let corners = [a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]];
                corners
                    .into_iter()
                    .fold([i128::MAX, i128::MIN], |[low, high], it| {
                        [low.min(it), high.max(it)]
                    })
            }
        }
    }

    /// `None` if a sum, difference or product may overflow.
    pub fn fitting(self, op: IntOp, other: Self) -> Option<Self> {
        let [low, high] = self.exact(op, other);
        Some(Self::new(low.try_into().ok()?, high.try_into().ok()?))
    }

    /// The results of a sum, difference or product that do not overflow.
    pub fn checked(self, op: IntOp, other: Self) -> Self {
        let [low, high] = self
            .exact(op, other)
            .map(|end| end.clamp(i64::MIN.into(), i64::MAX.into()) as i64);
        Self::new(low, high)
    }

    pub fn apply(self, op: IntOp, other: Self) -> Self {
        let natural = self.low >= 0 && other.low >= 0;
        match op {
            IntOp::Add | IntOp::Sub | IntOp::Mul => self.fitting(op, other).unwrap_or(Self::ALL),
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
            IntOp::Div if self.low > i64::MIN => Self::around_zero(self.size()),
            IntOp::Rem | IntOp::FloorMod if other.low > 0 => {
                let top = other.high - 1;
                match op == IntOp::Rem || natural {
                    true => Self::new(self.low.clamp(-top, 0), self.high.clamp(0, top)),
                    false => Self::new(0, top),
                }
            }
            IntOp::Rem => self.union(Self::exactly(0)),
            IntOp::And if other.low >= 0 => Self::new(0, other.high),
            IntOp::Or if natural && self.high.max(other.high) <= 1 => Self::FLAG,
            IntOp::Min => Self::new(self.low.min(other.low), self.high.min(other.high)),
            IntOp::Max => Self::new(self.low.max(other.low), self.high.max(other.high)),
            _ => Self::ALL,
        }
    }

    /// The answer, as 0 or 1, where it is the same for all values.
    pub fn compare(self, relation: Relation, other: Self) -> Self {
        let always = |relation: Relation| match relation {
            Relation::Eq => self.single().is_some() && self == other,
            Relation::Ne => self.high < other.low || other.high < self.low,
            Relation::Lt | Relation::Le => relation.holds(self.high, other.low),
            Relation::Gt | Relation::Ge => relation.holds(self.low, other.high),
        };
        Self::new(
            always(relation).into(),
            (!always(relation.negated())).into(),
        )
    }

    /// What is left of it where it is known to stand in that relation to a value in `other`.
    pub fn given(self, relation: Relation, other: Self) -> Self {
        self.meet(match relation {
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
