//! The entry points of the public API: loading, checking and running a script, and reading a saved
//! state. `lib.rs` adds the types that they take and give.

mod saved_state;
mod script;
#[doc(hidden)]
pub mod system;

pub use saved_state::SavedState;
pub use script::{LoadError, Script, check, check_file, check_reader};
