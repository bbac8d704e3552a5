//! The rules of arithmetic, conversion, comparison and access. Each stands here once.
//!
//! The enums name a rule by what it does. The interpreter applies them. The compiler has fast paths
//! for the common cases, and leaves every other case, and every fault, to these functions.

mod arithmetic;
mod binary;
pub mod call;
mod compare;
pub mod finite;
pub mod hundredths;
pub mod lua;
mod operator;
pub mod path;
pub mod text;
mod unary;
pub mod wrapping;

pub use arithmetic::Arithmetic;
pub use binary::{BinaryOp, BinaryRule};
pub use compare::{Comparison, Order, Predicate, Relation};
pub use operator::Operator;
pub use unary::UnaryOp;

/// Why arithmetic on two numbers has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ArithmeticError {
    #[error("division by zero")]
    DivideByZero,
    #[error("remainder of a division by zero")]
    RemainderByZero,
    #[error("attempt to divide by zero")]
    LuaDivideByZero,
    #[error("attempt to perform 'n%0'")]
    LuaModuloByZero,
    #[error("the result is not a finite number")]
    NotFinite,
    #[error("the result is outside the range of numbers, ±92233720368547758.07")]
    OutOfRange,
    #[error("these numbers have no such operation")]
    Undefined,
}

impl From<ArithmeticError> for crate::Fault {
    fn from(error: ArithmeticError) -> Self {
        Self::error(error)
    }
}

type Computed = Result<crate::Number, ArithmeticError>;
