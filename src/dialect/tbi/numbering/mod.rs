//! What a reader sees of a script's instruction numbers: blocks that an edit has left with stale
//! ones, and blocks whose numbers are legal but do not say what the text shows.
//!
//! Invariant: a fix is certain only in a script that has an error in its numbers. A script that
//! loads is never renumbered, since it means what its numbers say.

mod hints;
mod outline;
mod renumber;

use outline::Outline;

use crate::dialect::{Loader, Purpose};
use crate::source::{File, Span};

/// `first_error` is the place of the first error that new numbers could mend.
pub(super) fn review(loader: &mut Loader, file: &File, first_error: Option<Span>) {
    match first_error {
        Some(error) => renumber::offer(loader, file, &Outline::of(file), error),
        None if loader.purpose == Purpose::Check => hints::report(loader, file, &Outline::of(file)),
        None => {}
    }
}
