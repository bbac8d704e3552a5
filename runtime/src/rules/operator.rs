//! The arithmetic operators, which each kind of number carries out by its own rules.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    /// The quotient, rounded down to a whole number.
    WholeDiv,
    /// The quotient, cut toward zero to a whole number. Only hundredths have it.
    TruncDiv,
    Rem,
    Pow,
    Min,
    Max,
}

impl Operator {
    /// Whether its right operand is a divisor.
    pub fn divides(self) -> bool {
        match self {
            Self::Div | Self::WholeDiv | Self::TruncDiv | Self::Rem => true,
            Self::Add | Self::Sub | Self::Mul | Self::Pow | Self::Min | Self::Max => false,
        }
    }
}
