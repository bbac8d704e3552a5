//! The public API. All of it is a promise, so it holds plain data and no engine type.

mod interrupt;
mod load_options;
mod report;
mod run_options;
mod saved_state;
mod script;
#[doc(hidden)]
pub mod system;

pub use interrupt::Interrupt;
pub use load_options::{Calcint, LoadOptions};
pub use report::{HotLine, JitEvent, Region, RegionKind, Report, SideExit, Stats};
pub(crate) use run_options::{Listener, WarningListener};
pub use run_options::{Listing, Mode, RunOptions};
pub use saved_state::SavedState;
pub use script::{LoadError, Script, check, check_file, check_reader};
