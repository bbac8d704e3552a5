//! Builds a region's graph by abstract interpretation: it walks the region's ops with values whose
//! tags are known, and guards all that it assumes.
//!
//! It has three layers, each of which uses only those before it:
//! - [`ssa`] appends instructions to the graph;
//! - [`frame`] knows where each of the script's registers is, and who owns its value;
//! - [`lower`] turns each op into instructions.
//!
//! What a loop's header may assume depends on what its back edges bring. So the walk is repeated,
//! each time with what the last one found there, until it reaches a fixpoint. The same
//! goes for what [`escapes`] finds.

mod escapes;
mod frame;
mod lower;
mod request;
mod ssa;

use lower::Lowerer;
pub(super) use lower::{Attachments, Built};
pub(super) use request::Request;

pub(super) fn build(request: Request) -> Built {
    let mut lowerer = Lowerer::new(request);
    loop {
        lowerer.walk();
        // What the back edges bring only ever widens, and escapes start that anew only a few times. So
        // the fixpoint is reached.
        if lowerer.has_reached_fixpoint() {
            return lowerer.finish();
        }
        lowerer = lowerer.for_next_walk();
    }
}
