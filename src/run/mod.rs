//! The public types of one run: its options, the handles that stop it, and its report.
//!
//! The engine reads and fills them, and knows nothing else of the public API.

mod interrupt;
mod options;
mod report;
mod supervisor;

pub use interrupt::Interrupt;
pub(crate) use options::{Listener, WarningListener};
pub use options::{Listing, Mode, RunOptions};
pub use report::{Copies, HotLine, JitEvent, Region, RegionKind, Report, SideExit, Stats};
pub use supervisor::Supervisor;
