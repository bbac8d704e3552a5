//! How a dialect adds help, in its own terms, to a fault that the shared rules report.

use quintet_runtime::Tag;
use quintet_runtime::rules::BinaryOp;

/// What a script did wrong, as far as the machine can tell.
#[derive(Clone, Copy)]
pub(crate) enum Misuse<'a> {
    /// It read the variable of this name, which was not set.
    Unset(&'a str),
    /// The rule failed on operands with these tags.
    Operands(BinaryOp, [Tag; 2]),
}

/// Gives the help for a misuse, if the dialect has any. It is called only after a fault.
pub(crate) type Advisor = fn(Misuse) -> Option<String>;
