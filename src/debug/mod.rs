//! Shows a running program in its script's terms, line by line in a trace.
//!
//! Invariant: nothing here runs unless a trace was asked for, and nothing here runs the script's own
//! code.

mod trace;
mod value;

pub(crate) use trace::Tracer;
