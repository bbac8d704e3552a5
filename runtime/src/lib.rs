//! What a running script is made of: values, the rules that combine them, and the outside world.
//!
//! Invariant: this crate knows neither the IR nor Cranelift. Each rule of arithmetic, conversion
//! and comparison stands here once, for the interpreter and for compiled code's host calls alike.
//!
//! This is an internal crate of `quintet`. Its API may change in any release.

pub mod counters;
pub mod fault;
pub mod format;
pub mod heap;
pub mod host;
pub mod layout;
pub mod lua;
pub mod rules;
pub mod stop;
pub mod value;

pub use fault::{Fault, FaultKind, Result};
pub use format::Style;
pub use host::Host;
pub use value::{Closure, Foreign, List, Number, Object, Scope, Tag, Tags, Text, Value};

/// How deep blocks, brackets and leading operators may nest. Parsers recurse, so it bounds their
/// stack.
pub const MAX_NESTING: usize = 200;
