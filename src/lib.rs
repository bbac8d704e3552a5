//! One engine for five small scripting languages: Tofu, Turtel, TBI, Puffin and CFA. Cold code is
//! interpreted, and hot code is compiled with Cranelift.
//!
//! Load a [`Script`] once, and run it any number of times, from any thread:
//!
//! ```
//! use quintet::{LoadOptions, RunOptions, Script};
//!
//! let source = "readstr name\nprint Hello, $name!";
//! let script = Script::from_source("greet.tofu", source, &LoadOptions::new())?;
//!
//! let report = script.run(RunOptions::new().input("Ada\n"));
//! assert_eq!((report.status, &report.output[..]), (0, &b"Hello, Ada!\n"[..]));
//! # Ok::<(), quintet::LoadError>(())
//! ```
//!
//! Faults are data:
//!
//! ```
//! # use quintet::{LoadOptions, RunOptions, Script, Severity};
//! let script = Script::from_source("half.puffin", "do @log(1)\ndo 1 / 0", &LoadOptions::new())?;
//! let fault = script.run(RunOptions::new()).fault.unwrap();
//! assert_eq!((fault.severity, fault.place.unwrap().line), (Severity::RuntimeError, 2));
//! # Ok::<(), quintet::LoadError>(())
//! ```
//!
//! The library never prints, exits or installs a signal handler by itself. A run's input is empty
//! and its output is captured, unless [`RunOptions`] says otherwise. A script may start processes
//! and touch files, unless [`LoadOptions::sandbox`] is set. An [`Interrupt`] stops it from another
//! thread.

#![warn(missing_docs)]

mod analysis;
mod api;
mod debug;
mod diagnostic;
mod dialect;
mod engine;
mod interp;
mod ir;
mod jit;
mod lsp;
mod machine;
mod run;
mod source;
mod window;

pub use api::*;
pub use diagnostic::{
    Call, CallKind, Diagnostic, Edit, Fix, Place, Severity, Variable, apply_fixes,
};
pub use dialect::{Calcint, Dialect, LoadOptions};
pub use run::{
    Copies, HotLine, Interrupt, JitEvent, Listing, Mode, Region, RegionKind, Report, RunOptions,
    SideExit, Stats,
};

/// Keeps the manual's example true.
#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingManual;
