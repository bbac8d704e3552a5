//! The compiler: from a hot place in the IR to native code, and back by an exit.
//!
//! ```text
//! plan ─► build ─► passes ─► emit ─► backend
//! ```
//!
//! Planning and building read the running script, so they happen on its thread. The rest is a
//! [`job`], which a [`worker`] can run while the script goes on.
//!
//! The compiler knows no dialect, and does not decide when to compile. Whatever it has no fast path for,
//! every fault included, it leaves to the interpreter's own code.

mod backend;
mod budgets;
mod build;
mod compiler;
mod context;
mod emit;
mod exit;
mod exit_profile;
mod exit_reason;
mod host;
mod job;
mod listing;
mod mir;
mod passes;
mod plan;
mod recipe;
mod register;
mod speculation;
mod worker;

pub(crate) use budgets::Budgets;
pub(crate) use compiler::{Code, Compilation, Compiler, Outcome, Threading};
pub(crate) use exit::{ExitSite, RegionId, TakenExit};
pub(crate) use exit_reason::ExitReason;
pub(crate) use plan::{Plan, Planner};
pub(crate) use register::Variable;
pub(crate) use speculation::Speculation;
