//! One engine for five small scripting languages.

mod api;
mod diagnostic;
mod dialect;
mod ir;
mod source;

pub use api::*;
pub use diagnostic::{Diagnostic, Place, Severity};
pub use dialect::Dialect;
